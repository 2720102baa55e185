//! A matrix with one bit for each entry, and its transpose.

use pulp::bytemuck::{self, Pod, Zeroable};

use crate::parallel::prelude::*;
use crate::rows::vector;

/// The entries in a [`Line`].
pub(super) const LINE: usize = 512;
/// The number of operations on lines from which threads repay their start.
const PARALLEL_LINES: usize = 1 << 16;

/// A cache line of a row. Loops over its lanes compile to one or a few vector instructions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(64))]
pub(super) struct Line(pub(super) [u64; 8]);

// SAFETY: a line is eight integers with no padding, so any bits are a valid one.
unsafe impl Zeroable for Line {}
// SAFETY: as above.
unsafe impl Pod for Line {}

/// Lines as one run of integers. A loop over whole lines that carries a sum from one to the next
/// would be vectorised across them, with slow gathers.
#[inline(always)]
pub(super) fn lanes(lines: &[Line]) -> &[u64] {
    bytemuck::cast_slice(lines)
}

#[inline(always)]
pub(super) fn lanes_mut(lines: &mut [Line]) -> &mut [u64] {
    bytemuck::cast_slice_mut(lines)
}

/// Whether some lines have an entry.
#[inline(always)]
pub(super) fn any(lines: &[Line]) -> bool {
    lanes(lines).iter().fold(0, |any, &lane| any | lane) != 0
}

