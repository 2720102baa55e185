//! A hash table of numbers, whose items lie elsewhere.
//!
//! A bucket has 32 bits: 0, or an item's number plus one below a *tag*, which is as much of the hash
//! as there is room for. A search goes on linearly from the bucket that the top of the hash names, and
//! reads only the items whose tags agree. Only the high half of a hash is used.

use std::sync::atomic::{AtomicU32, Ordering};

use crate::cache::prefetch_atomic;

/// So many items are hashed before any of them is placed, so that their cache misses overlap.
const BATCH: usize = 32;

/// None at all, or a power of two of them, of which at most half should be in use.
///
/// One thread may [`put`](Self::put) while others search.
#[derive(Debug, Default)]
pub struct Buckets {
    all: Box<[AtomicU32]>,
    /// The bits of a bucket that are not its tag.
    mask: u32,
}

/// The empty bucket at which a search ended.
#[derive(Clone, Copy, Debug)]
pub struct Vacancy {
    place: usize,
    tag: u32,
}

impl Clone for Buckets {
    fn clone(&self) -> Self {
        let copy = |bucket: &AtomicU32| AtomicU32::new(bucket.load(Ordering::Acquire));
        Self { all: self.all.iter().map(copy).collect(), mask: self.mask }
    }
}

impl Buckets {
    /// How many buckets so many items get.
    pub fn count_for(items: usize) -> usize {
        (2 * items as u64 + 1).next_power_of_two().clamp(16, 1 << 32) as usize
    }

    /// Empty ones for so many items, with numbers below `end`, which is at least as many.
    pub fn with_room(items: usize, end: usize) -> Self {
        let all = (0..Self::count_for(items)).map(|_| AtomicU32::new(0)).collect();
        Self { all, mask: (Self::count_for(end) - 1) as u32 }
    }

    /// Those of the items numbered `0..items`, which differ.
    #[cold]
    pub fn of_all(items: usize, hash_of: impl Fn(usize) -> u64) -> Self {
        let buckets = Self::with_room(items, items);
        buckets.put_all(0..items, hash_of);
        buckets
    }

    /// The buckets themselves, for generated code. Those of [`Self::of_all`] have as many bits for a
    /// number as a place among them has.
    #[inline]
    pub fn as_slice(&self) -> &[AtomicU32] {
        &self.all
    }

