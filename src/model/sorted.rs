//! A result in ascending order, so that output never depends on the plan or the threads.

use std::io;
use std::ops::Deref;

use fixplan_compiler::ir::{Medium, RelId};
use fixplan_runtime::batch::Visit;
use fixplan_runtime::store;
use fixplan_values::Symbols;

use super::Relation;
use super::order::{Column, Order};

/// A share that is stored by another column is rearranged in about this many slices, since all at
/// once would take several times its room.
const SLICES: u64 = 16;
const SMALLEST_SLICE: u64 = 256;

/// The rows of a model that other processes hold.
pub(crate) trait Elsewhere: Send + Sync {
    /// The size of the whole relation.
    fn len(&self, relation: RelId) -> u64;
    /// Visits their rows and this process's in ascending order, until a visit fails.
    fn merge(&self, relation: RelId, own: &Sorted<'_>, visit: Visit<'_>) -> io::Result<()>;
}

/// The tuples of a result in order, with those of a cluster's other processes.
pub(crate) struct Sorted<'a> {
    relation: Relation<'a>,
    order: Order<'a>,
    /// Whether the order has no slots, so that it can only be read row by row.
    is_sliced: bool,
}

impl<'a> Deref for Sorted<'a> {
    type Target = Order<'a>;

    fn deref(&self) -> &Order<'a> {
        &self.order
    }
}

impl<'a> Sorted<'a> {
    pub(crate) fn new(relation: Relation<'a>) -> Self {
        Self::of(relation, relation.stored())
    }

    /// Other tuples, with the columns of a result.
    pub(super) fn of(relation: Relation<'a>, stored: &'a store::Relation) -> Self {
        let model = relation.model;
        let (data, digits) = (&model.evaluation.data, model.digits(Medium::Text));
        let is_sliced = model.is_share && stored.table(stored.columns() - 1, None).is_none();
        let order = model.on_threads(|| match is_sliced {
            true => Order::of_first_column(data, relation.id, stored, digits),
            false => Order::new(data, relation.id, stored, digits),
        });
        Self { relation, order, is_sliced }
    }

    pub(crate) fn symbols(&self) -> &'a Symbols {
        &self.relation.model.evaluation.data.symbols
    }

    /// Visits the values of each tuple in order, until a visit fails.
    pub(crate) fn each_row(&self, visit: Visit<'_>) -> io::Result<()> {
        match &self.relation.model.elsewhere {
            Some(others) => others.merge(self.relation.id, self, visit),
            None => self.each_own_row(visit),
        }
    }

    pub(crate) fn each_own_row(&self, visit: Visit<'_>) -> io::Result<()> {
        if self.is_sliced {
            return self.each_slice(visit);
        }
        let (mut row, mut lasts): (Vec<u64>, Vec<u32>) = Default::default();
        let value = |(&id, column): (&u32, &Column)| column.dictionary.values()[id as usize];
        for &slot in &self.slots {
            self.last_ids(slot, &mut lasts);
            for &last in &lasts {
                row.clear();
                row.extend(self.key(slot).iter().chain([&last]).zip(&self.columns).map(value));
                visit(&row)?;
            }
        }
        Ok(())
    }

    /// A slice has the tuples with a range of values in the first column.
    fn each_slice(&self, visit: Visit<'_>) -> io::Result<()> {
        let first = &self.columns[0];
        let mut counts = vec![0; first.dictionary.len()];
        self.stored.for_each(|tuple| counts[first.rank(tuple[0]) as usize] += 1);
        let enough = (self.stored.len() / SLICES).max(SMALLEST_SLICE);
        let (mut start, mut size) = (0, 0);
        for (end, &count) in counts.iter().enumerate() {
            size += count;
            if size == 0 || (size < enough && end + 1 < counts.len()) {
                continue;
            }
            let room = |_: &Column| Vec::with_capacity(size as usize);
            let mut columns: Vec<Vec<u32>> = self.columns.iter().map(room).collect();
            self.stored.for_each(|tuple| {
                if (start..=end).contains(&(first.rank(tuple[0]) as usize)) {
                    let pairs = columns.iter_mut().zip(tuple);
                    pairs.for_each(|(ids, &id)| ids.push(id));
                }
            });
            let build = move || store::Relation::from_columns(&columns, columns.len() - 1);
            let slice = self.relation.model.on_threads(build);
            Sorted::of(self.relation, &slice).each_own_row(visit)?;
            (start, size) = (end + 1, 0);
        }
        Ok(())
    }
}
