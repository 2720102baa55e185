//! The values of one domain, renumbered to dense 32-bit ids.
//!
//! A value's id is in exactly one place: in a direct table if the value lies in that table's
//! window, and in a hash table otherwise.

mod distinct;
mod scrambled;

use std::fmt;
use std::hash::BuildHasher;

use fixplan_values::Type;
use fixplan_values::budget::{Charge, of_hash_table, of_vec};
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use self::distinct::Numbering;
use crate::column::{RawColumn, join};
use crate::parallel::prelude::*;

/// In the direct table, marks a value that has no id.
pub const MISSING: u32 = u32::MAX;

/// The most ids that a dictionary gives out. Every id is less than this.
pub const MOST_IDS: usize = 1 << 31;

/// Fewer values than this are not worth handing to another thread.
const GRAIN: usize = 1 << 16;

/// A domain has more than [`MOST_IDS`] distinct values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyValues;

impl fmt::Display for TooManyValues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "columns that join with each other hold more than {MOST_IDS} distinct values")
    }
}

impl std::error::Error for TooManyValues {}

/// A one-to-one map between values and the ids `0..len`.
#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    values: Vec<u64>,
    /// The value of `table[0]`. The window may wrap around, as it does from -1 to 0.
    base: u64,
    table: Vec<u32>,
    /// The ids of the values outside the window, hashed by value.
    outside: HashTable<u32>,
    hasher: RandomState,
    charge: Charge,
}

/// The longest direct table that counts as compact for so many values.
fn longest_table(values: usize) -> u64 {
    16 * values as u64 + 4096
}

/// Maps values to keys whose unsigned order is the order of the values.
#[inline]
pub(crate) fn order_key(kind: Type, value: u64) -> u64 {
    match kind {
        Type::Unsigned | Type::Symbol | Type::Record => value,
        Type::Float if value >> 63 == 1 => !value,
        Type::Number | Type::Float => value ^ (1 << 63),
    }
}

/// Undoes [`order_key`].
#[inline]
pub(crate) fn value_of_key(kind: Type, key: u64) -> u64 {
    match kind {
        Type::Unsigned | Type::Symbol | Type::Record => key,
        Type::Float if key >> 63 == 0 => !key,
        Type::Number | Type::Float => key ^ (1 << 63),
    }
}

impl Dictionary {
    /// Numbers the distinct values of `columns` in ascending order, symbols by symbol number. Many
    /// values that look like hashes are numbered as they come instead.
    pub fn build(kind: Type, columns: &[&RawColumn]) -> Result<Dictionary, TooManyValues> {
        let mut dictionary = Dictionary::default();
        match distinct::values(kind, columns) {
            Numbering::Ascending(values) if values.len() > MOST_IDS => return Err(TooManyValues),
            Numbering::Ascending(values) => {
                dictionary.values = values;
                dictionary.index_values();
            }
            Numbering::AsMet(values) => {
                dictionary.outside = HashTable::with_capacity(values.len());
                values.into_iter().try_for_each(|value| dictionary.intern(value).map(drop))?;
            }
        }
        dictionary.note_growth();
        Ok(dictionary)
    }

    /// The id of each value of `column`, in the column's own memory. Each must have one.
    pub fn encode(&self, column: RawColumn) -> Vec<u32> {
        let (mut low, high) = column.into_halves();
        if self.len() <= low.len() && self.is_consecutive() {
            let base = self.base as u32;
            debug_assert!(
                low.iter().all(|low: &u32| (low.wrapping_sub(base) as usize) < self.len())
            );
            if base != 0 {
                low.iter_mut().for_each(|low| *low = low.wrapping_sub(base));
            }
        } else if low.len() < 2 * GRAIN {
            self.encode_halves(&mut low, &high);
        } else {
            low.par_chunks_mut(GRAIN).enumerate().for_each(|(n, low)| {
                self.encode_halves(low, high.get(n * GRAIN..).unwrap_or_default());
            });
        }
        low
    }

    /// The id of `value`, if it has one.
    #[inline]
    pub fn find(&self, value: u64) -> Option<u32> {
        match slot(self.base, self.table.len(), value) {
            Some(slot) => Some(self.table[slot]).filter(|&id| id != MISSING),
            None => self.find_outside(value),
        }
    }

    /// The id of `value`, which is the next free one if the value is new.
    ///
    /// A new value may move the memory of [`values`](Self::values) and [`window`](Self::window).
    #[inline]
    pub fn intern(&mut self, value: u64) -> Result<u32, TooManyValues> {
        self.find(value).map_or_else(|| self.add(value), Ok)
    }

