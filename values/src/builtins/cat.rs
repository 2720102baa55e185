//! `cat(a, ...)`: texts end to end.

use super::{Builtin, Signature, fits};
use crate::Heap;
use crate::Type::Symbol;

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
            fits(len).then(|| {
                let mut text = String::with_capacity(len);
                text.extend(texts);
                heap.symbol(&text)
            })
        },
    }
}
