//! `contains(part, text)`.

use super::Builtin;
use crate::Heap;
use crate::Type::Symbol;

#[inline]
pub(super) fn entry<H: Heap>() -> Builtin<H> {
    let usage = "the part to look for and then a symbol";
    Builtin::named("contains", (&[Symbol, Symbol], None), usage, |args, heap: &H| {
        Some(heap.text(args[1]).contains(heap.text(args[0])).into())
    })
}
