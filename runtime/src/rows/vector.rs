//! Loops over long runs of words, compiled once for each vector width and picked at run time.

use pulp::Arch;

use super::{Word, bits};

/// The length from which a vector loop repays its dispatch.
pub(crate) const LONG: usize = 16;

/// Runs `kernel` with the widest vector instructions that this processor has.
#[inline]
#[cfg_attr(test, track_caller)]
pub fn widest<R>(kernel: impl FnOnce() -> R) -> R {
    #[cfg(test)]
    if let Some(forced) = super::widths::forced() {
        return forced.dispatch(kernel);
    }
    Arch::new().dispatch(kernel)
}

/// `target |= source`, over the same blocks.
pub(crate) fn or(target: &mut [Word], source: &[Word]) {
    widest(
        #[inline(always)]
        || target.iter_mut().zip(source).for_each(|(held, &new)| *held |= new),
    );
}

/// `target |= source`, into a bare bit set over the same blocks.
pub(crate) fn or_bits(target: &mut [u32], source: &[Word]) {
    widest(
        #[inline(always)]
        || target.iter_mut().zip(source).for_each(|(held, &new)| *held |= bits(new)),
    );
}

/// `target &= mask`, or `target &= !mask` when `INVERT`, over the same blocks. Returns the number
/// of words that keep a bit.
pub(crate) fn and<const INVERT: bool>(target: &mut [Word], mask: &[Word]) -> usize {
    let flip = if INVERT { u64::from(u32::MAX) } else { 0 };
    widest(
        #[inline(always)]
        || {
            let mut used = 0;
            for (held, &with) in target.iter_mut().zip(mask) {
                *held &= with ^ flip;
                used += usize::from(*held << 32 != 0);
            }
            used
        },
    )
}

/// The least and the greatest of some numbers.
pub(crate) fn bounds(numbers: &[u32]) -> [u32; 2] {
    widest(
        #[inline(always)]
        || {
            // As an array, the two would share a register and the loop would stay scalar.
            let (mut least, mut most) = (u32::MAX, 0);
            for &number in numbers {
                (least, most) = (least.min(number), most.max(number));
            }
            [least, most]
        },
    )
}

/// A bit for each of 64 bytes, which are 0 or 1.
#[inline]
pub fn bits_of_flags(flags: &[u8; 64]) -> u64 {
    // The product gathers the lowest bit of each byte in the top byte.
    let gather = |flags: &[u8; 8]| u64::from_le_bytes(*flags).wrapping_mul(0x0102_0408_1020_4080);
    let words = flags.as_chunks().0;
    words.iter().rfold(0, |mask, flags| mask << 8 | gather(flags) >> 56)
}

/// The number of ids.
pub(crate) fn count(row: &[Word]) -> u64 {
    widest(
        #[inline(always)]
        || row.iter().map(|&held| u64::from((held << 32).count_ones())).sum(),
    )
}
