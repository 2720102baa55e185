//! A relation's tuples in the order of some columns' ids, and then of one column's values.
//!
//! They lie packed in a few sorted *runs*, each over twice as long as the next, so a new tuple is
//! sorted again a logarithmic number of times. An index learns of changes as ids, and takes them in
//! when it is next wanted, since only then are their values at hand.

mod extremes;
mod run;
mod search;
mod sort;

use std::iter::from_fn;
use std::ops::Range;
use std::sync::Arc;

use fixplan_values::order::{Bound, Order};
use fixplan_values::{Accumulator, Fold, Heap, Symbols, Type};

use self::run::Run;
use super::Relation;

/// The values of a column, by their ids.
#[derive(Clone, Copy)]
pub struct Values<'a> {
    /// Their type, which is not that of records.
    pub ty: Type,
    /// Its dictionary.
    pub of_id: &'a [u64],
}

/// An index in one [`Order`].
#[derive(Clone, Debug)]
pub struct Sorted {
    form: Form,
    runs: Vec<Run>,
    /// What the runs have yet to take in, oldest first.
    changes: Vec<Change>,
    /// The tuples in those.
    behind: u64,
    /// For each column, a number above its id in every tuple that was ever removed.
    removed_ends: Vec<usize>,
}

/// What all runs of an index have in common.
#[derive(Clone, Debug)]
struct Form {
    order: Order,
    /// The ids in a tuple.
    width: usize,
    /// Of the sorted column, and of the one with a summary.
    types: [Type; 2],
}

#[derive(Clone, Debug)]
struct Change {
    is_removal: bool,
    tuples: Vec<u32>,
}

/// What a search has found and not handed out yet, in room that the next one reuses.
#[derive(Default)]
pub struct Cursor {
    /// Runs, and ranges of their tuples that have yet to be read, the next one last.
    found: Vec<(usize, Range<usize>)>,
    /// That of the bound on the summary, which is applied as the tuples are read.
    limit: Option<u64>,
    ranges: [Vec<Range<usize>>; 2],
    /// Where the last search's first bound cut.
    finger: usize,
}

impl Relation {
    /// Its sorted indexes.
    pub fn orders(&self) -> impl Iterator<Item = &Order> {
        self.sorted.iter().map(|sorted| &sorted.form.order)
    }

    /// The index in an order, which [`Relation::sort`] must have readied since the last change.
    #[inline]
    pub fn sorted(&self, order: &Order) -> &Sorted {
        let found = self.sorted.iter().find(|sorted| sorted.form.order == *order);
        found.filter(|it| it.changes.is_empty()).expect("an index is readied before it is read")
    }

    /// Builds an index or brings it up to date. `values` has those of each column.
    pub fn sort<'a>(
        &mut self,
        order: &Order,
        values: impl Fn(usize) -> Values<'a>,
        heap: &Symbols,
    ) {
        let place = self.orders().position(|known| known == order).unwrap_or(self.sorted.len());
        if place == self.sorted.len() {
            self.sorted.push(Sorted::new(order, self, &values).into());
        }
        if !self.sorted[place].changes.is_empty() {
            Arc::make_mut(&mut self.sorted[place]).catch_up(&values, heap);
        }
    }

    /// Drops the index in an order.
    pub fn drop_order(&mut self, order: &Order) {
        self.sorted.retain(|sorted| sorted.form.order != *order);
    }

    /// Drops the indexes that remember a removed tuple with an id at or above its column's `end`.
    /// Such ids are about to lose their values.
    pub fn forget_ids(&mut self, end: impl Fn(usize) -> usize) {
        let is_within = |(column, &removed): (usize, &usize)| removed <= end(column);
        self.sorted.retain(|sorted| sorted.removed_ends.iter().enumerate().all(is_within));
    }

    /// An index that would fall further behind than the relation is long is dropped.
    #[inline]
    pub(super) fn note_change(&mut self, changed: &Relation, is_removal: bool) {
        if !self.sorted.is_empty() && !changed.is_empty() {
            let len = self.len();
            self.sorted.retain(|sorted| sorted.behind + changed.len() <= len);
            self.sorted.iter_mut().for_each(|it| Arc::make_mut(it).note(changed, is_removal));
        }
    }
}

