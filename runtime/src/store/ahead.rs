//! Fetches rows of a large table before a loop asks for them, so that their cache misses overlap.

use super::table::Table;
use crate::cache::warm;
use crate::rows::{self, Ids, Word};

/// A table with fewer keys stays in the cache.
const CACHED_KEYS: usize = 1 << 16;

/// How many words of a loop's row [`Table::fetch_ahead`] covers. A power of two.
pub const FETCHED_WORDS: usize = 16;

impl Table {
    /// Brings the rows of some keys of one id into the cache.
    #[inline]
    pub fn fetch(&self, keys: &[u32]) {
        warm(keys.iter().map(|&id: &u32| self.slots.first_look(&[id])));
        let slots = keys.iter().filter_map(|&id: &u32| self.slots.find(&[id]));
        warm(slots.clone().map(|slot: usize| u64::from(self.rows[slot].len)));
        warm(slots.map(|slot: usize| self.row(slot)[0]));
    }

    /// Fetches the rows of an id from each of the first [`FETCHED_WORDS`] of some words. The rows of
    /// its neighbours are likely to lie close.
    pub fn fetch_ahead(&self, words: &[Word]) {
        let mut keys: [u32; FETCHED_WORDS] = [0; FETCHED_WORDS];
        for (key, &word) in keys.iter_mut().zip(words) {
            *key = rows::block(word) << 5 | rows::bits(word).trailing_zeros() & 31;
        }
        self.fetch(&keys[..words.len().min(FETCHED_WORDS)]);
    }

    /// Whether it is so large that fetching rows ahead pays.
    #[inline]
    pub fn outgrows_cache(&self) -> bool {
        self.len() > CACHED_KEYS
    }

    /// The ids of a row, for a loop that looks each up in this table.
    #[inline]
    pub fn ids_ahead<'a>(&'a self, row: &'a [Word]) -> IdsAhead<'a> {
        let (now, rest): (&[Word], &[Word]) =
            row.split_at(if self.outgrows_cache() { 0 } else { row.len() });
        IdsAhead { table: self, ids: rows::ids(now), rest }
    }
}

/// See [`Table::ids_ahead`].
pub struct IdsAhead<'a> {
    table: &'a Table,
    ids: Ids<'a>,
    /// The words whose rows are not fetched yet.
    rest: &'a [Word],
}

impl Iterator for IdsAhead<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        loop {
            if let id @ Some(_) = self.ids.next() {
                return id;
            }
            if self.rest.is_empty() {
                return None;
            }
            self.table.fetch_ahead(self.rest);
            let now: &[Word];
            (now, self.rest) = self.rest.split_at(self.rest.len().min(FETCHED_WORDS));
            self.ids = rows::ids(now);
        }
    }
}
