//! Finds all fields of a block at once, where each of its lines has the same number of them.
//!
//! With every field's place known beforehand, parsing one field never waits for the one before.

use std::ops::Range;

use fixplan_runtime::rows::vector::bits_of_flags;

/// How many bytes one mask covers.
const STRIDE: usize = 64;

/// The fields of a block, as rows and columns.
#[derive(Default)]
pub(crate) struct Grid {
    /// Where each field starts, in reading order, and then the end of the block. Entries past that
    /// are scratch.
    starts: Vec<u32>,
    rows: usize,
    width: usize,
}

impl Grid {
    /// Splits `text`, whose lines all end in a line feed. Fails if they differ in width.
    pub(crate) fn split(&mut self, text: &[u8], delimiter: u8) -> Option<()> {
        let (fields, rows) = scan(text, delimiter, &mut self.starts);
        self.rows = rows;
        self.width = fields.checked_div(rows)?;
        // There are `rows` line feeds, so if one ends each row then none is inside a row.
        let ends_line = |row: &[u32]| text[row[self.width - 1] as usize - 1] == b'\n';
        let regular = self.width * rows == fields
            && self.starts[1..=fields].chunks_exact(self.width).all(ends_line);
        // A batch reads whole rows from any column on.
        self.starts.resize(self.starts.len().max(fields + self.width), 0);
        regular.then_some(())
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn width(&self) -> usize {
        self.width
    }

    /// Where each field of a column lies in the text, from top to bottom.
    #[inline]
    pub(super) fn column(&self, column: usize) -> impl Fn(usize) -> Range<usize> {
        let (starts, width) = (&self.starts[column..], self.width);
        move |row: usize| {
            let pair = &starts[row * width..][..2];
            pair[0] as usize..pair[1] as usize - 1
        }
    }

    /// The same in whole batches of so many rows, which take no check of bounds for each field.
    #[inline(always)]
    pub(super) fn batches(
        &self,
        column: usize,
        rows: usize,
    ) -> impl Iterator<Item = impl Iterator<Item = Range<u32>>> {
        let width = self.width;
        let from =
            |first: usize| self.starts[first..][..self.rows * width].chunks_exact(rows * width);
        from(column).zip(from(column + 1)).map(move |(starts, nexts)| {
            let pairs = starts.chunks_exact(width).zip(nexts.chunks_exact(width));
            pairs.map(|(start, next)| start[0]..next[0] - 1)
        })
    }
}

/// Fills `starts`, and counts fields and lines.
fn scan(text: &[u8], delimiter: u8, starts: &mut Vec<u32>) -> (usize, usize) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("popcnt")
    {
        // SAFETY: the processor has the features that the function enables.
        return unsafe { scan_avx2(text, delimiter, starts) };
    }
    scan_with(text, delimiter, starts, portable_mask)
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,popcnt")]
fn scan_avx2(text: &[u8], delimiter: u8, starts: &mut Vec<u32>) -> (usize, usize) {
    use std::arch::x86_64::{
        _mm256_cmpeq_epi8, _mm256_loadu_si256, _mm256_movemask_epi8, _mm256_set1_epi8,
    };
    scan_with(text, delimiter, starts, |bytes, wanted| {
        let half = |half: &[u8; 32]| {
            // SAFETY: `half` is 32 readable bytes, and this load needs no alignment.
            let lanes = unsafe { _mm256_loadu_si256(half.as_ptr().cast()) };
            let equal = _mm256_cmpeq_epi8(lanes, _mm256_set1_epi8(wanted as i8));
            u64::from(_mm256_movemask_epi8(equal) as u32)
        };
        let halves = bytes.as_chunks().0;
        half(&halves[0]) | half(&halves[1]) << 32
    })
}

/// A bit for each of `bytes` that equals `wanted`.
#[inline]
fn portable_mask(bytes: &[u8; STRIDE], wanted: u8) -> u64 {
    bits_of_flags(&bytes.map(|byte| u8::from(byte == wanted)))
}

#[inline(always)]
fn scan_with(
    text: &[u8],
    delimiter: u8,
    starts: &mut Vec<u32>,
    mask: impl Fn(&[u8; STRIDE], u8) -> u64,
) -> (usize, usize) {
    let (strides, rest) = text.as_chunks();
    // No ASCII delimiter matches the padding.
    let mut last = [0xFF; STRIDE];
    last[..rest.len()].copy_from_slice(rest);
    let (mut fields, mut lines) = (0, 0);
    for n in 0..strides.len() + 1 {
        let bytes = strides.get(n).unwrap_or(&last);
        let line_ends = mask(bytes, b'\n');
        let ends = line_ends | mask(bytes, delimiter);
        if starts.len() <= fields + STRIDE {
            starts.resize(fields + 16 * STRIDE, 0);
        }
        write_places(ends, (n * STRIDE) as u32 + 1, &mut starts[fields + 1..][..STRIDE]);
        fields += ends.count_ones() as usize;
        lines += line_ends.count_ones() as usize;
    }
    (fields, lines)
}

/// Writes `offset` plus the place of each set bit, and perhaps some scratch entries after them.
///
/// Going in batches makes the number of turns predictable.
#[inline(always)]
fn write_places(mut bits: u64, offset: u32, out: &mut [u32]) {
    for batch in out.as_chunks_mut::<4>().0 {
        for place in batch {
            *place = offset + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            break;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_and_portable_scans_find_every_separator() {
        for len in 0..300usize {
            let text: Vec<u8> = (0..len).map(|n| b"a\t\n\xC3\x89\t0"[(n * n + len) % 7]).collect();
            let after = |n: usize| b"\t\n".contains(&text[n]).then_some(n as u32 + 1);
            let expected: Vec<u32> = [0].into_iter().chain((0..len).filter_map(after)).collect();
            let counts = (expected.len() - 1, text.iter().filter(|&&b| b == b'\n').count());

            let (mut native, mut portable) = (Vec::new(), Vec::new());
            assert_eq!(scan(&text, b'\t', &mut native), counts);
            assert_eq!(scan_with(&text, b'\t', &mut portable, portable_mask), counts);
            assert_eq!(native[..expected.len()], expected);
            assert_eq!(portable[..expected.len()], expected);
        }
    }
}
