//! The memory of the process: mimalloc for small blocks, and on Linux one compact heap for the rest.
//!
//! Fresh memory is a large part of a short run's time, and comes far cheaper in huge pages. But
//! mimalloc sets megabytes aside for each size of large block, which huge pages would all fill in.
//! The C library packs such blocks side by side, and grows them in place.

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

/// Blocks from this size on are rare enough for threads to share one heap.
const LARGE: usize =
    if cfg!(all(target_os = "linux", target_env = "gnu")) { 16 << 10 } else { usize::MAX };

pub struct Allocator;

// SAFETY: a block's size decides which allocator has it, and callers state that size with each call.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of both allocators, here and below.
        unsafe {
            match layout.size() {
                size @ LARGE.. => pages::advised(System.alloc(layout), size),
                _ => MiMalloc.alloc(layout),
            }
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe {
            match layout.size() {
                size @ LARGE.. => pages::advised(System.alloc_zeroed(layout), size),
                _ => MiMalloc.alloc_zeroed(layout),
            }
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe {
            match layout.size() {
                LARGE.. => System.dealloc(block, layout),
                _ => MiMalloc.dealloc(block, layout),
            }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above. A block that changes allocators is copied, as far as both sizes reach.
        unsafe {
            match (layout.size() >= LARGE, size >= LARGE) {
                (true, true) => pages::advised(System.realloc(block, layout, size), size),
                (false, false) => MiMalloc.realloc(block, layout, size),
                _ => {
                    let moved: *mut u8 =
                        self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
                    if !moved.is_null() {
                        moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                        self.dealloc(block, layout);
                    }
                    moved
                }
            }
        }
    }
}

pub use pages::prepare;

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod pages {
    use std::ffi::{c_int, c_void};
    use std::hint::black_box;

    const HUGE_PAGE: usize = 2 << 20;
    const PAGE: usize = 4 << 10;
    /// How much of the compact heap is set up at the start. Untouched, it takes no memory.
    const FIRST_HEAP: usize = 30 << 20;
    /// Until small blocks fill this much, most of the room set aside for them stays empty.
    const SPARSE_START: usize = 16 << 20;

    /// Sets both heaps up. It must run before any thread starts.
    pub fn prepare() {
        // SAFETY: these settings only steer where later blocks go.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
            libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 128 << 20);
        }
        let mut first: Vec<u8> = Vec::new();
        _ = black_box(&mut first).try_reserve_exact(FIRST_HEAP);
        black_box(first);
        let small: Box<u8> = black_box(Box::new(0));
        advise((&raw const *small).addr() / PAGE * PAGE, SPARSE_START, libc::MADV_NOHUGEPAGE);
    }

    /// Asks for huge pages under a block that can hold one.
    #[inline]
    pub fn advised(block: *mut u8, size: usize) -> *mut u8 {
        if size >= HUGE_PAGE && !block.is_null() {
            advise(block.addr() / PAGE * PAGE, size + block.addr() % PAGE, libc::MADV_HUGEPAGE);
        }
        block
    }

    fn advise(start: usize, len: usize, advice: c_int) {
        // SAFETY: advice on page sizes changes no contents, and the kernel checks the range.
        unsafe { libc::madvise(start as *mut c_void, len, advice) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
mod pages {
    pub fn prepare() {}

    pub fn advised(block: *mut u8, _: usize) -> *mut u8 {
        block
    }
}
