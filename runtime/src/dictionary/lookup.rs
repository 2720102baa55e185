//! The way from a value to its id.
//!
//! An id is in exactly one place: in a direct table if its value lies in that table's *window*, and
//! in hash buckets otherwise. Each function takes the dictionary's values.

use std::hash::BuildHasher;

use fixplan_values::buckets::{self, Buckets};
use fixplan_values::budget::of_vec;
use foldhash::quality::RandomState;

use super::MISSING;

#[derive(Clone, Debug, Default)]
pub(super) struct Lookup {
    /// The value of `table[0]`. The window may wrap around, as it does from -1 to 0.
    base: u64,
    table: Vec<u32>,
    buckets: Buckets,
    /// How many ids are in those.
    outside: usize,
    hasher: RandomState,
}

/// The longest direct table that counts as compact for so many values.
fn longest_table(values: usize) -> u64 {
    4 * values as u64 + 4096
}

impl Lookup {
    #[cold]
    pub(super) fn of(values: &[u64]) -> Self {
        Self::for_searches(values, 0)
    }

    /// One that is dropped after so many searches, which pay for a longer table.
    pub(super) fn for_searches(values: &[u64], searches: usize) -> Self {
        let mut lookup = Self::default();
        // Seen from one of them, close values are close wherever their type wraps.
        let Some(&first) = values.first() else { return lookup };
        let offsets = values.iter().map(|value| value.wrapping_sub(first) as i64);
        let (least, most) = offsets.fold((0, 0), |(a, b), it: i64| (it.min(a), it.max(b)));
        if most.abs_diff(least) < longest_table(values.len().max(searches.min(4 * values.len()))) {
            lookup.base = first.wrapping_add_signed(least);
            lookup.table = vec![MISSING; most.abs_diff(least) as usize + 1];
            for (&value, id) in values.iter().zip(0..) {
                lookup.table[value.wrapping_sub(lookup.base) as usize] = id;
            }
        } else {
            lookup.outside = values.len();
            lookup.buckets = Buckets::of_all(values.len(), |id| lookup.hash(values[id]));
        }
        lookup
    }

    #[inline]
    pub(super) fn window(&self) -> (u64, &[u32]) {
        (self.base, &self.table)
    }

    /// What it counts against a budget.
    pub(super) fn usage(&self) -> usize {
        of_vec(&self.table) + buckets::usage(self.outside, self.buckets.len())
    }

    #[inline]
    fn hash(&self, value: u64) -> u64 {
        self.hasher.hash_one(value)
    }

    /// The place of a value in the direct table.
    #[inline]
    fn slot(&self, value: u64) -> Option<usize> {
        let offset = value.wrapping_sub(self.base);
        (offset < self.table.len() as u64).then_some(offset as usize)
    }

    #[inline]
    pub(super) fn find(&self, value: u64, values: &[u64]) -> Option<u32> {
        match self.slot(value) {
            Some(slot) => Some(self.table[slot]).filter(|&id| id != MISSING),
            None if self.outside == 0 => None,
            None => {
                let found = self.buckets.find(self.hash(value), |id| values[id] == value);
                found.ok().map(|id| id as u32)
            }
        }
    }

    /// Asks for the bucket of a value.
    #[inline]
    pub(super) fn prefetch(&self, value: u64) {
        self.buckets.prefetch(self.hash(value));
    }

    /// Enters the last of the values, which is new.
    #[inline]
    pub(super) fn add_last(&mut self, values: &[u64]) {
        let (id, value) = (values.len() - 1, values[values.len() - 1]);
        if self.slot(value).is_none() {
            self.widen_towards(value, values);
        }
        match self.slot(value) {
            Some(slot) => self.table[slot] = id as u32,
            None if self.buckets.have_room(self.outside + 1, values.len()) => self.put(id, value),
            // The window may lie in the wrong place, and this is the time to look.
            None if 4 * self.outside >= values.len() => {
                *self = Self::default();
                *self = Self::of(values);
            }
            None => {
                self.sweep(values);
                self.put(id, value);
            }
        }
    }

    /// The same, where there is no window and none is wanted.
    #[inline]
    pub(super) fn hash_last(&mut self, values: &[u64]) {
        if self.buckets.have_room(values.len(), values.len()) {
            return self.put(values.len() - 1, values[values.len() - 1]);
        }
        (self.buckets, self.outside) = (Buckets::default(), values.len());
        self.buckets = Buckets::of_all(values.len(), |id| self.hash(values[id]));
    }

    #[inline]
    fn put(&mut self, id: usize, value: u64) {
        self.outside += 1;
        _ = self.buckets.find(self.hash(value), |_| false).map_err(|at| self.buckets.put(at, id));
    }

    /// Moves the ids in the buckets into the window, if that now covers them, or into new buckets with
    /// room for one more. It takes time in proportion to those ids alone.
    #[cold]
    fn sweep(&mut self, values: &[u64]) {
        let mut ids: Vec<u32> =
            std::mem::take(&mut self.buckets).numbers().map(|id| id as u32).collect();
        ids.retain(|&id| self.slot(values[id as usize]).map(|at| self.table[at] = id).is_none());
        self.outside = ids.len();
        self.buckets = Buckets::with_room(ids.len() + 1, values.len());
        self.buckets.put_all(ids.iter().map(|&id| id as usize), |id| self.hash(values[id]));
    }

    pub(super) fn remove(&mut self, id: usize, values: &[u64]) {
        if let Some(slot) = self.slot(values[id]) {
            self.table[slot] = MISSING;
        } else {
            self.buckets.remove(id, |id| self.hasher.hash_one(values[id]));
            self.outside -= 1;
        }
    }

    /// Extends the window over `value` if it stays compact.
    ///
    /// The window grows by a quarter at least, which bounds how often the buckets are swept. It grows
    /// further only for enough values outside it, so that one far constant of a goal costs little.
    fn widen_towards(&mut self, value: u64, values: &[u64]) {
        if self.table.is_empty() {
            if self.outside > 0 {
                return;
            }
            self.base = value;
        }
        let old = self.table.len() as u64;
        let above = (value.wrapping_sub(self.base) - old).saturating_add(1);
        let below = if old == 0 { u64::MAX } else { self.base.wrapping_sub(value) };
        let extra = above.min(below).max(old / 4).max(64);
        if old.saturating_add(extra) > longest_table(values.len() - self.outside)
            || extra > old / 4 + longest_table(self.outside)
        {
            return;
        }
        self.table.resize((old + extra) as usize, MISSING);
        if below < above {
            self.table.rotate_right(extra as usize);
            self.base = self.base.wrapping_sub(extra);
        }
        if self.outside > 0 {
            self.sweep(values);
        }
    }
}