impl Line {
    #[inline(always)]
    pub(super) fn zip(mut self, other: Line, combine: impl Fn(u64, u64) -> u64) -> Line {
        for lane in 0..8 {
            self.0[lane] = combine(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub(super) fn or(self, other: Line) -> Line {
        self.zip(other, |a, b| a | b)
    }

    #[inline(always)]
    pub(super) fn is_empty(self) -> bool {
        self.0.iter().fold(0, |any, &lane| any | lane) == 0
    }
}

/// Rows of whole lines. The bits past the last column are zero.
#[derive(Clone, Debug)]
pub(super) struct Bits {
    /// The numbers of rows and of columns.
    pub(super) shape: [usize; 2],
    /// The lines in a row; at least one.
    pub(super) width: usize,
    lines: Vec<Line>,
}

/// The lines in a row of so many columns.
pub(super) fn width(columns: usize) -> usize {
    columns.div_ceil(LINE).max(1)
}

/// Visits the columns that a row has, ascending.
#[inline(always)]
pub(super) fn for_each_column(row: &[Line], mut visit: impl FnMut(u32)) {
    for (index, line) in row.iter().enumerate() {
        if line.is_empty() {
            continue;
        }
        for (lane, mut bits) in line.0.into_iter().enumerate() {
            while bits != 0 {
                visit((index * LINE + lane * 64) as u32 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
    }
}

impl Bits {
    pub(super) fn zero(shape: [usize; 2]) -> Self {
        let width = width(shape[1]);
        Self { shape, width, lines: vec![Line::default(); shape[0] * width] }
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[Line] {
        &self.lines[row * self.width..][..self.width]
    }

    #[inline(always)]
    pub(super) fn lines(&self) -> &[Line] {
        &self.lines
    }

    /// The 64 entries around one.
    #[inline]
    pub(super) fn lane_mut(&mut self, [row, column]: [u32; 2]) -> &mut u64 {
        &mut self.lines[row as usize * self.width + column as usize / LINE].0
            [column as usize / 64 % 8]
    }

    #[inline]
    pub(super) fn get(&self, [row, column]: [u32; 2]) -> bool {
        self.row(row as usize)[column as usize / LINE].0[column as usize / 64 % 8] >> (column % 64)
            & 1
            == 1
    }

    #[inline]
    pub(super) fn set(&mut self, entry: [u32; 2]) {
        *self.lane_mut(entry) |= 1 << (entry[1] % 64);
    }

    #[inline]
    pub(super) fn clear(&mut self, entry: [u32; 2]) {
        *self.lane_mut(entry) &= !(1 << (entry[1] % 64));
    }

    pub(super) fn count(&self) -> u64 {
        vector::widest(
            #[inline(always)]
            || lanes(&self.lines).iter().map(|lane| u64::from(lane.count_ones())).sum(),
        )
    }

    /// Flips every entry.
    pub(super) fn complement(&mut self) {
        for row in self.lines.chunks_exact_mut(self.width) {
            for (lane, first) in lanes_mut(row).iter_mut().zip((0..self.shape[1]).step_by(64)) {
                *lane ^= u64::MAX >> (64 - (self.shape[1] - first).min(64));
            }
        }
    }

    /// Combines each lane with that of a matrix of the same shape.
    pub(super) fn combine(&mut self, other: &Bits, combine: impl Fn(u64, u64) -> u64 + Copy) {
        vector::widest(
            #[inline(always)]
            || {
                for (held, &with) in self.lines.iter_mut().zip(&other.lines) {
                    *held = held.zip(with, combine);
                }
            },
        );
    }

    /// Calls `fill` with the first row and the lines of each band of `rows` rows, on all threads if
    /// `work`, in operations on lines, repays them.
    pub(super) fn fill_bands(
        &mut self,
        rows: usize,
        work: usize,
        fill: impl Fn(usize, &mut [Line]) + Sync,
    ) {
        let fill = |(band, lines): (usize, &mut [Line])| fill(band * rows, lines);
        if work < PARALLEL_LINES || crate::parallel::width() == 1 {
            self.lines.chunks_mut(rows * self.width).enumerate().for_each(fill);
        } else {
            self.lines.par_chunks_mut(rows * self.width).enumerate().for_each(fill);
        }
    }

    /// The transpose, in square tiles of one line, so that each line is read and written once.
    pub(super) fn transposed(&self) -> Self {
        let mut out = Self::zero([self.shape[1], self.shape[0]]);
        let width = out.width;
        out.fill_bands(LINE, 8 * self.lines.len(), |first, band| {
            vector::widest(
                #[inline(always)]
                || self.transpose_band(first / LINE, band, width),
            );
        });
        out
    }

    /// Writes the transpose of one line of every row to `band`, whose rows have `width` lines.
    #[inline(always)]
    fn transpose_band(&self, line: usize, band: &mut [Line], width: usize) {
        let mut tile = [[Line::default(); 64]; 8];
        for index in 0..width {
            let mut filled = false;
            for (part, blocks) in tile.iter_mut().enumerate() {
                for (row, held) in (index * LINE + part * 64..).zip(blocks.iter_mut()) {
                    *held = self.lines.get(row * self.width + line).copied().unwrap_or_default();
                }
                if any(blocks) {
                    transpose_blocks(blocks);
                    filled = true;
                }
            }
            if filled {
                for (column, row) in band.chunks_exact_mut(width).enumerate() {
                    row[index] = Line(std::array::from_fn(|part| {
                        tile[part][column % 64].0[column / 64 % 8]
                    }));
                }
            }
        }
    }
}

/// Transposes the 64×64 block in each lane, by exchanging ever smaller quarters.
#[inline(always)]
fn transpose_blocks(blocks: &mut [Line; 64]) {
    exchange::<32>(blocks);
    exchange::<16>(blocks);
    exchange::<8>(blocks);
    exchange::<4>(blocks);
    exchange::<2>(blocks);
    exchange::<1>(blocks);
}

/// Exchanges the two off-diagonal quarters of every square with a side of `2 * HALF`.
#[inline(always)]
fn exchange<const HALF: usize>(blocks: &mut [Line; 64]) {
    let low_halves = u64::MAX / ((1 << HALF) + 1);
    for square in lanes_mut(blocks).chunks_exact_mut(16 * HALF) {
        let (upper, lower) = square.split_at_mut(8 * HALF);
        for (up, down) in upper.iter_mut().zip(lower) {
            let differ = (*up >> HALF ^ *down) & low_halves;
            *up ^= differ << HALF;
            *down ^= differ;
        }
    }
}
