//! One holder's share of a meter.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use super::{Meter, with_current};

/// A holder is counted again when it has gained this many items, and a sixteenth.
const STEP: usize = 1 << 10;
/// A [`Tally`] reaches its meter in steps of two to this power, in bytes.
const TALLY_STEP: u32 = 16;

/// Bytes that count against the meter of the thread that last set them, until this is dropped.
///
/// It is no part of its owner's value: all charges are equal, and a copy starts empty.
#[derive(Debug, Default)]
pub struct Charge {
    meter: Option<Arc<Meter>>,
    bytes: usize,
    /// The next review is due [`STEP`] items after this many.
    reviewed: usize,
}

impl Charge {
    /// Whether an owner of so many items should [`review`](Self::review). This is all that a hot
    /// loop pays.
    #[inline]
    pub fn is_due(&self, items: usize) -> bool {
        items >= self.reviewed + STEP
    }

    /// The same for an owner that has lost items.
    #[inline]
    pub fn has_halved(&self, items: usize) -> bool {
        items < self.reviewed / 2
    }

    /// Says that the owner has so many items in so many bytes.
    #[cold]
    pub fn review(&mut self, items: usize, bytes: usize) {
        self.reviewed = items + items / 16;
        self.set(bytes);
    }

    /// For an owner whose items have one size.
    #[inline]
    pub fn track(&mut self, items: usize, size: usize) {
        if self.is_due(items) {
            self.review(items, items * size);
        }
    }

    fn set(&mut self, bytes: usize) {
        let is_other = |current: &Arc<Meter>| {
            let is_own = |own: &Arc<Meter>| Arc::ptr_eq(own, current);
            (!self.meter.as_ref().is_some_and(is_own)).then(|| Arc::clone(current))
        };
        if let Some(other) = with_current(is_other).flatten() {
            *self = Self { meter: Some(other), bytes: 0, reviewed: self.reviewed };
        }
        let Some(meter) = &self.meter else { return };
        let before = std::mem::replace(&mut self.bytes, bytes);
        meter.held.fetch_add(bytes.wrapping_sub(before), Relaxed);
        if bytes > before {
            meter.admits(0);
        }
    }
}

impl Drop for Charge {
    #[inline]
    fn drop(&mut self) {
        if let Some(meter) = &self.meter {
            meter.held.fetch_sub(self.bytes, Relaxed);
        }
    }
}

impl Clone for Charge {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl PartialEq for Charge {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Charge {}

/// A [`Charge`] that several threads add to.
#[derive(Debug, Default)]
pub struct Tally {
    bytes: AtomicUsize,
    charge: Mutex<Charge>,
}

impl Tally {
    /// Counts more bytes.
    #[inline]
    pub fn add(&self, bytes: usize) {
        let before = self.bytes.fetch_add(bytes, Relaxed);
        if before >> TALLY_STEP != (before + bytes) >> TALLY_STEP {
            self.pass_on();
        }
    }

    #[cold]
    fn pass_on(&self) {
        self.charge.lock().unwrap_or_else(PoisonError::into_inner).set(self.bytes.load(Relaxed));
    }
}

/// The bytes of a vector that have been written to. One that doubles has once been half full.
pub fn of_vec<T>(items: &Vec<T>) -> usize {
    items.len().max(items.capacity() / 2) * size_of::<T>()
}

/// The bytes of a hash table that doubles at `capacity` entries of `size` bytes. If that may happen
/// before the next review, the new table is counted beside the old.
pub fn of_hash_table(len: usize, capacity: usize, size: usize) -> usize {
    let held = capacity * (size + size / 7 + 1);
    if len + len / 16 + STEP >= capacity { 3 * held } else { held }
}
