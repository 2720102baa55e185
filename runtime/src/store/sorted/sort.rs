//! Puts packed tuples in order: by counting on the first given column, and then group by group, while
//! each is in the cache.

use std::cmp::Ordering;

use fixplan_values::cache::prefetch;
use fixplan_values::{Symbols, Type};

use super::{Form, Values};
use crate::dictionary::order_key;
use crate::parallel::prelude::*;

/// Ids are counted if there are at most so many for each tuple.
const IDS_PER_TUPLE: usize = 8;
/// A tuple's place is asked for this many tuples before its turn.
const AHEAD: usize = 16;

pub(super) struct InOrder {
    pub(super) tuples: Vec<u32>,
    /// The value in the sorted column of each, if there is such a column.
    pub(super) keys: Vec<u64>,
    /// Where the tuples end that have each id in the first given column. Empty if ids are sparse.
    pub(super) ends: Vec<u32>,
}

impl Form {
    /// The dictionary of the sorted column.
    pub(super) fn of_id<'a>(&self, values: &impl Fn(usize) -> Values<'a>) -> &'a [u64] {
        self.order.column.map_or(&[], |column| values(column).of_id)
    }

    /// That of a tuple's sorted column, or 0 if there is none.
    #[inline]
    pub(super) fn value(&self, tuple: &[u32], of_id: &[u64]) -> u64 {
        self.order.column.map_or(0, |column| of_id[tuple[column] as usize])
    }

    #[inline(always)]
    pub(super) fn compare(&self, a: (&[u32], u64), b: (&[u32], u64), heap: &Symbols) -> Ordering {
        let mut given = self.order.given.iter().map(|&column| a.0[column].cmp(&b.0[column]));
        (given.find(|order| order.is_ne())).unwrap_or_else(|| {
            self.types[0].compare(a.1, b.1, heap).then_with(|| a.0.iter().cmp(b.0))
        })
    }
}

pub(super) fn sort(form: &Form, unsorted: Vec<u32>, of_id: &[u64], heap: &Symbols) -> InOrder {
    let (width, given) = (form.width, &form.order.given);
    let (mut tuples, ends) = match given.first() {
        Some(&column) => by_counting(unsorted, width, column),
        None => (unsorted, Vec::new()),
    };
    // A number that rises with a tuple within its group, so that only ties read the tuples.
    let lead = |tuple: &[u32]| match (given.get(usize::from(!ends.is_empty())), form.order.column) {
        (Some(&column), _) => u64::from(tuple[column]),
        (None, None) => u64::from(tuple[0]),
        (None, Some(_)) if form.types[0] == Type::Symbol => 0,
        (None, Some(_)) => order_key(form.types[0], form.value(tuple, of_id)),
    };
    let (mut entries, mut copy): (Vec<(u64, usize)>, Vec<u32>) = Default::default();
    let mut start = 0;
    for end in ends.iter().map(|&end| end as usize * width).chain([tuples.len()]) {
        let group = &mut tuples[std::mem::replace(&mut start, end)..end];
        if group.len() <= width {
            continue;
        }
        entries.clear();
        entries.extend(group.chunks_exact(width).map(lead).zip((0..).step_by(width)));
        let whole = |at: usize| (&group[at..at + width], form.value(&group[at..], of_id));
        entries.par_sort_unstable_by_key(|entry| entry.0);
        for ties in entries.chunk_by_mut(|a, b| a.0 == b.0).filter(|ties| ties.len() > 1) {
            ties.sort_unstable_by(|a, b| form.compare(whole(a.1), whole(b.1), heap));
        }
        if !entries.is_sorted_by_key(|entry| entry.1) {
            group[..].clone_into(&mut copy);
            for (tuple, &(_, at)) in group.chunks_exact_mut(width).zip(&entries) {
                move_tuple(&copy[at..], tuple);
            }
        }
    }
    drop((entries, copy));
    let each = tuples.chunks_exact(width).map(|tuple| form.value(tuple, of_id));
    let keys = if form.order.column.is_some() { each.collect() } else { Vec::new() };
    InOrder { tuples, keys, ends }
}

/// A call of `memcpy` would take longer than a tuple does.
#[inline(always)]
fn move_tuple(from: &[u32], to: &mut [u32]) {
    let len = to.len();
    match len {
        2..4 => {
            to[..2].copy_from_slice(&from[..2]);
            to[len - 1] = from[len - 1];
        }
        4..=8 => {
            to[..4].copy_from_slice(&from[..4]);
            to[len - 4..].copy_from_slice(&from[len - 4..len]);
        }
        _ => to.copy_from_slice(&from[..len]),
    }
}

/// The tuples by a column's id, and where those of each id end. If ids are sparse, both stay undone.
fn by_counting(tuples: Vec<u32>, width: usize, column: usize) -> (Vec<u32>, Vec<u32>) {
    let (len, ids) = (tuples.len() / width, || tuples.chunks_exact(width).map(|it| it[column]));
    let end = ids().max().map_or(0, |most| most as usize + 1);
    if end > IDS_PER_TUPLE * len || u32::try_from(len).is_err() {
        return (tuples, Vec::new());
    }
    let mut ends: Vec<u32> = vec![0; end];
    ids().for_each(|id| ends[id as usize] += 1);
    if ids().is_sorted() {
        (1..end).for_each(|id| ends[id] += ends[id - 1]);
        return (tuples, ends);
    }
    ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
    let mut sorted = vec![0; tuples.len()];
    let id = |row: usize| tuples[row.min(len - 1) * width + column] as usize;
    for (row, tuple) in tuples.chunks_exact(width).enumerate() {
        prefetch(&ends[id(row + 2 * AHEAD)]);
        sorted.get(ends[id(row + AHEAD)] as usize * width).into_iter().for_each(prefetch);
        let place = &mut ends[tuple[column] as usize];
        move_tuple(tuple, &mut sorted[*place as usize * width..][..width]);
        *place += 1;
    }
    (sorted, ends)
}