    /// Forgets the ids from `len` on, and gives their memory back if they were most.
    pub fn truncate(&mut self, len: usize) {
        if self.charge.has_halved(len) {
            let values = std::mem::take(self).values;
            return values[..len].iter().for_each(|&value: &u64| _ = self.add(value));
        }
        for (id, value) in (len as u32..).zip(self.values.drain(len..)) {
            if let Some(slot) = slot(self.base, self.table.len(), value) {
                self.table[slot] = MISSING;
            } else if let Ok(entry) =
                self.outside.find_entry(self.hasher.hash_one(value), |&other| other == id)
            {
                entry.remove();
            }
        }
    }

    /// The value of each id.
    pub fn values(&self) -> &[u64] {
        &self.values
    }

    /// How many ids there are.
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there are no ids.
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// A base and a direct table, which may be empty, for generated code to read.
    ///
    /// Where `value.wrapping_sub(base)` is an index of the table, that entry is the value's id or
    /// [`MISSING`]. Any other value takes a call of [`find`](Self::find).
    pub fn window(&self) -> (u64, &[u32]) {
        (self.base, &self.table)
    }

    /// Builds both tables from `values`, which are ascending.
    fn index_values(&mut self) {
        let (Some(&first), Some(&last)) = (self.values.first(), self.values.last()) else { return };
        let reach = last.wrapping_sub(first);
        if reach < longest_table(self.len()) {
            self.base = first;
            self.table = vec![MISSING; reach as usize + 1];
            for (&value, id) in self.values.iter().zip(0..) {
                self.table[value.wrapping_sub(first) as usize] = id;
            }
        } else {
            self.outside = HashTable::with_capacity(self.len());
            (0..self.len() as u32).for_each(|id| self.place(id));
        }
    }

    /// Whether each id is its value less the base.
    fn is_consecutive(&self) -> bool {
        self.table.len() == self.len() && self.table.iter().copied().eq(0..self.len() as u32)
    }

    fn encode_halves(&self, low: &mut [u32], high: &[u32]) {
        let id = |value: u64| self.find(value).expect("the dictionary holds the column's values");
        if high.is_empty() {
            let (base, table) = self.window();
            for low in low {
                *low = match slot(base, table.len(), u64::from(*low)) {
                    Some(slot) if table[slot] != MISSING => table[slot],
                    _ => id(u64::from(*low)),
                };
            }
        } else {
            for (low, &high) in low.iter_mut().zip(high) {
                *low = id(join(*low, high));
            }
        }
    }

    #[inline]
    fn find_outside(&self, value: u64) -> Option<u32> {
        let matches = |&id: &u32| self.values[id as usize] == value;
        self.outside.find(self.hasher.hash_one(value), matches).copied()
    }

    fn add(&mut self, value: u64) -> Result<u32, TooManyValues> {
        if self.len() == MOST_IDS {
            return Err(TooManyValues);
        }
        if slot(self.base, self.table.len(), value).is_none() {
            self.widen_towards(value);
        }
        let id = self.len() as u32;
        self.values.push(value);
        self.place(id);
        self.note_growth();
        Ok(id)
    }

    #[inline]
    fn note_growth(&mut self) {
        if self.charge.is_due(self.len()) {
            let outside = of_hash_table(self.outside.len(), self.outside.capacity(), 4);
            self.charge.review(self.len(), of_vec(&self.values) + of_vec(&self.table) + outside);
        }
    }

    /// Enters an id in the table where its value belongs.
    #[inline]
    fn place(&mut self, id: u32) {
        let value = self.values[id as usize];
        if let Some(slot) = slot(self.base, self.table.len(), value) {
            self.table[slot] = id;
        } else {
            let hash = |&id: &u32| self.hasher.hash_one(self.values[id as usize]);
            self.outside.insert_unique(hash(&id), id, hash);
        }
    }

    /// Extends the window over `value` if it stays compact.
    ///
    /// The window at least doubles, which bounds how often the hash table is swept. It grows
    /// further only for enough values outside it, so that one far constant of a goal costs little.
    fn widen_towards(&mut self, value: u64) {
        if self.table.is_empty() {
            self.base = value;
        }
        let old = self.table.len() as u64;
        let above = (value.wrapping_sub(self.base) - old).saturating_add(1);
        let below = if old == 0 { u64::MAX } else { self.base.wrapping_sub(value) };
        let extra = above.min(below).max(old).max(64);
        if old.saturating_add(extra) > longest_table(self.len())
            || extra > old + longest_table(self.outside.len())
        {
            return;
        }
        self.table.resize((old + extra) as usize, MISSING);
        if below < above {
            self.table.rotate_right(extra as usize);
            self.base = self.base.wrapping_sub(extra);
        }
        self.outside.retain(|&mut id| {
            let slot = slot(self.base, self.table.len(), self.values[id as usize]);
            slot.map(|slot| self.table[slot] = id).is_none()
        });
    }
}

/// The index of `value` in a window of `len` values from `base`.
#[inline]
fn slot(base: u64, len: usize, value: u64) -> Option<usize> {
    let offset = value.wrapping_sub(base);
    (offset < len as u64).then_some(offset as usize)
}
