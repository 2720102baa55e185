//! Numbers the distinct keys of a table in order of arrival.
//!
//! Invariants, on which `unsafe` and generated code rest: keys differ, each has `width` ids, and a
//! lookup holds only slots below `len`. No function here takes its caller's word for them.

use std::cmp::Ordering;
use std::sync::OnceLock;

use fixplan_values::budget::{of_hash_table, of_vec};

use crate::cache::prefetch;

/// Marks an id with no slot in a direct table.
pub const NO_SLOT: u32 = u32::MAX;
/// The multiplier of the hash of a key: 2^64 over the golden ratio.
pub const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;
/// The rotation of the hash of a key.
pub const HASH_ROTATION: u32 = 26;
/// So many slots and one more fit the low half of a bucket.
const MOST_KEYS: usize = (NO_SLOT / 2) as usize;

/// Generated code repeats this inline. Only the high half is well mixed, and only it is used.
#[inline]
pub(super) fn hash(key: &[u32]) -> u64 {
    key.iter().fold(0, |state, &id| {
        (state.rotate_left(HASH_ROTATION) ^ u64::from(id)).wrapping_mul(HASH_FACTOR)
    })
}

/// Keys of `width` ids, and a way from a key to its slot.
///
/// Keys of one id use `direct` while they are dense enough, and keys of none need no lookup. All
/// others use `buckets`: linear probing from the top bits of the hash, at most half full. While keys
/// of several ids arrive in ascending order, those are *deferred* until a lookup needs them.
#[derive(Debug, Default)]
pub(crate) struct Slots {
    width: usize,
    len: usize,
    /// The key of each slot, one after another.
    keys: Vec<u32>,
    /// The slot of each id. Empty while `buckets` is in use.
    direct: Vec<u32>,
    /// 0, or the high half of a hash above its slot plus one. Empty or a power of two long.
    buckets: Vec<u64>,
    /// Stands in for `buckets` while the keys ascend, since many tables are only ever scanned.
    deferred: Option<OnceLock<Vec<u64>>>,
    /// How long `direct` may be however few the keys.
    allowance: usize,
}

impl Slots {
    pub(crate) fn new(width: usize) -> Self {
        Self { width, deferred: (width > 1).then(OnceLock::new), ..Self::default() }
    }

    /// Slots for single ids, in the order given. Panics if one repeats.
    pub(super) fn of_ids(ids: Vec<u32>) -> Self {
        let mut slots = Self::unindexed(1, ids);
        slots.reindex();
        // Equal keys would find the same slot.
        let finds_itself = |slot| slots.find(slots.key(slot)) == Some(slot);
        let differ = slots.keys.is_sorted_by(|a, b| a < b) || (0..slots.len).all(finds_itself);
        assert!(differ, "the keys of a table differ");
        slots
    }

    /// Slots for keys of two ids, end to end. Panics unless they strictly ascend.
    pub(super) fn of_ascending_pairs(keys: Vec<u32>) -> Self {
        let (pairs, rest) = keys.as_chunks::<2>();
        let numbers = pairs.iter().map(|&[high, low]| u64::from(high) << 32 | u64::from(low));
        assert!(rest.is_empty() && numbers.is_sorted_by(|a, b| a < b), "the keys ascend");
        Self { deferred: Some(OnceLock::new()), ..Self::unindexed(2, keys) }
    }

    fn unindexed(width: usize, keys: Vec<u32>) -> Self {
        let len = keys.len() / width;
        assert!(len <= MOST_KEYS, "a table holds at most 2^31 keys");
        Self { width, len, keys, ..Self::default() }
    }

    #[inline]
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// The key of each slot, one after another.
    #[inline]
    pub(crate) fn keys(&self) -> &[u32] {
        &self.keys
    }

    /// The slot of each id, or [`NO_SLOT`]. Empty if keys are hashed.
    #[inline]
    pub(crate) fn direct(&self) -> &[u32] {
        &self.direct
    }

    /// The hash buckets, which are built now if they were deferred. Empty if keys are not hashed.
    #[inline]
    pub(crate) fn hashed(&self) -> &[u64] {
        match &self.deferred {
            Some(_) if self.len == 0 => &[],
            Some(deferred) => deferred.get_or_init(|| self.hash_all()),
            None => &self.buckets,
        }
    }

    /// The memory that it holds now.
    pub(super) fn bytes(&self) -> usize {
        let buckets = self.deferred.as_ref().and_then(OnceLock::get).unwrap_or(&self.buckets);
        (self.keys.capacity() + self.direct.capacity()) * size_of::<u32>()
            + buckets.capacity() * size_of::<u64>()
    }

