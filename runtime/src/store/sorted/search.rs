//! Finds where a bound cuts ascending values.
//!
//! `±x + offset` is monotonic in `x` but for a few breaks: one where integers wrap, and those between
//! the infinities, the finite floats and NaN. Each piece between breaks takes one binary search.

use std::hint::select_unpredictable;
use std::ops::Range;

use fixplan_values::order::Bound;
use fixplan_values::{Heap, Type};

use crate::dictionary::order_key;

/// How far past a finger a search looks before it looks everywhere.
const REACH: usize = 8;

/// The first place of a range that fails a test, which all later ones fail too.
#[inline(always)]
pub(super) fn partition(range: Range<usize>, passes: impl Fn(usize) -> bool) -> usize {
    let (mut start, mut len) = (range.start, range.len());
    while len > 1 {
        let half = len / 2;
        start = select_unpredictable(passes(start + half - 1), start + half, start);
        len -= half;
    }
    start + usize::from(len == 1 && passes(start))
}

/// The same, in time that goes with that place's distance from the start.
#[inline(always)]
pub(super) fn gallop(mut range: Range<usize>, passes: impl Fn(usize) -> bool) -> usize {
    let mut step = 1;
    while step <= range.len() && passes(range.start + step - 1) {
        range.start += step;
        step *= 2;
    }
    partition(range.start..range.end.min(range.start + step - 1), passes)
}

/// Where a search begins to look.
pub(super) enum Start<'a> {
    /// Just after where the last one ended, which it then updates. Limits often come in order.
    Finger(&'a mut usize),
    /// For an upper bound, at the start of the range, which a lower bound has just found.
    Near,
}

/// Adds to `out` the parts of a range, which is not empty, whose values pass.
pub(super) fn narrow(
    values: &[u64],
    range: Range<usize>,
    ty: Type,
    bound: &Bound,
    mut from: Start<'_>,
    heap: &impl Heap,
    out: &mut Vec<Range<usize>>,
) {
    let holds = |ty: Type, place: usize| bound.holds(ty, values[place], heap);
    let mut start = range.start;
    for end in breaks(values, range, ty, bound) {
        let (piece, is_upper) = (std::mem::replace(&mut start, end)..end, bound.test.is_upper());
        // Each type gets a loop of its own.
        let kept = match ty {
            _ if piece.is_empty() => continue,
            Type::Number => cut(piece, is_upper, &mut from, |place| holds(Type::Number, place)),
            Type::Unsigned => cut(piece, is_upper, &mut from, |place| holds(Type::Unsigned, place)),
            _ => cut(piece, is_upper, &mut from, |place| holds(ty, place)),
        };
        out.extend(Some(kept).filter(|kept| !kept.is_empty()));
    }
}

#[inline(always)]
fn cut(
    piece: Range<usize>,
    is_upper: bool,
    from: &mut Start<'_>,
    holds: impl Fn(usize) -> bool,
) -> Range<usize> {
    let is_before = |place: usize| holds(place) == is_upper;
    let place = match from {
        Start::Near if is_upper => gallop(piece.clone(), is_before),
        Start::Near => partition(piece.clone(), is_before),
        Start::Finger(last) => {
            let near = **last..**last + REACH;
            let is_near = piece.start < near.start
                && near.end < piece.end
                && is_before(near.start - 1) & !is_before(near.end);
            **last = partition(if is_near { near } else { piece.clone() }, is_before);
            **last
        }
    };
    if is_upper { piece.start..place } else { place..piece.end }
}

/// Where each piece ends. NaN, which passes no bound, lies in none.
#[inline]
fn breaks(values: &[u64], range: Range<usize>, ty: Type, bound: &Bound) -> [usize; 3] {
    let (first, last) = (range.start, range.end - 1);
    if ty == Type::Float {
        let below = |limit: f64| partition(range.clone(), |it| f64::from_bits(values[it]) <= limit);
        let end =
            if f64::from_bits(values[last]).is_nan() { below(f64::INFINITY) } else { last + 1 };
        return match f64::from_bits(bound.offset).is_finite() {
            true => [end; 3],
            false => [below(f64::NEG_INFINITY), below(f64::MAX), end],
        };
    }
    let flip = if bound.test.is_negated() { u64::MAX } else { 0 };
    let key = |place: usize| order_key(ty, bound.shifted(ty, values[place])) ^ flip;
    if ty == Type::Symbol || key(first) <= key(last) {
        return [range.end; 3];
    }
    [partition(range.clone(), |place| key(place) >= key(first)), range.end, range.end]
}
