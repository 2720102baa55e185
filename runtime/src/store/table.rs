//! A map from keys to rows.
//!
//! Invariants, on which `unsafe` and generated code rest: each slot has one row, and the words that
//! a row shares lie in an arena of its own table. Only this file can change keys, rows or arenas.

use std::ops::Range;

use fixplan_values::budget::{Charge, of_vec};

use super::id_set::IdSet;
use super::slots::Slots;
use crate::parallel::prelude::*;
use crate::rows::{self, Word, vector};
use fixplan_values::cache::prefetch_ends;

/// The number of words from which a pass over a table is worth sharing between threads.
pub(super) const PARALLEL_WORDS: usize = 1 << 15;

/// The most words in an arena for rows that arrive one by one.
const ARENA_WORDS: usize = 1 << 15;

/// How many keys are merged at a time.
const BATCH: usize = 32;

/// A row of ids for each key. Keys sit in numbered slots, in order of arrival, and no row is
/// empty.
#[derive(Default)]
pub struct Table {
    slots: Slots,
    rows: Vec<IdSet>,
    /// Words that rows share. They are never changed, and go only when the rows do.
    arenas: Vec<Vec<Word>>,
    words: usize,
    pub(super) charge: Charge,
}

impl Table {
    /// An empty table whose keys have `width` ids.
    pub fn new(width: usize) -> Self {
        Self { slots: Slots::new(width), ..Self::default() }
    }

    /// A table whose rows are ranges of arenas: `place` gives the arena and the range for each
    /// slot. No range may be empty.
    fn frozen(
        slots: Slots,
        arenas: Vec<Vec<Word>>,
        places: impl Iterator<Item = (usize, Range<usize>)>,
    ) -> Self {
        let mut rows = Vec::with_capacity(slots.len());
        let mut words = 0;
        for (arena, range) in places {
            assert!(!range.is_empty(), "a stored row is never empty");
            words += range.len();
            // SAFETY: the table keeps the arenas' buffers unchanged for as long as the rows.
            rows.push(unsafe { IdSet::shared(&arenas[arena][range]) });
        }
        Self::of_rows(slots, rows, arenas, words)
    }

    /// A table whose rows lie end to end in arenas. Each arena comes with where its rows end.
    pub(super) fn packed(slots: Slots, parts: Vec<(Vec<Word>, Vec<usize>)>) -> Self {
        let mut rows = Vec::with_capacity(slots.len());
        let (mut arenas, mut words) = (Vec::new(), 0);
        for (arena, ends) in parts {
            let row = |at: usize| {
                let start = at.checked_sub(1).map_or(0, |before| ends[before]);
                assert!(start < ends[at], "a stored row is never empty");
                // SAFETY: the table keeps the arena's buffer unchanged for as long as the rows,
                // unless each has one word, which it then holds itself.
                unsafe { IdSet::shared(&arena[start..ends[at]]) }
            };
            if ends.len() < PARALLEL_WORDS {
                rows.extend((0..ends.len()).map(row));
            } else {
                rows.par_extend((0..ends.len()).into_par_iter().with_min_len(1 << 13).map(row));
            }
            words += arena.len();
            if arena.len() > ends.len() {
                arenas.push(arena);
            }
        }
        Self::of_rows(slots, rows, arenas, words)
    }

    fn of_rows(slots: Slots, rows: Vec<IdSet>, arenas: Vec<Vec<Word>>, words: usize) -> Self {
        assert_eq!(rows.len(), slots.len(), "each key has one row");
        let mut charge = Charge::default();
        if charge.is_due(words) {
            let shared = arenas.iter().map(Vec::len).sum::<usize>() * size_of::<Word>();
            charge.review(words, slots.usage() + size_of_val(&rows[..]) + shared);
        }
        Self { slots, rows, arenas, words, charge }
    }

    /// A table with keys of one id, made without copying: the row of `keys[i]` is the `i`th of
    /// `places`, an arena's number and a range of it. Ranges may coincide, so equal rows are
    /// stored once.
    ///
    /// # Panics
    /// If a key repeats, a range is empty, or there is not one place for each key.
    pub fn from_shared_rows(
        keys: Vec<u32>,
        arenas: Vec<Vec<Word>>,
        places: impl Iterator<Item = (usize, Range<usize>)>,
    ) -> Self {
        Self::frozen(Slots::of_ids(keys), arenas, places)
    }

    #[inline]
    pub(crate) fn slots(&self) -> &Slots {
        &self.slots
    }

    #[inline]
    pub(crate) fn rows(&self) -> &[IdSet] {
        &self.rows
    }

