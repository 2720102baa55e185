//! Picks the method for one product from the shapes and sizes of its operands.
//!
//! Costs are in operations on one line.

use super::bits::{self, LINE};
use super::forms::{Matrix, View};
use super::kernels;

/// Finding one entry of a product as a pair, and sorting it among the others.
const PAIR: f64 = 24.0;
/// Listing one entry of the left operand.
const ENTRY: f64 = 2.0;
/// Transposing one line.
const TRANSPOSE: f64 = 10.0;
/// Clearing, counting and masking one line of a result.
const RESULT: f64 = 6.0;

pub(super) fn multiply(left: View, right: View) -> Matrix {
    // `(Rᵀ·Lᵀ)ᵀ` is the same product, with the other operand in the lead.
    let (turned_left, turned_right) = (right.transposed(), left.transposed());
    let (direct, turned) = (cost_by_rows(left, right), cost_by_rows(turned_left, turned_right));
    // Pairs may take no more room than bits would, since the planner counts only those.
    let room = left.shape()[0] * bits::width(right.shape()[1]) * (LINE / 64);
    let budget = ((direct.min(turned) / PAIR) as usize).min(room);
    let thin = if left.count() <= right.count() {
        by_pairs(left, right, budget)
    } else {
        by_pairs(turned_left, turned_right, budget).map(Matrix::transposed)
    };
    thin.unwrap_or_else(|| {
        if direct <= turned {
            Matrix::from_bits(kernels::multiply(left, right.bits()))
        } else {
            Matrix::from_bits(kernels::multiply(turned_left, turned_right.bits())).transposed()
        }
    })
}

fn lines(matrix: View) -> f64 {
    (matrix.shape()[0] * bits::width(matrix.shape()[1])) as f64
}

/// The cost of adding a row of `right` for each entry of `left`.
fn cost_by_rows(left: View, right: View) -> f64 {
    let width = bits::width(right.shape()[1]) as f64;
    let unions =
        (left.count() as f64 * (width + ENTRY)).min(kernels::cost_by_tables(left.shape()) * width);
    let listing = if left.is_sparse() || left.has_bits() { 0.0 } else { TRANSPOSE * lines(left) };
    let laying_out = if right.has_bits() { 0.0 } else { TRANSPOSE * lines(right) };
    unions + listing + laying_out + RESULT * left.shape()[0] as f64 * width
}

/// The product as a join, unless that finds more than `budget` pairs. It takes time in proportion
/// to them, so the thin rounds of a long recursion stay cheap.
fn by_pairs(left: View, right: View, budget: usize) -> Option<Matrix> {
    let fan_out = right.count() as f64 / right.shape()[0].max(1) as f64;
    let scan = if right.is_sparse() { 0.0 } else { bits::width(right.shape()[1]) as f64 / PAIR };
    if left.count() as f64 * (fan_out + scan + ENTRY / PAIR) > budget as f64 {
        return None;
    }
    let rows = right.rows();
    let mut pairs = Vec::new();
    left.for_each(|[row, inner]| {
        if pairs.len() <= budget {
            rows.for_each_in(inner as usize, |column| pairs.push([row, column]));
        }
    });
    if pairs.len() > budget {
        return None;
    }
    pairs.sort_unstable_by_key(|&[row, column]| u64::from(row) << 32 | u64::from(column));
    pairs.dedup();
    Some(Matrix::from_pairs([left.shape()[0], right.shape()[1]], pairs))
}
