//! Budgets in the library, against an allocator that counts what is really taken.
//!
//! The count is the process's, so the tests take turns.

mod database;
mod runs;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use fixplan::{Error, ErrorKind, Options};

const LIMIT: u64 = 4_000_000;
/// Room that a vector has set aside and never touched counts here, though it takes no memory.
/// An arena of a kernel alone has 2 MB of it.
const MOST: usize = 2 * LIMIT as usize;

/// Reaches 2^40 numbers in 40 rounds.
const DOUBLING: &str = "n(1).\nn(2 * x + b) :- n(x), b = range(0, 2).";

struct Counting;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(old: usize, new: usize) {
    let held = HELD.fetch_add(new.wrapping_sub(old), Relaxed) + new - old;
    PEAK.fetch_max(held, Relaxed);
    if held > 1 << 30 {
        // A budget that does not hold must not take the machine with it.
        std::process::abort();
    }
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(0, layout.size());
        // SAFETY: the caller's contract is the same, here and below.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(layout.size(), 0);
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count(layout.size(), size);
        // SAFETY: as above.
        unsafe { System.realloc(block, layout, size) }
    }
}

fn turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn limited() -> Options {
    let mut options = Options::default();
    options.memory_limit = Some(LIMIT);
    options.threads = std::num::NonZeroUsize::new(2);
    options
}

/// Requires that some work stops at the memory limit, with these words, and never takes much more.
#[track_caller]
fn stops_in_time<T>(words: &str, work: impl FnOnce() -> Result<T, Error>) -> String {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    let error = work().err().expect("it is too large");
    let (peak, message) = (PEAK.load(Relaxed) - before, error.to_string());
    assert_eq!(error.kind(), ErrorKind::Limit, "{message}");
    assert!(message.contains("memory limit of 4 MB") && message.contains(words), "{message}");
    assert!(peak < MOST, "it took {peak} bytes: {message}");
    message
}
