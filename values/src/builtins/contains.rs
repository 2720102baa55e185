//! `contains(part, text)`.

use super::{Builtin, Signature};
use crate::Heap;
use crate::Type::Symbol;

#[inline]
pub(super) fn entry<H: Heap>() -> Builtin<H> {
    Builtin {
        name: "contains",
        signature: Some(Signature {
            parameters: &[Symbol, Symbol],
            rest: None,
            result: None,
            usage: "the part to look for and then a symbol",
        }),
        code: |args, heap| Some(heap.text(args[1]).contains(heap.text(args[0])).into()),
    }
}