    /// Its bytes, with those of a doubling that is near.
    pub(crate) fn usage(&self) -> usize {
        let buckets = of_hash_table(self.len, self.buckets_due() / 2, 14);
        of_vec(&self.keys) + of_vec(&self.direct) + buckets
    }

    /// The number of buckets, which a budget allows for even while they are deferred.
    pub(super) fn buckets_due(&self) -> usize {
        if self.deferred.is_some() { buckets_for(self.len) } else { self.buckets.len() }
    }

    /// Puts deferred buckets where changes and quick lookups find them.
    #[inline]
    fn settle(&mut self) {
        if let Some(deferred) = self.deferred.take() {
            self.buckets = deferred.into_inner().unwrap_or_else(|| self.hash_all());
        }
    }

    #[cold]
    fn hash_all(&self) -> Vec<u64> {
        const BATCH: usize = 64;
        let (mut buckets, mut batch) = (room_for(self.len), Vec::new());
        for first in (0..self.len).step_by(BATCH) {
            let bucket = |slot: usize| hash(self.key(slot)) >> 32 << 32 | (slot as u64 + 1);
            batch.clear();
            batch.extend((first..self.len.min(first + BATCH)).map(bucket));
            batch.iter().for_each(|new| prefetch(&buckets[(new >> shift(&buckets)) as usize]));
            place(&mut buckets, &batch);
        }
        buckets
    }

    #[inline]
    pub(crate) fn key(&self, slot: usize) -> &[u32] {
        &self.keys[slot * self.width..][..self.width]
    }

    #[inline]
    pub(crate) fn find(&self, key: &[u32]) -> Option<usize> {
        if !self.buckets.is_empty() {
            return self.probe(&self.buckets, key, hash(key)).ok();
        }
        match *key {
            [id] => self
                .direct
                .get(id as usize)
                .filter(|&&slot| slot != NO_SLOT)
                .map(|&slot| slot as usize),
            _ if self.deferred.is_some() && self.len > 0 => self.find_deferred(key),
            _ => (self.len > 0).then_some(0),
        }
    }

    #[inline(never)]
    fn find_deferred(&self, key: &[u32]) -> Option<usize> {
        self.probe(self.hashed(), key, hash(key)).ok()
    }

    /// Prefetches what a search for a key reads first.
    #[inline]
    pub(crate) fn prefetch(&self, key: &[u32]) {
        match key.first() {
            Some(&id) if self.buckets.is_empty() => {
                self.direct.get(id as usize).into_iter().for_each(prefetch)
            }
            Some(_) => prefetch(&self.buckets[(hash(key) >> shift(&self.buckets)) as usize]),
            None => {}
        }
    }

    /// The key's slot, or the empty bucket where it belongs.
    #[inline]
    fn probe(&self, buckets: &[u64], key: &[u32], hash: u64) -> Result<usize, usize> {
        let mut place = (hash >> shift(buckets)) as usize;
        loop {
            let bucket = buckets[place];
            if bucket == 0 {
                return Err(place);
            }
            let slot = bucket as u32 as usize - 1;
            if (bucket ^ hash) >> 32 == 0 && self.key(slot).iter().zip(key).all(|(a, b)| a == b) {
                return Ok(slot);
            }
            place = (place + 1) & (buckets.len() - 1);
        }
    }

    /// The key's slot: `len` as it was before the call, if the key is new.
    #[inline]
    pub(crate) fn insert(&mut self, key: &[u32]) -> usize {
        let slot = self.len;
        if !self.buckets.is_empty() {
            let hash = hash(key);
            let place = match self.probe(&self.buckets, key, hash) {
                Ok(known) => return known,
                Err(place) => place,
            };
            self.push(key);
            self.buckets[place] = hash >> 32 << 32 | (slot as u64 + 1);
            if self.len * 2 > self.buckets.len() {
                self.grow();
            }
        } else if let Some(deferred) = &self.deferred {
            let order = slot.checked_sub(1).map_or(Ordering::Less, |last| self.key(last).cmp(key));
            match order {
                Ordering::Equal => return slot - 1,
                Ordering::Less if deferred.get().is_none() => self.push(key),
                _ => return self.insert_deferred(key),
            }
        } else if let Some(known) = self.find(key) {
            return known;
        } else {
            self.push(key);
            match *key {
                [] => {}
                [id] if (id as usize) < self.direct.len() => self.direct[id as usize] = slot as u32,
                _ => self.reindex(),
            }
        }
        slot
    }

    #[cold]
    fn insert_deferred(&mut self, key: &[u32]) -> usize {
        self.settle();
        self.insert(key)
    }

