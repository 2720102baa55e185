//! An interner that several threads add to at once, and that is read with no lock.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::budget::Tally;

/// Threads seldom wait for the same one of this many indexes.
const SHARDS: usize = 16;
/// What a value takes beside itself: its cell and its entry, and the next doubling of each.
const VALUE_BYTES: usize = 80;

/// Distinct values, numbered from 0. They never move, and an empty pool takes no memory.
#[derive(Debug)]
pub(crate) struct Pool<T: ?Sized>(OnceLock<Box<Filled<T>>>);

type Cell<T> = OnceLock<Box<T>>;

#[derive(Debug)]
struct Filled<T: ?Sized> {
    /// Chunk `n` has room for `2^n` values.
    chunks: [OnceLock<Box<[Cell<T>]>>; 32],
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
pub(crate) fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl<T: ?Sized> Default for Pool<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T: ?Sized + Hash + Eq> Clone for Pool<T>
where
    for<'a> Box<T>: From<&'a T>,
{
    fn clone(&self) -> Self {
        let copy = Self::default();
        self.iter().for_each(|value: &T| _ = copy.intern(value));
        copy
    }
}

impl<T: ?Sized + Hash + Eq> Pool<T>
where
    for<'a> Box<T>: From<&'a T>,
{
    pub(crate) fn len(&self) -> usize {
        self.0.get().map_or(0, |filled| filled.len.load(Ordering::Relaxed))
    }

    #[inline]
    pub(crate) fn get(&self, place: u64) -> Option<&T> {
        self.0.get()?.get(place)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &T> {
        (0..).map_while(|place| self.get(place))
    }

    pub(crate) fn find(&self, value: &T) -> Option<u64> {
        let filled = self.0.get()?;
        let (index, hash) = filled.index_for(value);
        filled.search(&index, hash, value)
    }

    /// The number of a value, which is the next free one if the value is new.
    pub(crate) fn intern(&self, value: &T) -> u64 {
        let filled = self.0.get_or_init(|| {
            let (chunks, shards, len, tally, hasher) = Default::default();
            Box::<Filled<T>>::new(Filled { chunks, shards, len, tally, hasher })
        });
        let (mut index, hash) = filled.index_for(value);
        filled.search(&index, hash, value).unwrap_or_else(|| {
            let place = filled.len.fetch_add(1, Ordering::Relaxed);
            let (chunk, at) = locate(place as u64);
            let cells = filled.chunks[chunk]
                .get_or_init(|| (0..1_u64 << chunk).map(|_| Cell::new()).collect());
            cells[at].get_or_init(|| value.into());
            filled.tally.add(VALUE_BYTES + size_of_val(value));
            let entry = Entry { place: place as u32, hash };
            index.insert_unique(spread(hash), entry, |entry| spread(entry.hash));
            place as u64
        })
    }

    /// Forgets the values from `len` on.
    pub(crate) fn truncate(&mut self, len: usize) {
        if len == 0 {
            self.0.take();
        }
        let Some(filled) = self.0.get_mut() else { return };
        let mut freed = 0;
        for place in len..std::mem::replace(filled.len.get_mut(), len) {
            let (chunk, at) = locate(place as u64);
            let value = (filled.chunks[chunk].get_mut())
                .and_then(|cells| cells[at].take())
                .expect("every place below the length has a value");
            let (mut index, hash) = filled.index_for(&value);
            let is_it = |entry: &Entry| entry.place as usize == place;
            if let Ok(entry) = index.find_entry(spread(hash), is_it) {
                entry.remove();
            }
            freed += VALUE_BYTES + size_of_val(&*value);
        }
        filled.tally.release(freed);
        // A chunk goes only with much to spare, or a goal at its edge would make it each time.
        filled.chunks.iter_mut().skip(locate(len as u64).0 + 2).for_each(|it| _ = it.take());
    }
}

impl<T: ?Sized + Hash + Eq> Filled<T> {
    #[inline]
    fn get(&self, place: u64) -> Option<&T> {
        let (chunk, at) = locate(place);
        Some(self.chunks.get(chunk)?.get()?[at].get()?)
    }

    fn index_for(&self, value: &T) -> (MutexGuard<'_, HashTable<Entry>>, u32) {
        let hash = self.hasher.hash_one(value);
        let shard = &self.shards[(hash >> 32) as usize % SHARDS];
        (shard.0.lock().unwrap_or_else(PoisonError::into_inner), hash as u32)
    }

    fn search(&self, index: &HashTable<Entry>, hash: u32, value: &T) -> Option<u64> {
        let is_it =
            |entry: &Entry| entry.hash == hash && self.get(entry.place.into()) == Some(value);
        index.find(spread(hash), is_it).map(|entry| entry.place.into())
    }
}

/// The chunk of a place, and its place in there.
#[inline]
fn locate(place: u64) -> (usize, usize) {
    let number = place.saturating_add(1);
    (number.ilog2() as usize, (number - (1 << number.ilog2())) as usize)
}