    /// How many buckets there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.all.len()
    }

    /// Whether there are none, so that nothing can be searched for.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// The memory that they hold.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.all)
    }

    /// Whether they suit so many items with numbers below `end`.
    #[inline]
    pub fn have_room(&self, items: usize, end: usize) -> bool {
        (2 * items <= self.len() || self.len() as u64 == 1 << 32) && end <= self.mask as usize
    }

    /// The numbers that they hold, in no order.
    pub fn numbers(&self) -> impl Iterator<Item = usize> {
        let each = self.all.iter().map(|bucket| bucket.load(Ordering::Acquire) & self.mask);
        each.filter_map(|number| (number as usize).checked_sub(1))
    }

    #[inline(always)]
    fn start(&self, hash: u64) -> Vacancy {
        let wide = (hash >> 32) * self.len() as u64;
        Vacancy { place: (wide >> 32) as usize, tag: wide as u32 & !self.mask }
    }

    /// Asks for what a search reads first.
    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        self.all.get(self.start(hash).place).into_iter().for_each(prefetch_atomic);
    }

    /// The number of the item that has this hash and `is_it`.
    #[inline(always)]
    pub fn find(&self, hash: u64, is_it: impl Fn(usize) -> bool) -> Result<usize, Vacancy> {
        self.search(hash, is_it).map(|(number, _)| number)
    }

    /// With the place of its bucket.
    #[inline(always)]
    fn search(&self, hash: u64, is_it: impl Fn(usize) -> bool) -> Result<(usize, usize), Vacancy> {
        let mut at = self.start(hash);
        loop {
            let bucket = self.all[at.place].load(Ordering::Acquire);
            if bucket == 0 {
                return Err(at);
            }
            let number = (bucket ^ at.tag).wrapping_sub(1);
            if number < self.mask && is_it(number as usize) {
                return Ok((number as usize, at.place));
            }
            at.place = (at.place + 1) & (self.len() - 1);
        }
    }

    /// Enters a new item where the search for it ended. They must [have room](Self::have_room).
    #[inline(always)]
    pub fn put(&self, at: Vacancy, number: usize) {
        self.all[at.place].store(at.tag | (number as u32 + 1), Ordering::Release);
    }

    /// Enters items that are not there yet.
    pub fn put_all(&self, numbers: impl Iterator<Item = usize>, hash_of: impl Fn(usize) -> u64) {
        let (mut numbers, mut batch) = (numbers.fuse(), [(0, 0); BATCH]);
        loop {
            let mut len = 0;
            for (entry, number) in batch.iter_mut().zip(&mut numbers) {
                (*entry, len) = ((number, hash_of(number)), len + 1);
                self.prefetch(entry.1);
            }
            for &(number, hash) in &batch[..len] {
                _ = self.find(hash, |_| false).map_err(|at| self.put(at, number));
            }
            if len < BATCH {
                return;
            }
        }
    }

    /// Gives an item another number.
    pub fn renumber(&mut self, hash: u64, old: usize, new: usize) {
        if let Ok((_, place)) = self.search(hash, |number| number == old) {
            self.put(Vacancy { place, ..self.start(hash) }, new);
        }
    }

    /// Takes an item out, and moves back the later ones that a search would no longer reach.
    pub fn remove(&mut self, number: usize, hash_of: impl Fn(usize) -> u64) {
        let Ok((_, mut hole)) = self.search(hash_of(number), |it| it == number) else { return };
        let (last, mut next) = (self.len() - 1, hole);
        loop {
            next = (next + 1) & last;
            let bucket = *self.all[next].get_mut();
            if bucket == 0 {
                *self.all[hole].get_mut() = 0;
                return;
            }
            let home = self.start(hash_of((bucket & self.mask) as usize - 1)).place;
            if next.wrapping_sub(home) & last >= next.wrapping_sub(hole) & last {
                *self.all[std::mem::replace(&mut hole, next)].get_mut() = bucket;
            }
        }
    }

    /// Empties them, in time proportional to the `items` that they hold.
    #[inline]
    pub fn clear(&mut self, items: usize) {
        if self.len() > 16 * (items + 1) {
            *self = Self::with_room(items, items);
        } else {
            self.all.iter_mut().for_each(|bucket| *bucket.get_mut() = 0);
        }
    }
}

/// What so many buckets with so many items count against a budget. If they may double before the next
/// review, they count as doubled.
pub fn usage(items: usize, buckets: usize) -> usize {
    let due = if buckets == 0 { 0 } else { Buckets::count_for(items + items / 16).max(buckets) };
    due * size_of::<u32>()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn items_are_found_after_others_have_left_their_crowd() {
        for spread in [0, 1 << 32, 1 << 58, 0x9E37_79B9_7F4A_7C15] {
            let hash_of = |number: usize| (number as u64 / 2).wrapping_mul(spread) ^ u64::MAX;
            let mut buckets = Buckets::with_room(60, 6000);
            let mut held: BTreeSet<usize> = (0..60).map(|it| it * 97).collect();
            buckets.put_all(held.iter().copied(), hash_of);
            for gone in (0..60).map(|it| it * 7 % 60 * 97) {
                buckets.remove(gone, hash_of);
                held.remove(&gone);
                assert_eq!(buckets.numbers().collect::<BTreeSet<_>>(), held);
                for number in (0..60).map(|it| it * 97) {
                    let found = buckets.find(hash_of(number), |it| it == number);
                    assert_eq!(found.ok(), held.get(&number).copied());
                }
            }
        }
    }
}