    #[inline]
    fn push(&mut self, key: &[u32]) {
        assert!(self.len < MOST_KEYS, "a table holds at most 2^31 keys");
        assert!(key.len() == self.width, "a key has its table's width");
        key.iter().for_each(|&id| self.keys.push(id));
        self.len += 1;
    }

    /// The length that `direct` needs, if the keys suit it.
    fn direct_len(&self) -> Option<usize> {
        if self.width != 1 {
            return None;
        }
        let needed = self.keys.iter().max().map_or(0, |&id| id as usize + 1);
        (needed <= 32 * self.len + self.allowance.max(4096)).then_some(needed)
    }

    #[inline]
    pub(crate) fn index_directly(&mut self, most: usize) {
        if self.deferred.as_ref().is_some_and(|it| it.get().is_some()) {
            self.settle();
        }
        if self.width == 1 && most > 2 * self.allowance.max(4096) {
            self.allowance = most;
            if !self.buckets.is_empty() && self.direct_len().is_some() {
                self.reindex();
            }
        }
    }

    /// Builds the lookup that suits the keys, from the keys.
    #[cold]
    fn reindex(&mut self) {
        if let Some(needed) = self.direct_len() {
            self.buckets = Vec::new();
            self.direct = vec![NO_SLOT; needed.max(2 * self.direct.len())];
            for (slot, &id) in self.keys.iter().enumerate() {
                self.direct[id as usize] = slot as u32;
            }
        } else {
            self.direct = Vec::new();
            self.buckets = self.hash_all();
        }
    }

    #[cold]
    fn grow(&mut self) {
        if self.direct_len().is_some() {
            return self.reindex();
        }
        let old = std::mem::replace(&mut self.buckets, room_for(self.len));
        place(&mut self.buckets, &old);
    }

    /// Forgets the key in a slot, and moves the last key there.
    pub(super) fn swap_remove(&mut self, slot: usize) {
        self.settle();
        let (last, width) = (self.len - 1, self.width);
        if !self.buckets.is_empty() {
            let place = self.bucket_of(last);
            let hole = self.bucket_of(slot);
            self.buckets[place] = self.buckets[place] >> 32 << 32 | (slot as u64 + 1);
            self.close(hole);
        } else if width == 1 {
            self.direct[self.keys[last] as usize] = slot as u32;
            self.direct[self.keys[slot] as usize] = NO_SLOT;
        }
        self.keys.copy_within(last * width.., slot * width);
        self.keys.truncate(last * width);
        self.len = last;
    }

    fn bucket_of(&self, slot: usize) -> usize {
        let mut place = (hash(self.key(slot)) >> shift(&self.buckets)) as usize;
        while self.buckets[place] as u32 != slot as u32 + 1 {
            place = (place + 1) & (self.buckets.len() - 1);
        }
        place
    }

    /// Empties a bucket, and moves back the later ones that a search would no longer reach.
    fn close(&mut self, mut hole: usize) {
        let (mask, mut next) = (self.buckets.len() - 1, hole);
        loop {
            next = (next + 1) & mask;
            let bucket = self.buckets[next];
            if bucket == 0 {
                self.buckets[hole] = 0;
                return;
            }
            let home = (bucket >> shift(&self.buckets)) as usize;
            if next.wrapping_sub(home) & mask >= next.wrapping_sub(hole) & mask {
                self.buckets[std::mem::replace(&mut hole, next)] = bucket;
            }
        }
    }

    /// Forgets the keys, in time proportional to their number.
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.deferred = self.deferred.take().map(|_| OnceLock::new());
        if !self.direct.is_empty() {
            self.keys.iter().for_each(|&id| self.direct[id as usize] = NO_SLOT);
        } else if self.buckets.len() > 16 * (self.len + 1) {
            self.buckets = room_for(self.len);
        } else {
            self.buckets.fill(0);
        }
        self.keys.clear();
        self.len = 0;
    }
}

/// Empty buckets for so many keys.
fn room_for(keys: usize) -> Vec<u64> {
    vec![0; buckets_for(keys)]
}

fn buckets_for(keys: usize) -> usize {
    (keys * 2 + 1).next_power_of_two().max(16)
}

/// How far to shift a hash to get its first bucket.
#[inline]
pub(crate) fn shift(buckets: &[u64]) -> u32 {
    (buckets.len() as u64).leading_zeros() + 1
}

/// Enters the buckets of keys that are not there yet.
fn place(buckets: &mut [u64], new: &[u64]) {
    let (shift, mask) = (shift(buckets), buckets.len() - 1);
    for &bucket in new.iter().filter(|&&bucket| bucket != 0) {
        let mut place = (bucket >> shift) as usize;
        while buckets[place] != 0 {
            place = (place + 1) & mask;
        }
        buckets[place] = bucket;
    }
}
