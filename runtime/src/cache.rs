//! Prefetching, in safe and portable code.

/// Reads some memory that is about to be used. The reads do not depend on each other, so their
/// cache misses overlap, where those of the real work would come one after another.
#[inline]
pub(crate) fn warm(reads: impl Iterator<Item = impl Into<u64>>) {
    std::hint::black_box(reads.map(Into::into).fold(0, std::ops::BitXor::bitxor));
}
