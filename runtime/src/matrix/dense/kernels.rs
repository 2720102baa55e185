//! Products whose right operand and result are bit matrices.

use super::bits::{self, Bits, Line};
use super::forms::{Rows, View};
use crate::rows::vector;

/// The rows of a result that one task computes.
const BAND: usize = 64;
/// The unions between two tests for a saturated tile.
const RUN: usize = 16;
/// The rows that are tried to learn how soon they saturate.
const SAMPLES: usize = 16;

/// What the Four Russians method costs for each line of a row of the result, in operations on
/// lines, with a left operand of this shape.
pub(super) fn cost_by_tables([rows, inner]: [usize; 2]) -> f64 {
    (inner.div_ceil(8) * (rows + 512)) as f64 * 1.5
}

pub(super) fn multiply(left: View, right: &Bits) -> Bits {
    let mut out = Bits::zero([left.shape()[0], right.shape[1]]);
    let (rows, right) = (left.rows(), Right::new(right));
    let (height, width) = (out.shape[0], out.width);
    let by_tables = cost_by_tables(left.shape()) as usize * width;
    let work = left.count() as usize * width;
    if work > by_tables && right.sampled_work(rows, height) > by_tables {
        let left = left.bits();
        let band = height.div_ceil(crate::parallel::width()).max(512);
        out.fill_bands(band, by_tables, |first, lines| {
            vector::widest(
                #[inline(always)]
                || add_by_tables(left, first, right.bits, lines),
            );
        });
    } else {
        out.fill_bands(BAND, work, |first, lines| {
            right.fill(rows, first, lines);
        });
    }
    out
}

/// A right operand, with what lets a product skip work.
struct Right<'a> {
    bits: &'a Bits,
    /// Whether each row has an entry.
    filled: Vec<bool>,
    /// The union of all rows. A row of the product that reaches it is saturated.
    ceiling: Vec<Line>,
}

impl<'a> Right<'a> {
    fn new(bits: &'a Bits) -> Self {
        let mut filled = vec![false; bits.shape[0]];
        let mut ceiling = vec![Line::default(); bits.width];
        vector::widest(
            #[inline(always)]
            || {
                for (row, filled) in filled.iter_mut().enumerate() {
                    *filled = bits::any(bits.row(row));
                    if *filled {
                        let tops = bits::lanes_mut(&mut ceiling).iter_mut();
                        tops.zip(bits::lanes(bits.row(row))).for_each(|(top, &lane)| *top |= lane);
                    }
                }
            },
        );
        Self { bits, filled, ceiling }
    }

    /// The lines that [`Right::fill`] would read for all rows, judged from a few.
    fn sampled_work(&self, left: Rows, height: usize) -> usize {
        let mut row = vec![Line::default(); self.bits.width];
        let sample =
            |index: usize| self.fill(left, (2 * index + 1) * height / (2 * SAMPLES), &mut row);
        (0..SAMPLES).map(sample).sum::<usize>() * height / SAMPLES
    }

    /// Writes the product's rows from `first` on, and returns the number of lines read.
    fn fill(&self, left: Rows, first: usize, out: &mut [Line]) -> usize {
        let mut chosen = vec![0; self.filled.len() + 1];
        let mut read = 0;
        vector::widest(
            #[inline(always)]
            || {
                for (row, lines) in (first..).zip(out.chunks_exact_mut(self.bits.width)) {
                    let mut len = 0;
                    left.for_each_in(row, |inner| {
                        chosen[len] = inner;
                        len += usize::from(self.filled[inner as usize]);
                    });
                    let mut at = if len == 0 { lines.len() } else { 0 };
                    while at < lines.len() {
                        at += match lines.len() - at {
                            1 => self.unite::<1>(&chosen[..len], at, lines, &mut read),
                            2 | 3 => self.unite::<2>(&chosen[..len], at, lines, &mut read),
                            _ => self.unite::<4>(&chosen[..len], at, lines, &mut read),
                        };
                    }
                }
            },
        );
        read
    }

    /// Writes `TILE` lines, from `at`, of the union of the chosen rows, and returns `TILE`. The
    /// tile stays in registers.
    #[inline(always)]
    fn unite<const TILE: usize>(
        &self,
        chosen: &[u32],
        at: usize,
        out: &mut [Line],
        read: &mut usize,
    ) -> usize {
        let mut tile = [Line::default(); TILE];
        for run in chosen.chunks(RUN) {
            for &row in run {
                let lines = &self.bits.lines()[row as usize * self.bits.width + at..][..TILE];
                for index in 0..TILE {
                    tile[index] = tile[index].or(lines[index]);
                }
            }
            *read += run.len() * TILE;
            let mut missing = Line::default();
            for (line, &top) in tile.iter().zip(&self.ceiling[at..at + TILE]) {
                missing = missing.or(line.zip(top, |held, top| held ^ top));
            }
            if missing.is_empty() {
                break;
            }
        }
        out[at..at + TILE].copy_from_slice(&tile);
        TILE
    }
}

/// The Four Russians method, for the rows from `first` on. With the unions of every subset of
/// eight rows of `right` in a table, each byte of `left` costs one lookup.
#[inline(always)]
fn add_by_tables(left: &Bits, first: usize, right: &Bits, out: &mut [Line]) {
    let height = out.len() / right.width;
    let mut tables = vec![[Line::default(); 256]; 8];
    let mut sums = vec![Line::default(); height];
    // The left operand lane by lane, so that the inner loop reads it in order.
    let lanes = right.shape[0].div_ceil(64);
    let mut by_lane = vec![0; lanes * height];
    for row in 0..height {
        for lane in 0..lanes {
            by_lane[lane * height + row] = left.row(first + row)[lane / 8].0[lane % 8];
        }
    }
    for at in 0..right.width {
        for (lane, selectors) in by_lane.chunks_exact(height).enumerate() {
            if !tabulate(right, lane * 64, at, &mut tables) {
                continue;
            }
            for (sum, &selector) in sums.iter_mut().zip(selectors) {
                if selector != 0 {
                    let mut line = *sum;
                    for (table, byte) in tables[..8].iter().zip(selector.to_le_bytes()) {
                        line = line.or(table[usize::from(byte)]);
                    }
                    *sum = line;
                }
            }
        }
        for (row, sum) in out.chunks_exact_mut(right.width).zip(&mut sums) {
            row[at] = std::mem::take(sum);
        }
    }
}

/// Fills the tables for line `at` of the 64 rows from `first`, unless those lines are all empty.
#[inline(always)]
fn tabulate(right: &Bits, first: usize, at: usize, tables: &mut [[Line; 256]]) -> bool {
    let mut lines = [Line::default(); 64];
    for (line, row) in lines.iter_mut().zip(first..right.shape[0]) {
        *line = right.row(row)[at];
    }
    if !bits::any(&lines) {
        return false;
    }
    for (table, lines) in tables.iter_mut().zip(lines.chunks_exact(8)) {
        for (bit, &line) in lines.iter().enumerate() {
            let (without, with) = table.split_at_mut(1 << bit);
            for (with, without) in with.iter_mut().zip(without) {
                *with = without.or(line);
            }
        }
    }
    true
}
