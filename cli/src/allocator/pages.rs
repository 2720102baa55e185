//! Puts the C library's heap on huge pages.

use std::ffi::{c_int, c_void};
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering};

const HUGE_PAGE: usize = 2 << 20;
const PAGE: usize = 4 << 10;
/// How much the heap grows at a time. Untouched, it takes no memory.
const HEAP_STEP: c_int = 32 << 20;

/// Where the heap's huge pages start, and where it ended when it was last advised.
static HEAP_START: AtomicUsize = AtomicUsize::new(0);
static HEAP_END: AtomicUsize = AtomicUsize::new(0);

#[used]
// SAFETY: the section holds pointers to C functions, and this one needs only the C library.
#[unsafe(link_section = ".init_array")]
static AT_LOAD: extern "C" fn() = prepare;

/// Rust's runtime allocates before `main`, so this runs sooner still.
extern "C" fn prepare() {
    let start = (heap_end() + PAGE).next_multiple_of(HUGE_PAGE);
    HEAP_START.store(start, Ordering::Relaxed);
    // SAFETY: these settings only steer where later blocks go, and the two blocks are never used.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 128 << 20);
        libc::mallopt(libc::M_TOP_PAD, HEAP_STEP);
        let gap = start.wrapping_sub(black_box(libc::malloc(1)).addr());
        // The system may have refused so much, or another `malloc` may be in use.
        if gap <= 2 * HUGE_PAGE && heap_end() >= start + 2 * HUGE_PAGE {
            advise_heap(start, heap_end());
            // This takes up the room below the first huge page.
            black_box(libc::malloc(gap));
        }
    }
}

/// Asks for huge pages under the heap if it has grown, and under a block outside it that can hold
/// one.
#[inline]
pub(super) fn advise_for(block: *mut u8, size: usize) {
    let (start, end) = (HEAP_START.load(Ordering::Relaxed), heap_end());
    if (start..end).contains(&block.addr()) {
        advise_heap(start, end);
    } else if size >= HUGE_PAGE && !block.is_null() {
        advise(block.addr() / PAGE * PAGE, size + block.addr() % PAGE);
    }
}

fn advise_heap(start: usize, end: usize) {
    if HEAP_END.swap(end, Ordering::Relaxed) != end {
        advise(start, end - start);
    }
}

fn heap_end() -> usize {
    // SAFETY: a step of 0 only reads. If another thread moves the end, advice comes a block late.
    unsafe { libc::sbrk(0) }.addr()
}

fn advise(start: usize, len: usize) {
    // SAFETY: advice on page sizes changes no contents, and the kernel checks the range.
    unsafe { libc::madvise(start as *mut c_void, len, libc::MADV_HUGEPAGE) };
}
