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
    use std::ffi::{c_int, c_ulong, c_void};
    use std::hint::black_box;
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

    const HUGE_PAGE: usize = 2 << 20;
    const PAGE: usize = 4 << 10;
    /// How much the compact heap grows at a time. Untouched, it takes no memory.
    const HEAP_STEP: c_int = 32 << 20;
    /// Until small blocks fill this much, most of the room set aside for them stays empty.
    const SPARSE_START: usize = 16 << 20;

    /// Where the compact heap starts, and where it ended when it was last advised.
    static HEAP_START: AtomicUsize = AtomicUsize::new(0);
    static HEAP_END: AtomicUsize = AtomicUsize::new(0);

    /// Whether huge pages are only held back until [`prepare`].
    static IS_HELD: AtomicBool = AtomicBool::new(false);

    #[used]
    // SAFETY: the section holds pointers to C functions, and this one needs nothing set up.
    #[unsafe(link_section = ".init_array")]
    static AT_LOAD: extern "C" fn() = hold_huge_pages;

    /// Rust's runtime allocates before `main`, which would have a whole huge page cleared.
    extern "C" fn hold_huge_pages() {
        HEAP_START.store(heap_end() / PAGE * PAGE, Ordering::Relaxed);
        let is_held: bool =
            control(libc::PR_GET_THP_DISABLE, 0) == 0 && control(libc::PR_SET_THP_DISABLE, 1) == 0;
        IS_HELD.store(is_held, Ordering::Relaxed);
    }

    /// Sets both heaps up. It must run before any thread starts.
    pub fn prepare() {
        // SAFETY: these settings only steer where later blocks go.
        unsafe {
            libc::mallopt(libc::M_ARENA_MAX, 1);
            libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 128 << 20);
            libc::mallopt(libc::M_TOP_PAD, HEAP_STEP);
        }
        let small: Box<u8> = black_box(Box::new(0));
        // That block lies within two huge pages of the start of the room for small ones.
        let start: usize = ((&raw const *small).addr() / HUGE_PAGE).saturating_sub(1) * HUGE_PAGE;
        advise(start, SPARSE_START, libc::MADV_NOHUGEPAGE);
        if IS_HELD.load(Ordering::Relaxed) {
            control(libc::PR_SET_THP_DISABLE, 0);
        }
    }

    /// Asks for huge pages under the compact heap if it has grown, and under a block outside it that
    /// can hold one.
    #[inline]
    pub fn advised(block: *mut u8, size: usize) -> *mut u8 {
        let (start, end): (usize, usize) = (HEAP_START.load(Ordering::Relaxed), heap_end());
        if (start..end).contains(&block.addr()) {
            if HEAP_END.swap(end, Ordering::Relaxed) != end {
                advise(start, end - start, libc::MADV_HUGEPAGE);
            }
        } else if size >= HUGE_PAGE && !block.is_null() {
            advise(block.addr() / PAGE * PAGE, size + block.addr() % PAGE, libc::MADV_HUGEPAGE);
        }
        block
    }

    fn heap_end() -> usize {
        // SAFETY: a step of 0 only reads. If another thread moves the end, advice comes a block late.
        unsafe { libc::sbrk(0) }.addr()
    }

    fn control(option: c_int, value: c_ulong) -> c_int {
        const UNUSED: c_ulong = 0;
        // SAFETY: the options on huge pages take numbers and touch no memory.
        unsafe { libc::prctl(option, value, UNUSED, UNUSED, UNUSED) }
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
