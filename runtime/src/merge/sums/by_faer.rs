//! The steps of the linear solvers that faer takes.

use std::ops::Range;

use faer::linalg::solvers::Solve;
use faer::sparse::linalg::matmul::sparse_dense_matmul;
use faer::sparse::linalg::triangular_solve::solve_unit_lower_triangular_in_place;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Accum, Conj, Mat, MatMut, MatRef, Par};
use fixplan_values::Type;

use super::super::{Arc, Arcs, Stop};
use super::block::{Columns, LEAST_LOSS, SMALL};
use super::eliminate::Row;
use super::series::Product;
use crate::matrix::Condensation;

/// Every integer of a smaller magnitude is an `f64`.
const EXACT_BELOW: f64 = (1u64 << 53) as f64;
/// The largest dense matrix has this many rows.
const MOST_DENSE: usize = 4096;
/// A step of sparse elimination takes as long as this many of a dense one.
const DENSE_SPEEDUP: u64 = 256;

fn view(matrix: &Columns, columns: Range<usize>) -> SparseColMatRef<'_, u32, f64> {
    let Columns { starts, rows, values } = matrix;
    let (side, own) = (starts.len() - 1, &starts[columns.start..=columns.end]);
    SparseColMatRef::new(
        SymbolicSparseColMatRef::new_unsorted_checked(side, columns.len(), own, None, rows),
        values,
    )
}

fn column(values: &mut [f64]) -> MatMut<'_, f64> {
    let len = values.len();
    MatMut::from_column_major_slice_mut(values, len, 1)
}

pub(super) fn product(matrix: &Columns, columns: Range<usize>) -> Product<'_> {
    let panel = view(matrix, columns);
    Box::new(move |values, sum| {
        let values = MatRef::from_column_major_slice(values, values.len(), 1);
        sparse_dense_matmul(column(sum), Accum::Add, panel, values, 1.0, Par::Seq);
    })
}

/// Whether so many unknowns, of which the cheapest has this `price`, are best factored densely.
pub(super) fn suits(unknowns: usize, price: u64, budget: u64) -> bool {
    let side = unknowns as u64;
    unknowns <= SMALL
        || unknowns <= MOST_DENSE
            && side * side <= DENSE_SPEEDUP * price
            && side * side * side / DENSE_SPEEDUP <= budget
}

/// Replaces `b` by the solution in the rows that are left. Declines if the series has no limit.
pub(super) fn solve_dense(
    rows: &[Row],
    is_left: &[bool],
    x: &mut [f64],
    is_signed: bool,
) -> Result<(), Stop> {
    let left: Vec<usize> = (0..rows.len()).filter(|&node| is_left[node]).collect();
    let mut matrix: Mat<f64> = Mat::identity(left.len(), left.len());
    for (row, &node) in left.iter().enumerate() {
        for (from, value) in &rows[node] {
            matrix[(row, left.partition_point(|other| other < from))] -= value;
        }
    }
    // `I - A` is a regular M-matrix exactly when the solution for a right side of ones is positive.
    // A signed block comes here only once it is known to converge.
    let mut sides = Mat::from_fn(left.len(), 2, |row, side| [x[left[row]], 1.0][side]);
    matrix.partial_piv_lu().solve_in_place(&mut sides);
    let gains = sides.col_as_slice(1);
    if !is_signed && !gains.iter().all(|gain| (0.5..1.0 / LEAST_LOSS).contains(gain)) {
        return Err(Stop::Declined);
    }
    left.iter().zip(sides.col_as_slice(0)).for_each(|(&node, &value)| x[node] = value);
    Ok(())
}

/// Replaces `b` by `x` in integers, by a triangular solve, and returns the arcs that it followed.
/// Declines a cycle, and a system in which some partial sum might not be an `f64`.
pub fn solve_integers_by_faer(arcs: &Arcs, x: &mut [u64], kind: Type) -> Result<u64, Stop> {
    let Condensation { component, members, .. } = arcs.components(|arc| arc.weight != 0);
    let has_loop = |node: u32| arcs.from(node).iter().any(|arc| arc.to == node && arc.weight != 0);
    if members.len() < x.len() || (0..x.len() as u32).any(has_loop) {
        return Err(Stop::Declined);
    }
    let order: Vec<u32> = members.items().iter().rev().copied().collect();
    let solve = |read: fn(f64) -> f64| {
        let real =
            |bits: u64| read(if kind == Type::Number { bits as i64 as f64 } else { bits as f64 });
        let inner = |arc: &Arc| {
            let place = order.len() as u32 - 1 - component[arc.to as usize];
            (arc.weight != 0).then(|| (place, -real(arc.weight)))
        };
        // faer wants the diagonal of `I - A` first in each column.
        let lower = Columns::new(order.len(), |at| {
            [(at, 1.0)].into_iter().chain(arcs.from(order[at as usize]).iter().filter_map(inner))
        });
        let mut values: Vec<f64> = order.iter().map(|&node| real(x[node as usize])).collect();
        solve_unit_lower_triangular_in_place(
            view(&lower, 0..order.len()),
            Conj::No,
            column(&mut values),
            Par::Seq,
        );
        values
    };
    if !solve(f64::abs).iter().all(|&bound| bound < EXACT_BELOW) {
        return Err(Stop::Declined);
    }
    let values = solve(std::convert::identity);
    order.iter().zip(values).for_each(|(&node, value)| x[node as usize] = value as i64 as u64);
    Ok(2 * arcs.all().len() as u64)
}
