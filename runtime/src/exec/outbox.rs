//! Takes what a rule derives to the table of new tuples.
//!
//! Looking a key up in a large table misses the cache up to three times in a row. So such tuples wait
//! for a batch, whose misses overlap.

use crate::rows::{self, Word};
use crate::store::Table;

/// How many words wait, at the most.
const BATCH: usize = 64;

/// Empty between runs.
#[derive(Default)]
pub(super) struct Outbox {
    /// A key for each word, end to end.
    keys: Vec<u32>,
    words: Vec<Word>,
    /// Room for a difference of rows.
    fresh: Vec<Word>,
}

impl Outbox {
    /// Adds to a table the ids of a row that `known` lacks.
    #[inline]
    pub(super) fn add_row(&mut self, key: &[u32], row: &[Word], known: &[Word], to: &mut Table) {
        if known.is_empty() {
            return to.add(key, row);
        }
        rows::subtract(row, known, &mut self.fresh);
        to.add(key, &self.fresh);
    }

    /// The same for one word, in its own time. `head` must be the same until the [end](Self::flush).
    #[inline]
    pub(super) fn post(&mut self, key: &[u32], word: Word, head: &Table, to: &mut Table) {
        head.prefetch_bucket(key);
        to.prefetch_bucket(key);
        key.iter().for_each(|&id| self.keys.push(id));
        self.words.push(word);
        if self.words.len() == BATCH {
            self.flush(head, to);
        }
    }

    /// Whether nothing waits.
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// Delivers all that waits.
    pub(super) fn flush(&mut self, head: &Table, to: &mut Table) {
        let width = to.width();
        let key = |at: usize| &self.keys[at * width..][..width];
        for at in 0..self.words.len() {
            head.prefetch_slot(key(at));
            to.prefetch_slot(key(at));
        }
        for (at, &word) in self.words.iter().enumerate() {
            let known = rows::bits_in(head.get(key(at)), rows::block(word));
            if rows::bits(word) & !known != 0 {
                to.add(key(at), &[word & !Word::from(known)]);
            }
        }
        self.keys.clear();
        self.words.clear();
    }
}
