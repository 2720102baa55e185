//! What tables count against the budget of memory, and what large steps will need.

use fixplan_values::budget;
use fixplan_values::order::Order;

use super::Relation;
use super::id_set::IdSet;
use super::table::Table;
use crate::rows::Word;

/// What a key takes beside its ids: its row, and its share of the buckets.
const KEY_BYTES: usize = size_of::<IdSet>() + 8;

impl Table {
    #[inline]
    pub(super) fn note_growth(&mut self) {
        if self.charge.is_due(self.words()) {
            self.review();
        }
    }

    #[inline]
    pub(super) fn note_loss(&mut self) {
        if self.charge.has_halved(self.words()) {
            self.review();
        }
    }

    /// Brings its charge up to date. Only near the limit is that worth a pass over the rows.
    #[cold]
    fn review(&mut self) {
        let keys = self.key_usage();
        let rough = self.words() * size_of::<Word>();
        let words = if budget::is_ample(keys + rough) { rough } else { self.word_bytes() };
        self.charge.review(self.words(), keys + words);
    }

    /// About how many more bytes it takes, at the worst moment, to add so many keys and words.
    pub fn room_to_add(&self, keys: usize, words: usize) -> usize {
        let buckets = self.slots().buckets_due();
        let doubling = if 2 * (self.len() + keys) > buckets { 4 * buckets } else { 0 };
        keys * (KEY_BYTES + 4 * self.width()) + (words - keys) * size_of::<Word>() + doubling
    }
}

impl Relation {
    /// About how many bytes it takes to build the layout with this set column. Nothing, if it is there.
    #[inline]
    pub fn room_for_layout(&self, set_column: usize) -> usize {
        match (self.table(set_column, None), self.columns()) {
            (Some(_), _) => 0,
            (None, 2) => self.primary().words().saturating_mul(3 * size_of::<Word>()),
            (None, _) => self.room_for_tuples(8),
        }
    }

    /// About how many bytes it takes to sort it in an order. Nothing, if it has that index.
    pub fn room_to_sort(&self, order: &Order) -> usize {
        match self.orders().any(|known| known == order) {
            true => 0,
            false if order.column.is_none() => self.room_for_tuples(4 * self.columns() + 4),
            false => self.room_for_tuples(4 * self.columns() + 16),
        }
    }

    /// The bytes of its tuples, one by one, with so many more beside each.
    pub fn room_for_tuples(&self, beside: usize) -> usize {
        let len: usize = self.len().try_into().unwrap_or(usize::MAX);
        len.saturating_mul(4 * self.columns() + beside)
    }
}
