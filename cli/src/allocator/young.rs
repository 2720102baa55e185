//! The first small blocks of the process: cut from one piece of memory, from its end downwards.

use std::alloc::Layout;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering};

/// Every block starts at a multiple of this, so the one before it ends there.
const GRAIN: usize = 16;

/// Only the latest block is ever used again. Once the room is full, nothing here is written.
#[repr(align(64))]
pub(super) struct Young {
    start: AtomicPtr<u8>,
    len: AtomicUsize,
    /// How many bytes from the start are free.
    free: AtomicUsize,
}

impl Young {
    pub(super) const fn without_room() -> Self {
        Self {
            start: AtomicPtr::new(null_mut()),
            len: AtomicUsize::new(0),
            free: AtomicUsize::new(0),
        }
    }

    /// # Safety
    /// It must have no room yet and no other thread. The memory is its own for ever, and both its
    /// ends are multiples of [`GRAIN`].
    #[cfg_attr(not(all(target_os = "linux", target_env = "gnu")), expect(dead_code))]
    pub(super) unsafe fn occupy(&self, start: *mut u8, len: usize) {
        self.start.store(start, Ordering::Relaxed);
        self.len.store(len, Ordering::Relaxed);
        self.free.store(len, Ordering::Relaxed);
    }

    #[inline]
    pub(super) fn take(&self, layout: Layout) -> Option<*mut u8> {
        if self.free.load(Ordering::Relaxed) == 0 { None } else { self.cut(layout) }
    }

    #[inline(never)]
    fn cut(&self, layout: Layout) -> Option<*mut u8> {
        let start: *mut u8 = self.start.load(Ordering::Relaxed);
        // A block that does not fit closes the room.
        let rest = |free: usize| {
            let end = (start.addr() + free).saturating_sub(layout.size());
            (end & !(layout.align().max(GRAIN) - 1)).saturating_sub(start.addr())
        };
        let free = rest(self.free.update(Ordering::Acquire, Ordering::Relaxed, rest));
        (free > 0).then(|| start.wrapping_add(free))
    }

    #[inline]
    pub(super) fn holds(&self, block: *mut u8) -> bool {
        self.place_of(block) < self.len.load(Ordering::Relaxed)
    }

    /// # Safety
    /// The block came from [`take`](Self::take) with this layout, and is not used again.
    #[inline(never)]
    pub(super) unsafe fn give_back(&self, block: *mut u8, layout: Layout) {
        let place = self.place_of(block);
        if self.free.load(Ordering::Relaxed) == place {
            let end = place + layout.size().next_multiple_of(GRAIN);
            _ = self.free.compare_exchange(place, end, Ordering::Release, Ordering::Relaxed);
        }
    }

    #[inline]
    fn place_of(&self, block: *mut u8) -> usize {
        block.addr().wrapping_sub(self.start.load(Ordering::Relaxed).addr())
    }
}
