//! Interners that several threads add to at once, and that are read with no lock.

mod pool;
mod slices;

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

pub use self::pool::Pool;
use crate::budget::Tally;

/// Threads seldom wait for the same one of this many indexes.
const SHARDS: usize = 16;

/// Distinct values, numbered from 0. They never move.
#[derive(Debug)]
pub struct Interner<T> {
    /// Chunk `n` has room for `2^n` values.
    chunks: [OnceLock<Box<[OnceLock<T>]>>; 32],
    shards: [Shard; SHARDS],
    len: AtomicUsize,
    tally: Tally,
    hasher: RandomState,
}

/// Each has a cache line of its own.
#[derive(Debug, Default)]
#[repr(align(64))]
struct Shard(Mutex<HashTable<Entry>>);

/// Carries its hash, so that a table grows without reading any value.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    pub(crate) place: u32,
    pub(crate) hash: u32,
}

/// A table reads both the lowest and the highest bits of a 64-bit hash.
#[inline]
pub(crate) fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        let (chunks, shards, len, tally, hasher) = Default::default();
        Self { chunks, shards, len, tally, hasher }
    }
}

impl<T> Interner<T> {
    /// What a value takes beside its contents: its cell and its entry, and the next doubling of each.
    const VALUE_BYTES: usize = 2 * size_of::<OnceLock<T>>() + 32;

    /// The value of a number, if it has been given out.
    #[inline]
    pub fn get(&self, place: u64) -> Option<&T> {
        let (chunk, at) = locate(place);
        self.chunks.get(chunk)?.get()?[at].get()
    }

    /// The hash that [`Self::number`] takes. A caller may use it for a table of its own too.
    #[inline]
    pub fn hash<Q: Hash + ?Sized>(&self, key: &Q) -> u64 {
        self.hasher.hash_one(key)
    }

    /// The number of a key. If it has none and `make` gives its value, it gets the next free one.
    pub fn number<K: Borrow<Q>, Q: Eq + ?Sized>(
        &self,
        key: K,
        hash: u64,
        make: impl FnOnce(K) -> Option<T>,
    ) -> Option<u64>
    where
        T: Borrow<Q>,
    {
        let (mut index, hash) = self.index_for(hash);
        let is_it = |entry: &Entry| {
            entry.hash == hash && self.get(entry.place.into()).map(T::borrow) == Some(key.borrow())
        };
        if let Some(known) = index.find(spread(hash), is_it) {
            return Some(known.place.into());
        }
        // Of what a value points to, only what its key spans is known.
        let bytes = Self::VALUE_BYTES + size_of_val::<Q>(key.borrow());
        let value = make(key)?;
        let place = self.len.fetch_add(1, Ordering::Relaxed) as u64;
        let (chunk, at) = locate(place);
        let cells = || (0..1_u64 << chunk).map(|_| OnceLock::new()).collect();
        self.chunks[chunk].get_or_init(cells)[at].get_or_init(|| value);
        self.tally.add(bytes);
        let entry = Entry { place: place as u32, hash };
        index.insert_unique(spread(hash), entry, |entry| spread(entry.hash));
        Some(place)
    }

    fn index_for(&self, hash: u64) -> (MutexGuard<'_, HashTable<Entry>>, u32) {
        let shard = &self.shards[(hash >> 32) as usize % SHARDS];
        (shard.0.lock().unwrap_or_else(PoisonError::into_inner), hash as u32)
    }
}

/// The chunk of a place, and its place in there.
#[inline]
fn locate(place: u64) -> (usize, usize) {
    let number = place.saturating_add(1);
    (number.ilog2() as usize, (number - (1 << number.ilog2())) as usize)
}
