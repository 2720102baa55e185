//! A result in ascending order, so that output never depends on the plan or the threads.

use std::io;
use std::ops::Range;

use fixplan_compiler::ir::{Medium, RelId};
use fixplan_compiler::plan::DomainId;
use fixplan_runtime::batch::Visit;
use fixplan_runtime::dictionary::Dictionary;
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::rows;
use fixplan_runtime::store::{self, Table};
use fixplan_values::text::Digits;
use fixplan_values::{Symbols, Type};

use super::ranks::Ranks;
use super::{Relation, Value};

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

/// A relation with its last column as the row, and its keys in order.
pub(crate) struct Sorted<'a> {
    relation: Relation<'a>,
    stored: &'a store::Relation,
    /// That layout, if the relation lacks it.
    rearranged: Option<Table>,
    /// Whether it lacks that too and has no slots, so that it can only be read row by row.
    is_sliced: bool,
    pub(super) columns: Vec<Column<'a>>,
    pub(super) slots: Vec<u32>,
}

/// How to read the ids of a column.
pub(super) struct Column<'a> {
    pub(super) kind: Type,
    pub(super) dictionary: &'a Dictionary,
    pub(super) symbols: &'a Symbols,
    pub(super) digits: Digits,
    /// Only for a column that has had to break a tie.
    ranks: Option<Ranks>,
}

impl<'a> Sorted<'a> {
    pub(super) fn new(relation: Relation<'a>) -> Self {
        Self::of(relation, relation.stored())
    }

    /// Other tuples, with the columns of a result.
    pub(super) fn of(relation: Relation<'a>, stored: &'a store::Relation) -> Self {
        let data = &relation.model.evaluation.data;
        let column = |&domain: &DomainId| Column {
            kind: data.columns.types()[domain],
            dictionary: &data.domains[domain].dictionary,
            symbols: &data.symbols,
            digits: relation.model.digits(Medium::Text),
            ranks: None,
        };
        relation.model.on_threads(|| {
            let last = stored.columns() - 1;
            let is_lacking = stored.table(last, None).is_none();
            let is_sliced = is_lacking && relation.model.is_share;
            let rearranged = (is_lacking && !is_sliced).then(|| stored.rearranged(last));
            let mut sorted = Self {
                relation,
                stored,
                rearranged,
                is_sliced,
                columns: data.columns.of(relation.id).iter().map(column).collect(),
                slots: Vec::new(),
            };
            match is_sliced {
                true => sorted.rank(0),
                false => sorted.slots = sorted.order_slots(),
            }
            if !is_sliced && !sorted.has_unique_keys() {
                sorted.rank(last);
            }
            sorted
        })
    }

    fn rank(&mut self, place: usize) {
        let Column { kind, dictionary, symbols, ranks, .. } = &mut self.columns[place];
        *ranks = Some(Ranks::new(self.stored, place, dictionary.values(), *kind, symbols));
    }

    /// Sorts by one column at a time, and only the slots that all earlier ones left tied.
    fn order_slots(&mut self) -> Vec<u32> {
        // The high half of an entry is a rank, and the low half a slot.
        let mut entries: Vec<u64> = (0..self.table().len() as u64).collect();
        let mut ties: Vec<Range<u32>> =
            Vec::from_iter((entries.len() > 1).then_some(0..entries.len() as u32));
        for place in 0..self.table().width() {
            if ties.is_empty() {
                break;
            }
            self.rank(place);
            let (table, column) = (self.table(), &self.columns[place]);
            let part = |range: &Range<u32>| range.start as usize..range.end as usize;
            // Apart from the sorting, the cache misses of many small ties overlap.
            for at in ties.iter().flat_map(part) {
                let slot = entries[at] as u32;
                let rank = column.rank(table.key(slot as usize)[place]);
                entries[at] = u64::from(rank) << 32 | u64::from(slot);
            }
            for range in std::mem::take(&mut ties) {
                entries[part(&range)].par_sort_unstable_by(Ord::cmp);
                let mut end = range.start;
                for run in entries[part(&range)].chunk_by(|a, b| a >> 32 == b >> 32) {
                    end += run.len() as u32;
                    ties.extend((run.len() > 1).then(|| end - run.len() as u32..end));
                }
            }
        }
        entries.iter().map(|&entry| entry as u32).collect()
    }

    /// Asks for the memory of a key and its row.
    #[inline]
    pub(super) fn prefetch(&self, slot: u32) {
        self.table().fetch_slot(slot as usize);
    }

    /// Whether each key has one tuple.
    pub(super) fn has_unique_keys(&self) -> bool {
        self.table().len() as u64 == self.stored.len()
    }

    #[inline]
    fn table(&self) -> &Table {
        self.rearranged
            .as_ref()
            .or_else(|| self.stored.table(self.stored.columns() - 1, None))
            .expect("one of the two has that layout")
    }

    pub(crate) fn kinds(&self) -> Vec<Type> {
        self.columns.iter().map(|column| column.kind).collect()
    }

    pub(crate) fn symbols(&self) -> &'a Symbols {
        &self.relation.model.evaluation.data.symbols
    }

    /// The ids of all but the last column.
    pub(super) fn key(&self, slot: u32) -> &[u32] {
        self.table().key(slot as usize)
    }

    /// The number of tuples with a key.
    pub(super) fn count(&self, slot: u32) -> u64 {
        rows::count(self.table().row(slot as usize))
    }

    /// Replaces `ids` with those of the last column for a key, in order.
    #[inline]
    pub(super) fn last_ids(&self, slot: u32, ids: &mut Vec<u32>) {
        let row = self.table().row(slot as usize);
        if let [word] = *row
            && rows::bits(word).is_power_of_two()
        {
            ids.clear();
            return ids.push(rows::block(word) << 5 | rows::bits(word).trailing_zeros());
        }
        let mut end = 0;
        // Each word writes eight ids at a time, whether it has them or not: branching on every bit
        // of a sparse row would cost more than all the rest of a line.
        ids.resize(rows::count(row) as usize + 8, 0);
        for &word in row {
            let (base, mut bits) = (rows::block(word) << 5, rows::bits(word));
            let mut at = end;
            end += bits.count_ones() as usize;
            loop {
                for id in &mut ids[at..at + 8] {
                    *id = base | bits.trailing_zeros();
                    bits &= bits.wrapping_sub(1);
                }
                at += 8;
                if bits == 0 {
                    break;
                }
            }
        }
        ids.truncate(end);
        if let Some(Column { ranks: Some(ranks), .. }) = self.columns.last() {
            ranks.sort(ids);
        }
    }

    /// Its tuples, in order.
    pub(super) fn rows(&self) -> impl Iterator<Item = Vec<Value>> {
        self.slots.iter().flat_map(move |&slot| {
            let mut lasts = Vec::new();
            self.last_ids(slot, &mut lasts);
            lasts.into_iter().map(move |last| {
                let ids = self.key(slot).iter().copied().chain([last]);
                ids.zip(&self.columns).map(|(id, column)| column.value(id)).collect()
            })
        })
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

impl Column<'_> {
    #[inline]
    fn rank(&self, id: u32) -> u32 {
        self.ranks.as_ref().expect("a column is ranked before it is sorted by").of(id)
    }

    pub(super) fn value(&self, id: u32) -> Value {
        Value::of_bits(self.kind, self.dictionary.values()[id as usize], self.symbols)
    }
}
