//! Slices end to end, which never move, so that they are read while others are added.
//!
//! Invariants, on which `unsafe` rests: all that belongs to a slice below `len` has been written and
//! is never written again through `&self`, and only the holder of the lock writes anything else.

use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::panic::RefUnwindSafe;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::budget::Charge;

/// The place of the first cell. Chunk `n` has the places from `FIRST << n` to twice that.
const FIRST: usize = 64;
/// What a slice counts beside its items: its end, and its entry in an index that may soon double.
const SLICE_BYTES: usize = 32;

/// Slices, numbered from 0. None spans two chunks: what does not fit starts a later one.
#[derive(Debug)]
pub(super) struct Slices<T> {
    items: Cells<T>,
    /// The place after each slice.
    ends: Cells<usize>,
    len: AtomicUsize,
    lock: Mutex<Charge>,
}

// SAFETY: threads only read items that the lock's holder has published by `len`.
unsafe impl<T: Send + Sync> Sync for Slices<T> {}
impl<T: RefUnwindSafe> RefUnwindSafe for Slices<T> {}

impl<T> Default for Slices<T> {
    fn default() -> Self {
        let (items, ends, len, lock) = Default::default();
        Self { items, ends, len, lock }
    }
}

impl<T: Copy> Slices<T> {
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len.load(Ordering::Acquire)
    }

    #[inline]
    pub(super) fn get(&self, number: usize) -> Option<&[T]> {
        if number >= self.len() {
            return None;
        }
        // SAFETY: this slice and those before it are published.
        let (after, end) = unsafe { (self.end_of(number), self.end_of(number + 1)) };
        if after == end {
            return Some(&[]);
        }
        let start = after.max(1 << (end - 1).ilog2());
        // SAFETY: `push` wrote from the previous end, or from the start of the last item's chunk.
        Some(unsafe { self.items.read(start, end - start) })
    }

    /// Waits until no other thread is adding.
    #[inline]
    pub(super) fn writer(&self) -> Writer<'_, T> {
        Writer { slices: self, charge: self.lock.lock().unwrap_or_else(PoisonError::into_inner) }
    }

    /// Forgets the slices from `len` on.
    pub(super) fn truncate(&mut self, len: usize) {
        let len = len.min(self.len());
        *self.len.get_mut() = len;
        // SAFETY: that many are published.
        let end = unsafe { self.end_of(len) };
        self.items.release_after(end);
        self.ends.release_after(FIRST + len);
        let charge = self.lock.get_mut().unwrap_or_else(PoisonError::into_inner);
        let extent = Self::extent(len, end);
        charge.review(extent, extent * SLICE_BYTES);
    }

    /// Its memory, in units of [`SLICE_BYTES`].
    #[inline]
    fn extent(slices: usize, end: usize) -> usize {
        slices + end * size_of::<T>() / SLICE_BYTES
    }

    /// Where so many slices end.
    ///
    /// # Safety
    /// They must have been published.
    #[inline]
    unsafe fn end_of(&self, count: usize) -> usize {
        // SAFETY: the caller vouches for the cell.
        if count == 0 { FIRST } else { unsafe { self.ends.read(FIRST + count - 1, 1)[0] } }
    }
}

/// The right to add slices.
pub(super) struct Writer<'a, T> {
    slices: &'a Slices<T>,
    charge: MutexGuard<'a, Charge>,
}

impl<T: Copy> Writer<'_, T> {
    /// Adds a slice, and returns its number.
    #[inline]
    pub(super) fn push(&mut self, slice: &[T]) -> usize {
        let (all, number) = (self.slices, self.slices.len());
        // SAFETY: that many are published.
        let mut start = unsafe { all.end_of(number) };
        while start + slice.len() > 2 << start.ilog2() {
            start = 2 << start.ilog2();
        }
        // SAFETY: these cells lie past all that is published, and the lock is held.
        unsafe {
            all.items.write(start, slice);
            all.ends.write(FIRST + number, &[start + slice.len()]);
        }
        all.len.store(number + 1, Ordering::Release);
        self.charge.track(Slices::<T>::extent(number + 1, start + slice.len()), SLICE_BYTES);
        number
    }
}

/// Memory that is not touched until it is written.
type Chunk<T> = Box<[MaybeUninit<UnsafeCell<T>>]>;

/// An array whose places start at [`FIRST`].
#[derive(Debug)]
struct Cells<T>([OnceLock<Chunk<T>>; 40]);

impl<T> Default for Cells<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| OnceLock::new()))
    }
}

impl<T: Copy> Cells<T> {
    /// # Safety
    /// The cells must have been written, and must not be written while the result lives.
    #[inline]
    unsafe fn read(&self, place: usize, len: usize) -> &[T] {
        let (chunk, at) = locate(place);
        let cells = &self.0[chunk].get().expect("a cell was written")[at..at + len];
        // SAFETY: both wrappers are transparent, and the caller vouches for the contents.
        unsafe { std::slice::from_raw_parts(cells.as_ptr().cast(), len) }
    }

    /// # Safety
    /// No other thread may use the cells meanwhile, and nothing may borrow them.
    #[inline]
    unsafe fn write(&self, place: usize, items: &[T]) {
        let (chunk, at) = locate(place);
        let all = self.0[chunk].get_or_init(|| Box::new_uninit_slice(FIRST << chunk));
        let first = UnsafeCell::raw_get(all[at..at + items.len()].as_ptr().cast::<UnsafeCell<T>>());
        // SAFETY: there is a cell for each item, which the caller has to itself.
        unsafe { first.copy_from_nonoverlapping(items.as_ptr(), items.len()) };
    }

    /// A chunk goes only with much to spare, or a goal at its edge would make it each time.
    fn release_after(&mut self, place: usize) {
        self.0.iter_mut().skip(locate(place).0 + 2).for_each(|chunk| _ = chunk.take());
    }
}

/// The chunk of a place, and its place in there.
#[inline]
fn locate(place: usize) -> (usize, usize) {
    ((place.ilog2() - FIRST.ilog2()) as usize, place - (1 << place.ilog2()))
}
