//! Fetches rows of a large table before a loop asks for them, so that their cache misses overlap.

use super::table::Table;
use crate::rows::{self, Ids, Word};
use fixplan_values::cache::prefetch_ends;

/// A table with fewer keys stays in the cache.
const CACHED_KEYS: usize = 1 << 16;

/// How many words of a loop's row [`Table::prefetch_keys`] covers. A power of two.
pub const FETCHED_WORDS: usize = 16;

/// How many slots of a scan [`Table::fetch_for_scan`] covers. A power of two.
pub const FETCHED_SLOTS: usize = 16;

/// A word's lowest id. An empty word gives the first of its block.
#[inline]
fn some_id(word: Word) -> u32 {
    rows::block(word) << 5 | rows::bits(word).trailing_zeros() & 31
}

impl Table {
    /// Brings the rows of some keys of one id into the cache.
    #[inline]
    pub fn fetch(&self, keys: &[u32]) {
        keys.iter().for_each(|&id| self.slots().prefetch(&[id]));
        let slots = keys.iter().filter_map(|&id| self.slots().find(&[id]));
        slots.clone().for_each(|slot| self.rows()[slot].prefetch());
        slots.for_each(|slot| prefetch_ends(self.row(slot)));
    }

    /// Asks for what a search for a key reads first.
    #[inline]
    pub(crate) fn prefetch_bucket(&self, key: &[u32]) {
        self.slots().prefetch(key);
    }

    /// Asks for what it reads next, if keys are hashed.
    #[inline]
    pub(crate) fn prefetch_slot(&self, key: &[u32]) {
        if let Some(slot) = self.slots().likely(key) {
            self.fetch_slot(slot);
        }
    }

    /// Asks for the key and the row in a slot.
    #[inline]
    pub fn fetch_slot(&self, slot: usize) {
        prefetch_ends(self.key(slot));
        self.rows()[slot].prefetch();
    }

    /// Whether each search for a key is likely to miss the cache, wherever the last one went.
    #[inline]
    pub(crate) fn is_scattered(&self) -> bool {
        self.width() > 1 && self.outgrows_cache() && self.slots().is_hashed()
    }

    /// Fetches the rows of an id from each of the first [`FETCHED_WORDS`] of some words. The rows of
    /// its neighbours are likely to lie close.
    pub fn prefetch_keys(&self, words: &[Word]) {
        if words.len() < 2 {
            return;
        }
        let mut keys = [0; FETCHED_WORDS];
        for (key, &word) in keys.iter_mut().zip(words) {
            *key = some_id(word);
        }
        self.fetch(&keys[..words.len().min(FETCHED_WORDS)]);
    }

    /// The same for the short ones among [`FETCHED_SLOTS`] rows of `scanned`, from slot `first`.
    /// One alone has too few ids to keep the memory busy.
    pub fn fetch_for_scan(&self, scanned: &Table, first: usize) {
        let (mut keys, mut len): ([u32; FETCHED_SLOTS * FETCHED_WORDS], usize) = ([0; _], 0);
        let rows = (first..scanned.len().min(first + FETCHED_SLOTS)).map(|it| scanned.row(it));
        for &word in rows.filter(|row| row.len() <= FETCHED_WORDS).flatten() {
            keys[len] = some_id(word);
            len += 1;
        }
        self.fetch(&keys[..len]);
    }

    /// To be called for each slot of a scan whose rows' ids are looked up in this table.
    #[inline]
    pub fn follow_scan(&self, scanned: &Table, slot: usize) {
        if slot.is_multiple_of(FETCHED_SLOTS) && self.outgrows_cache() {
            self.fetch_for_scan(scanned, slot);
        }
    }

    /// Whether it is so large that fetching rows ahead pays.
    #[inline]
    pub fn outgrows_cache(&self) -> bool {
        self.len() > CACHED_KEYS
    }

    /// The ids of a row, for a loop that looks each up in this table.
    #[inline]
    pub fn prefetched_ids<'a>(&'a self, row: &'a [Word]) -> PrefetchedIds<'a> {
        let (now, rest) = row.split_at(if self.outgrows_cache() { 0 } else { row.len() });
        PrefetchedIds { table: self, ids: rows::ids(now), rest }
    }
}

/// See [`Table::prefetched_ids`].
pub struct PrefetchedIds<'a> {
    table: &'a Table,
    ids: Ids<'a>,
    /// The words whose rows are not fetched yet.
    rest: &'a [Word],
}

impl Iterator for PrefetchedIds<'_> {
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
            self.table.prefetch_keys(self.rest);
            let now: &[Word];
            (now, self.rest) = self.rest.split_at(self.rest.len().min(FETCHED_WORDS));
            self.ids = rows::ids(now);
        }
    }
}
