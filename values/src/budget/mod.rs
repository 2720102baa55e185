//! Counts the memory that one run or one database holds, with no help from the allocator.
//!
//! Whatever can grow large owns a [`Charge`] on the [`Meter`] of the thread that makes it grow.
//! Passing the limit refuses no allocation: it sets the flag that every loop polls. So a charge
//! includes a doubling that is near, and a large step asks [`admits`] before it starts.

mod charge;
mod machine;

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use self::charge::{Charge, Tally, of_hash_table, of_vec};
pub use self::machine::{default_limit, peak_resident};

/// Less than this fits any machine, so a small run never asks the system for its limits.
const FITS_ANYWHERE: usize = 16 << 20;
/// Stands for [`default_limit`].
const DEFAULT: usize = usize::MAX;

thread_local! {
    static CURRENT: RefCell<Option<Arc<Meter>>> = const { RefCell::new(None) };
}

/// The bytes that are held against one limit.
#[derive(Debug)]
pub struct Meter {
    flag: Arc<AtomicBool>,
    held: AtomicUsize,
    /// So many of those bytes do not count.
    exempt: AtomicUsize,
    limit: AtomicUsize,
    is_exceeded: AtomicBool,
    failure: Mutex<Option<String>>,
}

/// Gives the thread its earlier meter back when it is dropped.
#[must_use]
pub struct Entered(Option<Arc<Meter>>);

impl Meter {
    /// A meter that sets `flag` at the default limit.
    pub fn new(flag: Arc<AtomicBool>) -> Self {
        let (held, exempt, is_exceeded, failure) = Default::default();
        Self { flag, held, exempt, limit: DEFAULT.into(), is_exceeded, failure }
    }

    /// Lets the limit hold only for what comes on top of the bytes that are held now.
    pub fn count_from_here(&self) {
        self.exempt.store(self.held.load(Relaxed), Relaxed);
    }

    fn counted(&self) -> usize {
        self.held.load(Relaxed).saturating_sub(self.exempt.load(Relaxed))
    }

    /// Sets the limit for what follows, and forgets that an earlier one was passed.
    pub fn restart(&self, limit: Option<usize>) {
        self.limit.store(limit.map_or(DEFAULT, |limit| limit.min(DEFAULT - 1)), Relaxed);
        self.is_exceeded.store(false, Relaxed);
        *self.failure() = None;
    }

    /// The message that [`fail`] was first given.
    pub fn failure(&self) -> MutexGuard<'_, Option<String>> {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes it the meter of this thread.
    pub fn enter(self: &Arc<Self>) -> Entered {
        Entered(CURRENT.replace(Some(Arc::clone(self))))
    }

    /// The same for the rest of the thread's life.
    pub fn adopt_thread(self: &Arc<Self>) {
        CURRENT.set(Some(Arc::clone(self)));
    }

    /// In bytes.
    pub fn limit(&self) -> usize {
        match self.limit.load(Relaxed) {
            DEFAULT => default_limit(),
            limit => limit,
        }
    }

    /// Whether it has set the flag.
    pub fn is_exceeded(&self) -> bool {
        self.is_exceeded.load(Relaxed)
    }

    /// Whether so many more bytes fit. If not, the run is stopped.
    pub fn admits(&self, bytes: usize) -> bool {
        let fits = self.fits(self.counted().saturating_add(bytes));
        if !fits {
            self.is_exceeded.store(true, Relaxed);
            self.flag.store(true, std::sync::atomic::Ordering::Release);
        }
        fits
    }

    fn fits(&self, total: usize) -> bool {
        total <= self.limit.load(Relaxed).min(FITS_ANYWHERE) || total <= self.limit()
    }
}

impl Drop for Entered {
    fn drop(&mut self) {
        CURRENT.set(self.0.take());
    }
}

fn with_current<T>(read: impl FnOnce(&Arc<Meter>) -> T) -> Option<T> {
    CURRENT.with_borrow(|meter| meter.as_ref().map(read))
}

/// Whether this thread's run has been stopped, for whatever reason.
pub fn is_stopped() -> bool {
    with_current(|meter| meter.flag.load(Relaxed)).unwrap_or(false)
}

/// Stops this thread's run with an error, from where none can be returned.
pub fn fail(message: String) {
    with_current(|meter| {
        meter.failure().get_or_insert(message);
        meter.flag.store(true, std::sync::atomic::Ordering::Release);
    });
}

/// [`Meter::admits`], for this thread's meter.
pub fn admits(bytes: usize) -> bool {
    with_current(|meter| meter.admits(bytes)).unwrap_or(true)
}

/// How many more bytes this thread's meter admits.
pub fn room() -> usize {
    with_current(|meter| meter.limit().saturating_sub(meter.counted()))
        .unwrap_or_else(default_limit)
}

/// Whether so many bytes are within [`room`]. For a small run it does not ask the system.
pub fn has_room(bytes: usize) -> bool {
    with_current(|meter| meter.fits(meter.counted().saturating_add(bytes)))
        .unwrap_or_else(|| bytes <= default_limit())
}

/// Whether so many more bytes stay far enough from the limit that a rough count will do.
pub fn is_ample(bytes: usize) -> bool {
    let total = |meter: &Arc<Meter>| meter.counted().saturating_add(bytes);
    with_current(|meter| meter.fits(total(meter).saturating_mul(4))).unwrap_or(true)
}
