//! Cutting a text at a separator, and joining texts with one.
//!
//! `split` is a range of the bytes at which a piece may start, so no piece needs the one before it.

use super::{Builtin, fits};
use crate::Heap;
use crate::Type::Symbol;
use crate::fold::items;
use crate::records::Opened;

/// How many places a piece of a text can start at.
#[inline]
pub(super) fn count<H: Heap>() -> Builtin<H> {
    Builtin::implied("places", |args, heap: &H| Some(heap.text(args[0]).len() as u64 + 1))
}

/// Given a place, a text and a separator, the piece that starts there, if one does.
#[inline]
pub(super) fn nth<H: Heap>() -> Builtin<H> {
    Builtin::implied("split", |args, heap: &H| {
        piece_at(heap.text(args[1]), heap.text(args[2]), args[0] as usize).map(|it| heap.symbol(it))
    })
}

/// An empty separator stands between any two characters.
fn piece_at<'a>(text: &'a str, separator: &str, at: usize) -> Option<&'a str> {
    let (before, rest) = text.split_at_checked(at)?;
    if separator.is_empty() {
        return Some(&rest[..rest.chars().next()?.len_utf8()]);
    }
    let starts = at == 0 || before.ends_with(separator) && is_cut_at_end(before, separator);
    starts.then(|| rest.find(separator).map_or(rest, |end| &rest[..end]))
}

/// Whether cutting from the left takes the separator that a text ends with. One such as `aa` may
/// overlap an earlier one, so cutting starts again where nothing does.
fn is_cut_at_end(text: &str, separator: &str) -> bool {
    let (bytes, mark) = (text.as_bytes(), separator.as_bytes());
    let overlapping = |&start: &usize| {
        (start.saturating_sub(mark.len() - 1)..start).find(|&at| bytes[at..].starts_with(mark))
    };
    let last = text.len() - mark.len();
    let first = std::iter::successors(Some(last), overlapping).last().unwrap_or(last);
    first == last || text[first..].split(separator).last() == Some("")
}

/// Given a [`Fold::Set`](crate::Fold::Set) of symbols and a separator, one text.
#[inline]
pub(super) fn join<H: Heap>() -> Builtin<H> {
    Builtin::named("#join", (&[Symbol, Symbol], Some(Symbol)), "a separator", |args, heap: &H| {
        let fields = items(args[0], heap).flat_map(|item| Opened::new(item, heap)?.fields().next());
        let texts: Vec<&str> = fields.map(|(_, symbol)| heap.text(symbol)).collect();
        let separator = heap.text(args[1]);
        let len = texts.iter().map(|text| text.len() + separator.len()).sum();
        fits(len).then(|| heap.symbol(&texts.join(separator)))
    })
}