    /// The number of ids in a key.
    #[inline]
    pub fn width(&self) -> usize {
        self.slots.width()
    }

    /// The number of keys.
    #[inline]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether it has no keys.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The total length of the rows.
    #[inline]
    pub fn words(&self) -> usize {
        self.words
    }

    /// The memory that it holds, found in a pass over its keys. Shared words count once.
    pub fn bytes(&self) -> usize {
        self.slots.bytes() + held(&self.rows) + self.word_bytes()
    }

    /// What all but its words count against a budget.
    pub(super) fn key_usage(&self) -> usize {
        self.slots.usage() + of_vec(&self.rows)
    }

    pub(super) fn word_bytes(&self) -> usize {
        self.rows.iter().map(IdSet::owned_bytes).chain(self.arenas.iter().map(held)).sum()
    }

    /// The key in a slot.
    #[inline]
    pub fn key(&self, slot: usize) -> &[u32] {
        self.slots.key(slot)
    }

    /// The row in a slot.
    #[inline]
    pub fn row(&self, slot: usize) -> &[Word] {
        self.rows[slot].words()
    }

    /// The row of a key; empty if the key is absent.
    #[inline]
    pub fn get(&self, key: &[u32]) -> &[Word] {
        self.slots.find(key).map_or(&[], |slot| self.row(slot))
    }

    /// Keys and rows, by slot.
    pub fn iter(&self) -> impl Iterator<Item = (&[u32], &[Word])> {
        (0..self.len()).map(|slot| (self.key(slot), self.row(slot)))
    }

    /// Counts the ids in all rows.
    pub fn count(&self) -> u64 {
        // Counting a word's bits is one instruction only where the wide kernels are compiled.
        let count = |part: &[IdSet]| {
            vector::widest(
                #[inline(always)]
                || {
                    part.iter()
                        .flat_map(IdSet::words)
                        .map(|&word| u64::from((word << 32).count_ones()))
                        .sum()
                },
            )
        };
        if self.words < 8 * PARALLEL_WORDS {
            count(&self.rows)
        } else {
            self.rows.par_chunks(self.len().div_ceil(64)).map(count).sum()
        }
    }

    /// Lets keys of one id be found without hashing, if all are below `most`. That takes time and
    /// room in proportion to the largest, so it is for tables that are about to be probed as often.
    #[inline]
    pub fn index_directly(&mut self, most: usize) {
        self.slots.index_directly(most);
    }

    /// Adds ids to the row of a key.
    #[inline]
    pub fn add(&mut self, key: &[u32], row: &[Word]) {
        if !row.is_empty() {
            self.note_growth();
            let slot = self.slot_for(key);
            if self.rows[slot].len() == 0 && row.len() > 1 {
                return self.start_row(slot, row);
            }
            self.words = self.words.wrapping_add_signed(grow(&mut self.rows[slot], row));
        }
    }

    /// Most rows of a round never grow, so they start side by side in an arena.
    fn start_row(&mut self, slot: usize, row: &[Word]) {
        let has_room = |arena: &Vec<Word>| arena.capacity() - arena.len() >= row.len();
        if !self.arenas.last().is_some_and(has_room) {
            self.arenas.push(Vec::with_capacity(self.words.clamp(64, ARENA_WORDS).max(row.len())));
        }
        let Some(arena) = self.arenas.last_mut() else { unreachable!("one was just added") };
        let start = arena.len();
        arena.extend_from_slice(row);
        // SAFETY: an arena only gains words within its capacity, so these stay where they are.
        self.rows[slot] = unsafe { IdSet::shared(&arena[start..]) };
        self.words += row.len();
    }

    /// The key's slot. If it is new its row is empty, and the caller must fill it.
    #[inline]
    fn slot_for(&mut self, key: &[u32]) -> usize {
        let slot = self.slots.insert(key);
        if slot == self.rows.len() {
            self.rows.push(IdSet::default());
        }
        slot
    }

