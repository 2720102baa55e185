//! One sorted run of tuples.

use std::collections::BTreeSet;
use std::ops::Range;

use fixplan_values::budget::Charge;
use fixplan_values::order::{Bound, Summary};
use fixplan_values::{Accumulator, Fold, Heap, Symbols};

use super::extremes::Extremes;
use super::search::{Start, gallop, narrow, partition};
use super::sort::{InOrder, sort};
use super::{Cursor, Form, Values};

/// Tuples by their given ids, then by the sorted column's value, and then by all their ids.
#[derive(Clone, Debug)]
pub(super) struct Run {
    tuples: Vec<u32>,
    len: usize,
    /// The value in the sorted column of each, if there is such a column.
    values: Vec<u64>,
    /// Where the tuples end that have each id in the first given column. Empty if ids are sparse.
    ends: Vec<u32>,
    /// For a summary of sums, the sum before each tuple and after the last.
    sums: Vec<u64>,
    extremes: Option<Extremes>,
    /// The places of tuples that have left the relation.
    dead: BTreeSet<usize>,
    charge: Charge,
}

impl Run {
    /// The tuples differ.
    pub(super) fn new<'a>(
        form: &Form,
        unsorted: Vec<u32>,
        values: &impl Fn(usize) -> Values<'a>,
        heap: &Symbols,
    ) -> Self {
        let (order, width) = (&form.order, form.width);
        let len = unsorted.len() / width;
        let InOrder { tuples, keys, ends } = sort(form, unsorted, form.of_id(values), heap);
        let (mut sums, mut extremes) = (Vec::new(), None);
        if let Some((summary, column)) = order.summary {
            let Values { ty, of_id } = values(column);
            let each = tuples.chunks_exact(width).map(|tuple| of_id[tuple[column] as usize]);
            if summary == Summary::Sum {
                sums = Vec::with_capacity(len + 1);
                sums.push(0);
                each.for_each(|value: u64| sums.push(value.wrapping_add(sums[sums.len() - 1])));
            } else {
                extremes = Some(Extremes::new(ty, summary, each));
            }
        }
        let (dead, charge) = Default::default();
        let mut run = Self { tuples, len, values: keys, ends, sums, extremes, dead, charge };
        if run.charge.is_due(run.len()) {
            run.charge.review(run.len(), run.bytes());
        }
        run
    }

    /// With the dead.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    pub(super) fn bytes(&self) -> usize {
        let (ids, words) =
            (self.tuples.len() + self.ends.len(), self.values.len() + self.sums.len());
        4 * ids + 8 * words + self.extremes.as_ref().map_or(0, Extremes::bytes)
    }

    /// Whether searches would meet so many dead tuples that it should be sorted anew.
    pub(super) fn is_worn(&self) -> bool {
        16 * self.dead.len() > self.len()
    }

    #[inline]
    pub(super) fn tuples(&self, range: Range<usize>, width: usize) -> &[u32] {
        &self.tuples[range.start * width..range.end * width]
    }

    pub(super) fn add_live_to(self, tuples: &mut Vec<u32>, width: usize) {
        let mut start = 0;
        while let Some(piece) = self.piece(start..self.len(), None) {
            start = piece.end;
            tuples.extend_from_slice(self.tuples(piece, width));
        }
    }

    /// Returns whether it had the tuple, whose sorted column has this value.
    pub(super) fn remove(
        &mut self,
        form: &Form,
        tuple: &[u32],
        value: u64,
        heap: &Symbols,
    ) -> bool {
        let own = |place: usize| {
            (self.tuples(place..place + 1, form.width), self.values.get(place).map_or(0, |it| *it))
        };
        let is_before = |place: usize| form.compare(own(place), (tuple, value), heap).is_lt();
        let place = partition(0..self.len(), is_before);
        place < self.len() && own(place).0 == tuple && self.dead.insert(place)
    }

    /// Leaves the parts of a group that pass, with the dead, in the first of a cursor's ranges.
    pub(super) fn cut(
        &self,
        form: &Form,
        group: Range<usize>,
        bounds: &[Bound],
        heap: &impl Heap,
        Cursor { ranges: [found, next], finger, .. }: &mut Cursor,
    ) {
        found.clear();
        found.push(group);
        for (turn, bound) in bounds.iter().filter(|it| !it.test.is_on_summary()).enumerate() {
            next.clear();
            for range in found.drain(..) {
                let from = if turn == 0 { Start::Finger(finger) } else { Start::Near };
                narrow(&self.values, range, form.types[0], bound, from, heap, next);
            }
            std::mem::swap(found, next);
        }
    }

    /// The first live neighbours in a range, of those whose summary reaches a `limit`.
    #[inline]
    pub(super) fn piece(
        &self,
        mut range: Range<usize>,
        limit: Option<u64>,
    ) -> Option<Range<usize>> {
        while !range.is_empty() {
            let piece = match self.extremes.as_ref().zip(limit) {
                Some((extremes, limit)) => extremes.first(range.clone(), limit)?,
                None => range.clone(),
            };
            if self.dead.is_empty() {
                return Some(piece);
            }
            match self.dead.range(piece.clone()).next() {
                None => return Some(piece),
                Some(&dead) if dead > piece.start => return Some(piece.start..dead),
                Some(&dead) => range.start = dead + 1,
            }
        }
        None
    }

    /// Of a range of live tuples that is not empty.
    #[inline]
    pub(super) fn fold(&self, fold: Fold, range: Range<usize>) -> Accumulator {
        let value = match fold {
            Fold::Count => 0,
            _ if let Some(extremes) = &self.extremes => extremes.of(range.clone()),
            Fold::Min => self.values[range.start],
            Fold::Max => self.values[range.end - 1],
            Fold::Sum => self.sums[range.end].wrapping_sub(self.sums[range.start]),
            _ => unreachable!("these visit each tuple"),
        };
        Accumulator { count: range.len() as u64, value }
    }

    /// The tuples with some ids in the given columns.
    #[inline]
    pub(super) fn group(&self, form: &Form, key: &[u32]) -> Range<usize> {
        let (mut range, mut parts) = (0..self.len(), form.order.given.iter().zip(key));
        if !self.ends.is_empty()
            && let Some((_, &id)) = parts.next()
        {
            let Some(&end) = self.ends.get(id as usize) else { return 0..0 };
            let start = (id as usize).checked_sub(1).map_or(0, |before| self.ends[before]);
            range = start as usize..end as usize;
        }
        for (&column, &id) in parts {
            let own = |place: usize| self.tuples[place * form.width + column];
            range.start = partition(range.clone(), |place| own(place) < id);
            range.end = gallop(range.clone(), |place| own(place) == id);
        }
        range
    }
}
