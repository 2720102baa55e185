//! Numbers the distinct keys of a table in order of arrival.
//!
//! Invariants, on which `unsafe` and generated code rest: keys differ, each has `width` ids, and a
//! lookup holds only slots below `len`. No function here takes its caller's word for them.

use std::cmp::Ordering;
use std::sync::OnceLock;

use fixplan_values::buckets::{self, Buckets, Vacancy};
use fixplan_values::budget::of_vec;
use fixplan_values::cache::prefetch;

/// Marks an id with no slot in a direct table.
pub const NO_SLOT: u32 = u32::MAX;
/// The multiplier of the hash of a key: 2^64 over the golden ratio.
pub const HASH_FACTOR: u64 = 0x9e37_79b9_7f4a_7c15;
/// The rotation of the hash of a key.
pub const HASH_ROTATION: u32 = 26;
/// A table of single ids has a direct lookup this long, however few its keys.
const FREE_DIRECT: usize = 512;
/// So many slots and one more fit a bucket.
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
/// others use `buckets`. While keys of several ids arrive in ascending order, those are *deferred*
/// until a lookup needs them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Slots {
    width: usize,
    len: usize,
    /// The key of each slot, one after another.
    keys: Vec<u32>,
    /// The slot of each id. Empty while `buckets` is in use.
    direct: Vec<u32>,
    /// Empty while `direct` is in use.
    buckets: Buckets,
    /// Stands in for `buckets` while the keys ascend, since many tables are only ever scanned.
    deferred: Option<OnceLock<Buckets>>,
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
    pub(crate) fn hashed(&self) -> &Buckets {
        match &self.deferred {
            Some(deferred) if self.len > 0 => deferred.get_or_init(|| self.hash_all()),
            _ => &self.buckets,
        }
    }

    /// The memory that it holds now.
    pub(super) fn bytes(&self) -> usize {
        let buckets = self.deferred.as_ref().and_then(OnceLock::get).unwrap_or(&self.buckets);
        (self.keys.capacity() + self.direct.capacity()) * size_of::<u32>() + buckets.bytes()
    }

    /// Its bytes, with those of a doubling that is near.
    pub(crate) fn usage(&self) -> usize {
        of_vec(&self.keys) + of_vec(&self.direct) + buckets::usage(self.len, self.buckets_due())
    }

    /// The number of buckets, which a budget allows for even while they are deferred.
    pub(super) fn buckets_due(&self) -> usize {
        if self.deferred.is_some() { Buckets::count_for(self.len) } else { self.buckets.len() }
    }

    /// Puts deferred buckets where changes and quick lookups find them.
    #[inline]
    fn settle(&mut self) {
        if let Some(deferred) = self.deferred.take() {
            self.buckets = deferred.into_inner().unwrap_or_else(|| self.hash_all());
        }
    }

    fn hash_all(&self) -> Buckets {
        Buckets::of_all(self.len, |slot| hash(self.key(slot)))
    }

    #[inline]
    pub(crate) fn key(&self, slot: usize) -> &[u32] {
        &self.keys[slot * self.width..][..self.width]
    }

    #[inline]
    pub(crate) fn find(&self, key: &[u32]) -> Option<usize> {
        if !self.buckets.is_empty() {
            return self.probe(&self.buckets, key).ok();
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
        self.probe(self.hashed(), key).ok()
    }

    /// Prefetches what a search for a key reads first.
    #[inline]
    pub(crate) fn prefetch(&self, key: &[u32]) {
        match key.first() {
            Some(&id) if self.buckets.is_empty() => {
                self.direct.get(id as usize).into_iter().for_each(prefetch)
            }
            Some(_) => self.buckets.prefetch(hash(key)),
            None => {}
        }
    }

    /// The slot that a search for a hashed key reads first, found without reading any key.
    #[inline]
    pub(super) fn likely(&self, key: &[u32]) -> Option<usize> {
        self.is_hashed().then(|| self.buckets.find(hash(key), |_| true).ok())?
    }

    /// Whether its keys are in buckets that are not deferred.
    #[inline]
    pub(super) fn is_hashed(&self) -> bool {
        !self.buckets.is_empty()
    }

    /// The key's slot, or the empty bucket where it belongs.
    #[inline]
    fn probe(&self, buckets: &Buckets, key: &[u32]) -> Result<usize, Vacancy> {
        buckets.find(hash(key), |slot| self.key(slot).iter().zip(key).all(|(a, b)| a == b))
    }

    /// The key's slot: `len` as it was before the call, if the key is new.
    #[inline]
    pub(crate) fn insert(&mut self, key: &[u32]) -> usize {
        let slot = self.len;
        if !self.buckets.is_empty() {
            let vacancy = match self.probe(&self.buckets, key) {
                Ok(known) => return known,
                Err(vacancy) => vacancy,
            };
            self.push(key);
            match self.buckets.have_room(self.len, self.len) {
                true => self.buckets.put(vacancy, slot),
                false => self.reindex(),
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
        (needed <= 32 * self.len + self.allowance.max(FREE_DIRECT)).then_some(needed)
    }

    #[inline]
    pub(crate) fn index_directly(&mut self, most: usize) {
        if self.deferred.as_ref().is_some_and(|it| it.get().is_some()) {
            self.settle();
        }
        if self.width == 1 && most > 2 * self.allowance.max(FREE_DIRECT) {
            self.allowance = most;
            if !self.buckets.is_empty() && self.direct_len().is_some() {
                self.reindex();
            }
        }
    }

    /// Builds the lookup that suits the keys, from the keys.
    #[cold]
    fn reindex(&mut self) {
        self.buckets = Buckets::default();
        if let Some(needed) = self.direct_len() {
            self.direct = vec![NO_SLOT; needed.max(2 * self.direct.len())];
            for (slot, &id) in self.keys.iter().enumerate() {
                self.direct[id as usize] = slot as u32;
            }
        } else {
            self.direct = Vec::new();
            self.buckets = self.hash_all();
        }
    }

    /// Forgets the key in a slot, and moves the last key there.
    pub(super) fn swap_remove(&mut self, slot: usize) {
        self.settle();
        let (last, width) = (self.len - 1, self.width);
        if !self.buckets.is_empty() {
            let hash_of = |slot: usize| hash(&self.keys[slot * width..][..width]);
            self.buckets.remove(slot, hash_of);
            self.buckets.renumber(hash_of(last), last, slot);
        } else if width == 1 {
            self.direct[self.keys[last] as usize] = slot as u32;
            self.direct[self.keys[slot] as usize] = NO_SLOT;
        }
        self.keys.copy_within(last * width.., slot * width);
        self.keys.truncate(last * width);
        self.len = last;
    }

    /// Forgets the keys, in time proportional to their number.
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.deferred = self.deferred.take().map(|_| OnceLock::new());
        if !self.direct.is_empty() {
            self.keys.iter().for_each(|&id| self.direct[id as usize] = NO_SLOT);
        } else {
            self.buckets.clear(self.len);
        }
        self.keys.clear();
        self.len = 0;
    }
}
