//! Prefetching.

use std::sync::atomic::{AtomicU32, Ordering};

/// Asks for memory that is about to be used. The cache misses of several calls overlap, where those
/// of the real work would come one after another.
#[inline(always)]
pub fn prefetch<T: Copy>(item: &T) {
    hint(item, |item| *item);
}

/// The same for both ends of a slice, which cover it if it is short.
#[inline(always)]
pub fn prefetch_ends<T: Copy>(items: &[T]) {
    if let Some((first, last)) = items.first().zip(items.last()) {
        prefetch(first);
        prefetch(last);
    }
}

#[inline(always)]
pub(crate) fn prefetch_atomic(item: &AtomicU32) {
    hint(item, |item| item.load(Ordering::Relaxed));
}

/// Where no instruction is at hand for it, the item is read.
#[inline(always)]
fn hint<T, R>(item: &T, _read: impl FnOnce(&T) -> R) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has this instruction, and it changes no memory.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::from_ref(item).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    std::hint::black_box(_read(item));
}
