//! Cases, padding, and looking for one text in another.

use super::{Builtin, Code, fits};
use crate::Heap;
use crate::Type::{Number, Symbol};

const AND_PART: &str = "a symbol and then the part to look for";

#[inline]
fn of_one<H>(name: &'static str, code: Code<H>) -> Builtin<H> {
    Builtin::named(name, (&[Symbol], Some(Symbol)), "one symbol", code)
}

#[inline]
pub(super) fn lower<H: Heap>() -> Builtin<H> {
    of_one("lower", |args, heap: &H| Some(heap.symbol(&heap.text(args[0]).to_lowercase())))
}

#[inline]
pub(super) fn upper<H: Heap>() -> Builtin<H> {
    of_one("upper", |args, heap: &H| Some(heap.symbol(&heap.text(args[0]).to_uppercase())))
}

#[inline]
pub(super) fn trim<H: Heap>() -> Builtin<H> {
    of_one("trim", |args, heap: &H| Some(heap.symbol(heap.text(args[0]).trim())))
}

/// An empty part is found nowhere, as in SQL.
#[inline]
pub(super) fn replace<H: Heap>() -> Builtin<H> {
    let usage = "a symbol, the part to replace and what to put there";
    Builtin::named("replace", (&[Symbol, Symbol, Symbol], Some(Symbol)), usage, |args, heap: &H| {
        let [text, from, to] = [0, 1, 2].map(|place| heap.text(args[place]));
        let found = if from.is_empty() { 0 } else { text.matches(from).count() };
        if found == 0 {
            return Some(args[0]);
        }
        let longest = found.saturating_mul(to.len()).saturating_add(text.len());
        fits(longest).then(|| heap.symbol(&text.replace(from, to)))
    })
}

#[inline]
pub(super) fn index_of<H: Heap>() -> Builtin<H> {
    Builtin::named("index_of", (&[Symbol, Symbol], Some(Number)), AND_PART, |args, heap: &H| {
        heap.text(args[0]).find(heap.text(args[1])).map(|at| at as u64)
    })
}

#[inline]
pub(super) fn starts_with<H: Heap>() -> Builtin<H> {
    Builtin::named("starts_with", (&[Symbol, Symbol], None), AND_PART, |args, heap: &H| {
        Some(heap.text(args[0]).starts_with(heap.text(args[1])).into())
    })
}

#[inline]
pub(super) fn ends_with<H: Heap>() -> Builtin<H> {
    Builtin::named("ends_with", (&[Symbol, Symbol], None), AND_PART, |args, heap: &H| {
        Some(heap.text(args[0]).ends_with(heap.text(args[1])).into())
    })
}
