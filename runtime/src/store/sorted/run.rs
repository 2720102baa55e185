//! One sorted run of tuples.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::ops::Range;

use fixplan_values::budget::Charge;
use fixplan_values::order::{Bound, Summary};
use fixplan_values::{Accumulator, Fold, Heap, Symbols, Type};

use super::extremes::Extremes;
use super::search::{gallop, narrow, partition};
use super::{Form, Values};
use crate::dictionary::order_key;
use crate::store::grouping;

/// Tuples by their given ids, then by the sorted column's value, and then by all their ids.
#[derive(Debug)]
pub(super) struct Run {
    tuples: Vec<u32>,
    /// The value in the sorted column of each.
    values: Vec<u64>,
    /// Where the tuples end that have each id in the first given column. Empty if ids are sparse.
    ends: Vec<usize>,
    /// For a summary of sums, the sum before each tuple and after the last.
    sums: Vec<u64>,
    extremes: Option<Extremes>,
    /// The places of tuples that have left the relation.
    dead: BTreeSet<usize>,
    charge: Charge,
}

/// A value, and the place of its tuple.
type Entry = (u64, usize);

impl Form {
    #[inline(always)]
    fn compare(&self, a: (&[u32], u64), b: (&[u32], u64), heap: &Symbols) -> Ordering {
        let mut given = self.order.given.iter().map(|&column| a.0[column].cmp(&b.0[column]));
        (given.find(|order| order.is_ne()))
            .unwrap_or_else(|| self.types[0].compare(a.1, b.1, heap).then_with(|| a.0.cmp(b.0)))
    }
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
        let (entries, ends) = sort(form, &unsorted, values(order.column).of_id, heap);
        let mut tuples = Vec::with_capacity(unsorted.len());
        entries.iter().for_each(|it| tuples.extend_from_slice(&unsorted[it.1 * width..][..width]));
        drop(unsorted);
        let (mut sums, mut extremes) = (Vec::new(), None);
        if let Some((summary, column)) = order.summary {
            let Values { ty, of_id } = values(column);
            let each = tuples.chunks_exact(width).map(|tuple| of_id[tuple[column] as usize]);
            if summary == Summary::Sum {
                sums = Vec::with_capacity(entries.len() + 1);
                sums.push(0);
                each.for_each(|value: u64| sums.push(value.wrapping_add(sums[sums.len() - 1])));
            } else {
                extremes = Some(Extremes::new(ty, summary, each));
            }
        }
        let values = entries.iter().map(|&(value, _)| value).collect();
        let (dead, charge) = Default::default();
        let mut run = Self { tuples, values, ends, sums, extremes, dead, charge };
        if run.charge.is_due(run.len()) {
            run.charge.review(run.len(), run.bytes());
        }
        run
    }

    /// With the dead.
    pub(super) fn len(&self) -> usize {
        self.values.len()
    }

    pub(super) fn bytes(&self) -> usize {
        let words = self.values.len() + self.ends.len() + self.sums.len();
        size_of_val(&*self.tuples) + 8 * words + self.extremes.as_ref().map_or(0, Extremes::bytes)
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
        let own = |place: usize| (self.tuples(place..place + 1, form.width), self.values[place]);
        let is_before = |place: usize| form.compare(own(place), (tuple, value), heap).is_lt();
        let place = partition(0..self.len(), is_before);
        place < self.len() && own(place).0 == tuple && self.dead.insert(place)
    }

    /// Leaves what it finds, with the dead, in the first of `ranges`.
    pub(super) fn seek(
        &self,
        form: &Form,
        key: &[u32],
        bounds: &[Bound],
        heap: &impl Heap,
        [found, next]: &mut [Vec<Range<usize>>; 2],
    ) {
        found.clear();
        found.extend(Some(self.group(form, key)).filter(|group| !group.is_empty()));
        for (turn, bound) in bounds.iter().filter(|it| !it.test.is_on_summary()).enumerate() {
            next.clear();
            for range in found.drain(..) {
                narrow(&self.values, range, form.types[0], bound, turn > 0, heap, next);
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
            Fold::Mean | Fold::List => unreachable!("these visit each tuple"),
        };
        Accumulator { count: range.len() as u64, value }
    }

    #[inline]
    fn group(&self, form: &Form, key: &[u32]) -> Range<usize> {
        let (mut range, mut parts) = (0..self.len(), form.order.given.iter().zip(key));
        if !self.ends.is_empty()
            && let Some((_, &id)) = parts.next()
        {
            let Some(&end) = self.ends.get(id as usize) else { return 0..0 };
            range = (id as usize).checked_sub(1).map_or(0, |before| self.ends[before])..end;
        }
        for (&column, &id) in parts {
            let own = |place: usize| self.tuples[place * form.width + column];
            range.start = partition(range.clone(), |place| own(place) < id);
            range.end = gallop(range.clone(), |place| own(place) == id);
        }
        range
    }
}

/// The tuples' entries in order, and the [`Run::ends`].
fn sort(form: &Form, tuples: &[u32], of_id: &[u64], heap: &Symbols) -> (Vec<Entry>, Vec<usize>) {
    let (order, width, ty) = (&form.order, form.width, form.types[0]);
    let each = || tuples.chunks_exact(width);
    let entries = each().map(|tuple| of_id[tuple[order.column] as usize]).zip(0..);
    let firsts = order.given.first().map(|&column| Vec::from_iter(each().map(|it| it[column])));
    let groups = firsts.iter().flatten().max().map_or(usize::MAX, |&most| most as usize + 1);
    let (mut entries, ends) = match firsts.filter(|firsts| groups <= 2 * firsts.len()) {
        Some(firsts) => grouping::sort(&firsts, entries, &(0..groups)),
        None => (entries.collect(), Vec::new()),
    };
    let whole = |&(value, place): &Entry| (&tuples[place * width..][..width], value);
    let compare = |a: &Entry, b: &Entry| form.compare(whole(a), whole(b), heap);
    // With no given id left to compare, a tuple is read only to break a tie.
    let is_by_value = ty != Type::Symbol && order.given.len() == usize::from(!ends.is_empty());
    let mut start = 0;
    for &end in ends.iter().chain([&entries.len()]) {
        let group = &mut entries[std::mem::replace(&mut start, end)..end];
        if is_by_value {
            let key = |entry: &Entry| order_key(ty, entry.0);
            group.sort_by(|a, b| key(a).cmp(&key(b)).then_with(|| whole(a).cmp(&whole(b))));
        } else {
            group.sort_by(compare);
        }
    }
    (entries, ends)
}
