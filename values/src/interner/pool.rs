//! An interner of slices, which it keeps end to end.

use std::hash::{BuildHasher, Hash};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::fast::RandomState;

use super::slices::Slices;
use crate::buckets::Buckets;

/// Distinct slices, numbered from 0. It takes no memory while it is empty, and no lock to find a slice.
#[derive(Debug)]
pub struct Pool<T>(OnceLock<Box<Filled<T>>>);

#[derive(Debug, Default)]
struct Filled<T> {
    slices: Slices<T>,
    /// Each is twice the one before, which a thread may still be searching.
    generations: [OnceLock<Buckets>; 32],
    newest: AtomicUsize,
    hasher: RandomState,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T: Copy + Default + Hash + Eq> Clone for Pool<T> {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        self.iter().for_each(|value| _ = copy.intern(value));
        copy.tidy();
        copy
    }
}

impl<T: Copy + Default + Hash + Eq> Pool<T> {
    /// How many values it holds.
    #[inline]
    pub fn count(&self) -> usize {
        self.0.get().map_or(0, |all| all.slices.len())
    }

    /// About how much memory it takes.
    pub(crate) fn bytes(&self) -> usize {
        self.iter().map(|value| size_of_val(value) + 20).sum()
    }

    /// The value of a number, if it has been given out.
    #[inline]
    pub fn get(&self, place: u64) -> Option<&[T]> {
        self.0.get()?.slices.get(place.try_into().ok()?)
    }

    /// The values, by their numbers.
    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        (0..).map_while(|place| self.get(place))
    }

    /// The number of a value, if it has one.
    pub fn find(&self, value: &[T]) -> Option<u64> {
        let all = self.0.get()?;
        let found = all.buckets().find(all.hasher.hash_one(value), all.holds(value));
        found.ok().map(|number| number as u64)
    }

    /// The number of a value, which is the next free one if the value is new.
    #[inline]
    pub fn intern(&self, value: &[T]) -> u64 {
        let all = self.0.get_or_init(Default::default);
        let hash = all.hasher.hash_one(value);
        all.buckets().find(hash, all.holds(value)).unwrap_or_else(|_| all.add(value, hash)) as u64
    }

    /// Frees the buckets that it has outgrown.
    #[inline]
    pub(crate) fn tidy(&mut self) {
        if let Some(all) = self.0.get_mut() {
            let old = all.generations[..*all.newest.get_mut()].iter_mut().rev();
            old.map_while(OnceLock::take).for_each(drop);
        }
    }

    /// Forgets the values from `len` on.
    pub(crate) fn truncate(&mut self, len: usize) {
        if len == 0 {
            self.0.take();
        }
        self.tidy();
        let Some(all) = self.0.get_mut().filter(|all| len < all.slices.len()) else { return };
        let newest = std::mem::take(all.newest.get_mut());
        let mut buckets = all.generations[newest].take().unwrap_or_default();
        if 2 * len < all.slices.len() {
            buckets = Buckets::of_all(len, |number| all.hash_of(number));
        } else {
            (len..all.slices.len()).for_each(|gone| buckets.remove(gone, |it| all.hash_of(it)));
        }
        all.generations[0] = buckets.into();
        all.slices.truncate(len);
    }
}

impl<T: Copy + Hash + Eq> Filled<T> {
    #[inline]
    fn buckets(&self) -> &Buckets {
        let newest = &self.generations[self.newest.load(Ordering::Acquire)];
        newest.get_or_init(|| Buckets::with_room(0, 0))
    }

    #[inline]
    fn holds(&self, value: &[T]) -> impl Fn(usize) -> bool {
        move |number| self.slices.get(number) == Some(value)
    }

    fn hash_of(&self, number: usize) -> u64 {
        self.hasher.hash_one(self.slices.get(number).unwrap_or_default())
    }

    /// Another thread may have added the value since it was looked for.
    fn add(&self, value: &[T], hash: u64) -> usize {
        let mut writer = self.slices.writer();
        let buckets = self.buckets();
        buckets.find(hash, self.holds(value)).unwrap_or_else(|vacancy| {
            let number = writer.push(value);
            assert!(number < u32::MAX as usize - 1, "fewer than 2^32 values");
            if buckets.have_room(number + 1, number + 1) {
                buckets.put(vacancy, number);
            } else {
                let next = self.newest.load(Ordering::Relaxed) + 1;
                _ = self.generations[next].set(Buckets::of_all(number + 1, |it| self.hash_of(it)));
                self.newest.store(next, Ordering::Release);
            }
            number
        })
    }
}
