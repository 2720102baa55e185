//! The ascending order of a relation's tuples, found without moving them.

use std::ops::Range;

use fixplan_compiler::ir::RelId;
use fixplan_compiler::plan::DomainId;
use fixplan_runtime::dictionary::Dictionary;
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::rows;
use fixplan_runtime::store::{self, Table};
use fixplan_values::cache::prefetch_ends;
use fixplan_values::text::Digits;
use fixplan_values::{Symbols, Type};

use super::Value;
use super::ranks::Ranks;
use crate::engine::Data;

/// A key is asked for this many keys before its turn.
pub(super) const AHEAD: usize = 12;
/// So many keys are worth a thread.
const PIECE: usize = 1 << 10;

/// A relation with its last column as the row, and its keys in order.
pub(crate) struct Order<'a> {
    pub(super) stored: &'a store::Relation,
    /// That layout, if the relation lacks it.
    rearranged: Option<Table>,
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

impl<'a> Order<'a> {
    /// `stored` has the domains of `relation`.
    pub(crate) fn new(
        data: &'a Data,
        relation: RelId,
        stored: &'a store::Relation,
        digits: Digits,
    ) -> Self {
        let (mut order, last) =
            (Self::unranked(data, relation, stored, digits), stored.columns() - 1);
        order.rearranged = stored.table(last, None).is_none().then(|| stored.rearranged(last));
        order.slots = order.order_slots();
        if !order.has_unique_keys() {
            order.rank(last);
        }
        order
    }

    /// With no slots, and only the ranks of the first column.
    pub(super) fn of_first_column(
        data: &'a Data,
        relation: RelId,
        stored: &'a store::Relation,
        digits: Digits,
    ) -> Self {
        let mut order = Self::unranked(data, relation, stored, digits);
        order.rank(0);
        order
    }

    fn unranked(
        data: &'a Data,
        relation: RelId,
        stored: &'a store::Relation,
        digits: Digits,
    ) -> Self {
        let column = |&domain: &DomainId| Column {
            kind: data.columns.types()[domain],
            dictionary: &data.domains[domain].dictionary,
            symbols: &data.symbols,
            digits,
            ranks: None,
        };
        let columns = data.columns.of(relation).iter().map(column).collect();
        Self { stored, rearranged: None, columns, slots: Vec::new() }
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

    #[cfg(feature = "cluster")]
    pub(crate) fn kinds(&self) -> Vec<Type> {
        self.columns.iter().map(|column| column.kind).collect()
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

    /// The bits of the values in the first `width` columns, each in the order of the tuples.
    pub(crate) fn values(&self, width: usize) -> Vec<Vec<u64>> {
        let mut values = Vec::from_iter((0..width).map(|_| vec![0; self.stored.len() as usize]));
        let mut rests: Vec<&mut [u64]> = values.iter_mut().map(Vec::as_mut_slice).collect();
        if self.slots.len() <= PIECE {
            self.fill(&self.slots, &mut rests);
            return values;
        }
        let size = |slots: &[u32]| self.fetching(slots).map(|slot| self.count(slot) as usize).sum();
        let sizes: Vec<usize> = self.slots.par_chunks(PIECE).map(size).collect();
        let piece = |(slots, size): (_, usize)| {
            (slots, Vec::from_iter(rests.iter_mut().flat_map(|rest| rest.split_off_mut(..size))))
        };
        let mut pieces = Vec::from_iter(self.slots.chunks(PIECE).zip(sizes).map(piece));
        pieces.par_iter_mut().for_each(|(slots, columns)| self.fill(slots, columns));
        values
    }

    /// Each column has room for exactly the tuples of these slots.
    fn fill(&self, slots: &[u32], columns: &mut [&mut [u64]]) {
        let (mut lasts, mut start) = (Vec::new(), 0);
        for slot in self.fetching(slots) {
            self.last_ids(slot, &mut lasts);
            for (place, (column, of)) in columns.iter_mut().zip(&self.columns).enumerate() {
                let (cells, bits) =
                    (&mut column[start..start + lasts.len()], of.dictionary.values());
                match self.key(slot).get(place) {
                    Some(&id) => cells.fill(bits[id as usize]),
                    None => cells
                        .iter_mut()
                        .zip(&lasts)
                        .for_each(|(cell, &id)| *cell = bits[id as usize]),
                }
            }
            start += lasts.len();
        }
    }

    /// Some slots in turn, each asked for well before it comes.
    pub(super) fn fetching(&self, slots: &[u32]) -> impl Iterator<Item = u32> {
        slots.iter().enumerate().map(move |(at, &slot)| {
            slots
                .get(at + AHEAD)
                .into_iter()
                .for_each(|&later| self.table().fetch_slot(later as usize));
            slots
                .get(at + AHEAD / 2)
                .into_iter()
                .for_each(|&next| prefetch_ends(self.table().row(next as usize)));
            slot
        })
    }
}

impl Column<'_> {
    #[inline]
    pub(super) fn rank(&self, id: u32) -> u32 {
        self.ranks.as_ref().expect("a column is ranked before it is sorted by").of(id)
    }

    pub(super) fn value(&self, id: u32) -> Value {
        Value::of_bits(self.kind, self.dictionary.values()[id as usize], self.symbols)
    }
}