    /// Adds all of another table with keys of the same width.
    pub fn add_all(&mut self, other: &Table) {
        assert!(other.is_empty() || other.width() == self.width(), "the keys are of one width");
        if other.len() < BATCH {
            return other.iter().for_each(|(key, row)| self.add(key, row));
        }
        let mut slots = Vec::with_capacity(other.len());
        for start in (0..other.len()).step_by(BATCH) {
            let batch = start..other.len().min(start + BATCH);
            batch.clone().for_each(|slot| self.slots.prefetch(other.key(slot)));
            slots.extend(batch.map(|slot| self.slot_for(other.key(slot)) as u32));
        }
        let targets = DisjointRows(self.rows.as_mut_ptr());
        let add_batch = |(slots, rows): (&[u32], &[IdSet])| {
            // SAFETY: each slot is in bounds. The keys of `other` differ, as `Slots` ensures, and
            // have this table's width, so their slots here differ too.
            unsafe { targets.grow(slots, rows) }
        };
        let added: isize = if other.words < PARALLEL_WORDS / 8 {
            slots.chunks(BATCH).zip(other.rows.chunks(BATCH)).map(add_batch).sum()
        } else {
            slots.par_chunks(BATCH).zip(other.rows.par_chunks(BATCH)).map(add_batch).sum()
        };
        self.words = self.words.wrapping_add_signed(added);
        self.note_growth();
    }

    /// Takes out the ids of another table with keys of the same width. Returns how many were here,
    /// and the slots that are left empty, ascending. The caller must [drop](Self::drop_slots) those.
    pub(super) fn subtract(&mut self, other: &Table) -> (u64, Vec<usize>) {
        let (mut removed, mut emptied, mut rest): (u64, Vec<usize>, Vec<Word>) = Default::default();
        for (key, gone) in other.iter() {
            let Some(slot) = self.slots.find(key) else { continue };
            rows::subtract(self.row(slot), gone, &mut rest);
            // The ids that go may leave their domain next, and no word may lie beyond that.
            while rest.pop_if(|last| rows::bits(*last) == 0).is_some() {}
            removed += rows::count(self.row(slot)) - rows::count(&rest);
            self.words -= self.row(slot).len();
            self.rows[slot] = IdSet::default();
            match rest.is_empty() {
                true => emptied.push(slot),
                false => self.words += grow(&mut self.rows[slot], &rest) as usize,
            }
        }
        emptied.sort_unstable();
        (removed, emptied)
    }

    /// Drops some ascending slots with empty rows. The last keys fill the gaps.
    pub(super) fn drop_slots(&mut self, emptied: &[usize]) {
        for &slot in emptied.iter().rev() {
            self.slots.swap_remove(slot);
            self.rows.swap_remove(slot);
        }
        self.note_loss();
    }

    /// Empties the table, in time proportional to its keys, and keeps its room.
    #[inline]
    pub fn clear(&mut self) {
        self.slots.clear();
        self.rows.clear();
        self.arenas.clear();
        self.words = 0;
        self.note_loss();
    }
}

/// Every key keeps its slot.
impl Clone for Table {
    fn clone(&self) -> Self {
        let long = || self.rows.iter().map(IdSet::words).filter(|words| words.len() > 1);
        let mut arena = Vec::with_capacity(long().map(<[Word]>::len).sum());
        long().for_each(|words| arena.extend_from_slice(words));
        let mut end = 0;
        let copy = |row: &IdSet| {
            let start = end;
            end += if row.len() > 1 { row.len() } else { 0 };
            // SAFETY: the new table keeps the arena's buffer unchanged for as long as the rows, and
            // a row of one word holds that itself.
            unsafe { IdSet::shared(if row.len() > 1 { &arena[start..end] } else { row.words() }) }
        };
        let rows: Vec<IdSet> = self.rows.iter().map(copy).collect();
        Self::of_rows(self.slots.clone(), rows, vec![arena], self.words)
    }
}

fn held<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}

/// Adds `new` to a row and returns the change in its length.
#[inline]
fn grow(row: &mut IdSet, new: &[Word]) -> isize {
    let before = row.len() as isize;
    row.union(new);
    row.len() as isize - before
}

/// Rows that several threads change, no two the same one.
struct DisjointRows(*mut IdSet);

// SAFETY: it only hands out pointers; `add_all` argues for their use.
unsafe impl Sync for DisjointRows {}

impl DisjointRows {
    /// Adds each of `new` to the row in its slot, and returns the change in their length.
    ///
    /// # Safety
    /// The slots must be in bounds, and no other thread may use them meanwhile.
    unsafe fn grow(&self, slots: &[u32], new: &[IdSet]) -> isize {
        // SAFETY: the caller vouches for the slots, and each reference ends before the next begins.
        let row = |slot: &u32| -> &mut IdSet { unsafe { &mut *self.0.add(*slot as usize) } };
        slots.iter().for_each(|slot| prefetch_ends(row(slot).words()));
        slots.iter().zip(new).map(|(slot, new)| grow(row(slot), new.words())).sum()
    }
}

impl std::fmt::Debug for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_map()
            .entries(self.iter().map(|(key, row)| (key, rows::ids(row).collect::<Vec<u32>>())))
            .finish()
    }
}
