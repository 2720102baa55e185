//! `cat(a, ...)`: texts end to end.

use super::{Builtin, Signature};
use crate::Type::Symbol;
use crate::{Heap, budget};

/// From this length on the budget is asked first, as one firing can multiply the memory in use.
const LONG: usize = 64 << 10;

#[inline]
pub(super) fn entry<H: Heap>() -> Builtin<H> {
    Builtin {
        name: "cat",
        signature: Some(Signature {
            parameters: &[],
            rest: Some(Symbol),
            result: Some(Symbol),
            usage: "the symbols to join",
        }),
        code: |args, heap| {
            let texts = args.iter().map(|&part| heap.text(part));
            let len: usize = texts.clone().map(str::len).sum();
            (len < LONG || budget::admits(2 * len)).then(|| {
                let mut text = String::with_capacity(len);
                text.extend(texts);
                heap.symbol(&text)
            })
        },
    }
}