impl Sorted {
    fn new<'a>(order: &Order, tuples: &Relation, values: &impl Fn(usize) -> Values<'a>) -> Self {
        let second = order.summary.map(|(_, column)| column).or(order.column);
        let ty = |column: Option<usize>| column.map_or(Type::Unsigned, |it| values(it).ty);
        let (width, types) = (tuples.columns(), [order.column, second].map(ty));
        let mut sorted = Self {
            form: Form { order: order.clone(), width, types },
            runs: Vec::new(),
            changes: Vec::new(),
            behind: 0,
            removed_ends: vec![0; width],
        };
        sorted.note(tuples, false);
        sorted
    }

    pub(super) fn order(&self) -> &Order {
        &self.form.order
    }

    /// The ids in a key.
    pub fn key_width(&self) -> usize {
        self.form.order.given.len()
    }

    /// The ids in a tuple, which stand in the relation's order of columns.
    pub fn width(&self) -> usize {
        self.form.width
    }

    pub(super) fn bytes(&self) -> usize {
        let changes = self.changes.iter().map(|change| size_of_val(&*change.tuples));
        self.runs.iter().map(Run::bytes).chain(changes).sum()
    }

    /// Notes tuples that are new to the relation, or that leave it if they are there.
    fn note(&mut self, changed: &Relation, is_removal: bool) {
        let mut tuples = match self.changes.pop_if(|last| last.is_removal == is_removal) {
            Some(last) => last.tuples,
            None => Vec::new(),
        };
        tuples.reserve(changed.len() as usize * self.form.width);
        changed.for_each(|tuple| {
            tuples.extend_from_slice(tuple);
            if is_removal {
                let ends = self.removed_ends.iter_mut().zip(tuple);
                ends.for_each(|(end, &id)| *end = (*end).max(id as usize + 1));
            }
        });
        self.behind += changed.len();
        self.changes.push(Change { is_removal, tuples });
    }

    /// Takes in what was noted.
    fn catch_up<'a>(&mut self, values: &impl Fn(usize) -> Values<'a>, heap: &Symbols) {
        let Self { form, runs, changes, .. } = self;
        for Change { is_removal, mut tuples } in changes.drain(..) {
            let mut kept = runs.len();
            if is_removal {
                let of_id = form.of_id(values);
                for tuple in std::mem::take(&mut tuples).chunks_exact(form.width) {
                    let value = form.value(tuple, of_id);
                    _ = runs.iter_mut().any(|run| run.remove(form, tuple, value, heap));
                }
                kept = runs.iter().position(Run::is_worn).unwrap_or(kept);
            }
            while runs.len() > kept
                || runs.last().is_some_and(|last| last.len() * form.width <= 2 * tuples.len())
            {
                runs.pop().into_iter().for_each(|run| run.add_live_to(&mut tuples, form.width));
            }
            if !tuples.is_empty() {
                runs.push(Run::new(form, tuples, values, heap));
            }
        }
        self.behind = 0;
    }

    /// Finds the tuples with the ids of `key` in the given columns whose values pass all `bounds`.
    /// One bound may be on the summary, and let a few more through. Lower bounds are best put first.
    #[inline]
    pub fn seek(&self, key: &[u32], bounds: &[Bound], heap: &impl Heap, cursor: &mut Cursor) {
        cursor.found.clear();
        cursor.limit = bounds.iter().find(|it| it.test.is_on_summary()).map(|bound| bound.limit);
        for (place, run) in self.runs.iter().enumerate() {
            match run.group(&self.form, key) {
                group if group.is_empty() => {}
                group if bounds.is_empty() => cursor.found.push((place, group)),
                group => {
                    run.cut(&self.form, group, bounds, heap, cursor);
                    cursor.found.extend(cursor.ranges[0].iter().map(|it| (place, it.clone())));
                }
            }
        }
    }

    /// The next tuples that the last search found, end to end. A loop that ends early pays for no more.
    #[inline]
    pub fn next_piece(&self, cursor: &mut Cursor) -> Option<&[u32]> {
        self.advance(cursor).map(|(run, piece)| run.tuples(piece, self.form.width))
    }

    /// The rest of them, one by one.
    pub fn tuples<'a>(&'a self, cursor: &'a mut Cursor) -> impl Iterator<Item = &'a [u32]> {
        from_fn(|| self.next_piece(cursor)).flat_map(|piece| piece.chunks_exact(self.form.width))
    }

    /// Their count, or else the fold of the column with a summary, or of the sorted one if none has.
    pub fn fold(&self, fold: Fold, cursor: &mut Cursor, heap: &impl Heap) -> Accumulator {
        from_fn(|| self.advance(cursor)).fold(Accumulator::default(), |total, (run, piece)| {
            total.merge(fold, self.form.types[1], run.fold(fold, piece), heap)
        })
    }

    #[inline]
    fn advance(&self, cursor: &mut Cursor) -> Option<(&Run, Range<usize>)> {
        loop {
            let (run, range) = cursor.found.last_mut()?;
            let (run, end) = (&self.runs[*run], range.end);
            if let Some(piece) = run.piece(range.clone(), cursor.limit) {
                range.start = piece.end;
                if piece.end == end {
                    cursor.found.pop();
                }
                return Some((run, piece));
            }
            cursor.found.pop();
        }
    }
}
