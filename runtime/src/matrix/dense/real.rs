//! Boolean products as real ones, by faer.
//!
//! The operands hold zeros and ones, so a sum is positive exactly when one of its terms is 1. Each
//! product is clamped to bits again at once, and nothing can fade or cancel.

use faer::linalg::matmul::matmul;
use faer::sparse::linalg::matmul::sparse_sparse_matmul;
use faer::{Accum, Mat, Par};

use super::bits::{self, Bits, LINE, Line};
use super::forms::{Matrix, View};
use crate::matrix::lists::Lists;

/// One term or entry of a sparse product, in multiplications of a dense one.
const SPARSE_WORK: f64 = 1000.0;
/// Converting one entry of a dense product, in the same unit.
const CELL_WORK: f64 = 50.0;
/// A sparse product may have so many terms and entries whatever its shape.
const FEW: f64 = (1 << 16) as f64;
/// Beyond that, one for so many cells, as it must not take more room than bits.
const CELLS_FOR_EACH: f64 = 256.0;

pub(super) fn multiply(left: View, right: View) -> Matrix {
    let ([height, inner], width) = (left.shape(), right.shape()[1]);
    let [height, inner, width] = [height, inner, width].map(|side| side as f64);
    let cells = height * width + height * inner + inner * width;
    let by_dense = height * inner * width + cells * CELL_WORK;
    let most = (by_dense / SPARSE_WORK).min(FEW.max(cells / CELLS_FOR_EACH));
    let entries = (left.count() + right.count()) as f64;
    if entries <= most && entries + terms(left, right) <= most {
        sparse(left, right)
    } else {
        Matrix::from_bits(dense(left.bits(), right.bits()))
    }
}

/// The number of pairs of entries that meet.
fn terms(left: View, right: View) -> f64 {
    let mut lengths: Vec<u32> = vec![0; right.shape()[0]];
    right.for_each(|[row, _]| lengths[row as usize] += 1);
    let mut terms = 0.0;
    left.for_each(|[_, inner]| terms += f64::from(lengths[inner as usize]));
    terms
}

fn sparse(left: View, right: View) -> Matrix {
    let convert = |matrix: View| {
        let mut entries = Vec::with_capacity(matrix.count() as usize);
        matrix.transposed().for_each(|entry| entries.push(entry));
        let [height, width] = matrix.shape();
        Lists::group(width, entries.iter().copied()).columns(height, |_, _| 1.0)
    };
    let product =
        sparse_sparse_matmul(convert(left).as_ref(), convert(right).as_ref(), 1.0, Par::Seq)
            .expect("its size was counted");
    let mut pairs = Vec::with_capacity(product.val().len());
    for column in 0..product.ncols() {
        pairs.extend(product.row_idx_of_col(column).map(|row| [row as u32, column as u32]));
    }
    Matrix::from_pairs([product.nrows(), product.ncols()], pairs)
}

/// Block by block, so that only a few tiles are ever held as reals, and empty ones are skipped.
/// faer stores columns, so tiles are transposed and the product is `Rᵀ·Lᵀ`.
fn dense(left: &Bits, right: &Bits) -> Bits {
    let mut out = Bits::zero([left.shape[0], right.shape[1]]);
    let (width, columns) = (out.width, out.shape[1]);
    let work = left.lines().len().saturating_mul(columns);
    out.fill_bands(LINE, work, |first, band| {
        let inner: Vec<usize> =
            (0..left.width).filter(|&line| !is_empty(left, first, line)).collect();
        for at in 0..width {
            let mut sum = None;
            for &line in inner.iter().filter(|&&line| !is_empty(right, line * LINE, at)) {
                let (left, right) = (tile(left, first, line), tile(right, line * LINE, at));
                let sum = sum.get_or_insert_with(|| Mat::zeros(right.nrows(), left.ncols()));
                matmul(sum.as_mut(), Accum::Add, right.as_ref(), left.as_ref(), 1.0, Par::Seq);
            }
            let Some(sum) = sum else { continue };
            for (row, lines) in band.chunks_exact_mut(width).enumerate() {
                lines[at] = threshold(sum.col_as_slice(row));
            }
        }
    });
    out
}

/// Whether one line of the rows from `first` has no entry.
fn is_empty(bits: &Bits, first: usize, line: usize) -> bool {
    (first..bits.shape[0].min(first + LINE)).all(|row| bits.row(row)[line].is_empty())
}

/// The transpose of that tile.
fn tile(bits: &Bits, first: usize, line: usize) -> Mat<f32> {
    let (height, width) = (LINE.min(bits.shape[0] - first), LINE.min(bits.shape[1] - line * LINE));
    let mut tile = Mat::zeros(width, height);
    for row in 0..height {
        let values = tile.col_as_slice_mut(row);
        let lines = &bits.row(first + row)[line..=line];
        bits::for_each_column(lines, |column| values[column as usize] = 1.0);
    }
    tile
}

fn threshold(values: &[f32]) -> Line {
    let mut line = Line::default();
    for (lane, values) in line.0.iter_mut().zip(values.chunks(64)) {
        for (bit, &value) in values.iter().enumerate() {
            *lane |= u64::from(value > 0.0) << bit;
        }
    }
    line
}
