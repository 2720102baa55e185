//! Turns an allocation that the system refuses into an error and exit status 3, not an abort.

use std::alloc::{GlobalAlloc, Layout};
use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// How long the supervisor has for a full message, which takes memory too.
const PATIENCE: Duration = Duration::from_secs(1);

/// The size of the block that was refused, or 0.
static REFUSED: AtomicU64 = AtomicU64::new(0);

/// An allocator that never returns from a failure.
pub struct Reporting<A>(pub A);

// SAFETY: every call goes to `A` unchanged, and none unwinds.
unsafe impl<A: GlobalAlloc> GlobalAlloc for Reporting<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of `A`, here and below.
        granted(unsafe { self.0.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { self.0.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { self.0.dealloc(block, layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        granted(unsafe { self.0.realloc(block, layout, size) }, size)
    }
}

pub(super) fn refused() -> Option<u64> {
    Some(REFUSED.load(Ordering::Relaxed)).filter(|&bytes| bytes != 0)
}

#[inline]
fn granted(block: *mut u8, size: usize) -> *mut u8 {
    if block.is_null() {
        give_up(size);
    }
    block
}

#[cold]
fn give_up(size: usize) -> ! {
    _ = REFUSED.compare_exchange(0, size as u64, Ordering::Relaxed, Ordering::Relaxed);
    std::thread::sleep(PATIENCE);
    _ = io::stderr().write_all(b"error: the system has no more memory for this run\n");
    super::exit_at_limit()
}
