//! The only way to other threads.
//!
//! A thread that waits for rayon runs other jobs of its pool meanwhile. If that pool were the
//! caller's, a job could want a lock that the caller holds, and the global pool may be busy with
//! such jobs or, after a fork, have no threads at all.
//!
//! Invariant: work is shared out only on the threads of a [`Threads`]. On any other, all that the
//! [`prelude`] offers runs right there.
#![allow(clippy::disallowed_methods, reason = "this is their one place")]

mod per_process;
mod threads;

use std::cell::Cell;

pub use self::per_process::PerProcess;
pub use self::threads::Threads;

thread_local! {
    static IS_OURS: Cell<bool> = const { Cell::new(false) };
}

/// How many threads may share the work of this one.
pub fn width() -> usize {
    if IS_OURS.get() { rayon::current_num_threads() } else { 1 }
}

/// Does some work on this thread alone.
pub fn alone<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IS_OURS.set(self.0);
        }
    }
    let _restore = Restore(IS_OURS.replace(false));
    work()
}

/// Does two things, side by side if it may.
pub fn join<A: Send, B: Send>(
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if IS_OURS.get() { rayon::join(first, second) } else { (first(), second()) }
}

/// Does `own` here, while up to `helpers` other threads each do `help`.
pub fn with_helpers<T>(helpers: usize, help: impl Fn() + Sync, own: impl FnOnce() -> T) -> T {
    match helpers.min(width() - 1) {
        0 => own(),
        helpers => rayon::in_place_scope(|scope| {
            (0..helpers).for_each(|_| scope.spawn(|_| help()));
            own()
        }),
    }
}

/// rayon's iterators and sorts, under their own names.
pub mod prelude {
    use std::cmp::Ordering;

    pub use rayon::iter::{IndexedParallelIterator, ParallelExtend, ParallelIterator};
    use rayon::iter::{IntoParallelIterator, MinLen};
    use rayon::slice::{self, ParallelSlice, ParallelSliceMut};

    use super::IS_OURS;

    /// Fewer items than this are sorted by one thread.
    const SHARED_SORT: usize = 1 << 13;

    /// rayon never splits a piece below its least length, and runs an only piece where it is.
    fn confined<I: IndexedParallelIterator>(items: I) -> MinLen<I> {
        items.with_min_len(if IS_OURS.get() { 1 } else { usize::MAX })
    }

    /// A range or a vector.
    pub trait SharedItems: IntoParallelIterator<Iter: IndexedParallelIterator> + Sized {
        /// Its items.
        fn into_par_iter(self) -> MinLen<Self::Iter> {
            confined(IntoParallelIterator::into_par_iter(self))
        }
    }

    impl<I: IntoParallelIterator<Iter: IndexedParallelIterator>> SharedItems for I {}

    /// A slice to read.
    pub trait SharedSlice<T: Sync> {
        /// Its items.
        fn par_iter(&self) -> MinLen<slice::Iter<'_, T>>;
        /// Its pieces of a length.
        fn par_chunks(&self, len: usize) -> MinLen<slice::Chunks<'_, T>>;
    }

    impl<T: Sync> SharedSlice<T> for [T] {
        fn par_iter(&self) -> MinLen<slice::Iter<'_, T>> {
            SharedItems::into_par_iter(self)
        }

        fn par_chunks(&self, len: usize) -> MinLen<slice::Chunks<'_, T>> {
            confined(ParallelSlice::par_chunks(self, len))
        }
    }

    /// A slice to change.
    pub trait SharedSliceMut<T: Send> {
        /// Its items.
        fn par_iter_mut(&mut self) -> MinLen<slice::IterMut<'_, T>>;
        /// Its pieces of a length.
        fn par_chunks_mut(&mut self, len: usize) -> MinLen<slice::ChunksMut<'_, T>>;
        /// Sorts it.
        fn par_sort_unstable_by(&mut self, compare: impl Fn(&T, &T) -> Ordering + Sync);
        /// Sorts it by a key.
        fn par_sort_unstable_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K + Sync) {
            self.par_sort_unstable_by(|a, b| key(a).cmp(&key(b)));
        }
    }

    impl<T: Send> SharedSliceMut<T> for [T] {
        fn par_iter_mut(&mut self) -> MinLen<slice::IterMut<'_, T>> {
            SharedItems::into_par_iter(self)
        }

        fn par_chunks_mut(&mut self, len: usize) -> MinLen<slice::ChunksMut<'_, T>> {
            confined(ParallelSliceMut::par_chunks_mut(self, len))
        }

        fn par_sort_unstable_by(&mut self, compare: impl Fn(&T, &T) -> Ordering + Sync) {
            // The standard library's sort is about twice as fast on one thread.
            match self.len() >= SHARED_SORT && super::width() > 1 {
                true => ParallelSliceMut::par_sort_unstable_by(self, compare),
                false => self.sort_unstable_by(compare),
            }
        }
    }
}
