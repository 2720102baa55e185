//! The memory of the process: mimalloc for small blocks, and on Linux one compact heap for the rest.
//!
//! Fresh memory is a large part of a short run's time, and comes far cheaper in huge pages. But
//! mimalloc sets megabytes aside for each size of large block, which huge pages would all fill in.
//! The C library packs such blocks side by side, and grows them in place.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod pages;

use std::alloc::{GlobalAlloc, Layout, System};

use mimalloc::MiMalloc;

/// Blocks from this size on are rare enough for threads to share one heap.
const LARGE: usize =
    if cfg!(all(target_os = "linux", target_env = "gnu")) { 16 << 10 } else { usize::MAX };

pub struct Allocator;

// SAFETY: a block's size decides which allocator has it, and callers state that with each call.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is that of both allocators, here and below.
        unsafe {
            match layout.size() {
                size @ LARGE.. => advised(System.alloc(layout), size),
                _ => MiMalloc.alloc(layout),
            }
        }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        unsafe {
            match layout.size() {
                size @ LARGE.. => advised(System.alloc_zeroed(layout), size),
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
                (true, true) => advised(System.realloc(block, layout, size), size),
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

#[inline]
fn advised(block: *mut u8, _size: usize) -> *mut u8 {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    pages::advise_for(block, _size);
    block
}
