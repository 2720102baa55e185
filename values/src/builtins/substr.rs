//! `substr(text, start, length)`, in bytes.

use super::Builtin;
use crate::Heap;
use crate::Type::{Number, Symbol};

#[inline]
pub(super) fn entry<H: Heap>() -> Builtin<H> {
    let usage = "a symbol, a start and a length";
    Builtin::named("substr", (&[Symbol, Number, Number], Some(Symbol)), usage, |args, heap: &H| {
        Some(heap.symbol(slice(heap.text(args[0]), args[1], args[2])))
    })
}

/// The characters that start in `len` bytes from `start`, so that adjacent slices make up the whole.
/// A negative start lies past the end and a negative length reaches it, as in C++.
fn slice(text: &str, start: u64, len: u64) -> &str {
    let boundary = |at: u64| text.ceil_char_boundary(at.min(text.len() as u64) as usize);
    &text[boundary(start)..boundary(start.saturating_add(len))]
}
