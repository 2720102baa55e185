//! `autoinc()`: a number from 0 up for each different list of arguments. A program writes none, and
//! the checker passes those that tell the instances of its rule apart.

use super::{Builtin, Signature};
use crate::Heap;
use crate::Type::Number;

#[inline]
pub(super) fn entry<H: Heap>() -> Builtin<H> {
    Builtin {
        name: "autoinc",
        signature: Some(Signature {
            parameters: &[],
            rest: None,
            result: Some(Number),
            usage: "no arguments",
        }),
        code: |args, heap| Some(heap.records().counted.intern(args)),
    }
}
