//! The three ways in which faer solves one diagonal block, and the choice among them.
//!
//! The factored matrix is `I − A·D`. `D` is a positive diagonal, Sato's `ε` chosen for each column,
//! that makes it an M-matrix whose diagonal dominates its columns. In whatever order the columns are
//! taken, partial pivoting then keeps to the diagonal, and neither the factors nor the solves ever
//! add terms of opposite sign off it. So a positive entry is a true tuple.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::perm::{Perm, PermRef};
use faer::sparse::SparseColMat;
use faer::sparse::linalg::amd::{self, FlopCount};
use faer::sparse::linalg::lu::simplicial::{self, SimplicialLu};
use faer::sparse::linalg::matmul::sparse_dense_matmul;
use faer::{Accum, Conj, Mat, Par};

use crate::matrix::lists::Lists;

/// By how much a column's diagonal exceeds the rest, in edges. It is far above rounding error, and
/// small enough that entries fade slowly along a path.
const MARGIN: f64 = 1.0 / 16.0;
/// A block of up to this many nodes is factored densely without a second thought.
const SMALL: usize = 128;
/// The most entries in a block's factors. The planner counts on this limit.
const MOST_FACTOR_ENTRIES: f64 = (1 << 24) as f64;
/// A multiplication and addition in the dense kernels, against one in the sparse kernels.
const DENSE_WORK: f64 = 1.0 / 16.0;
/// Ordering the columns, for each edge, in the same unit.
const ORDERING_WORK: f64 = 300.0;

pub(super) enum Solver {
    /// Both LU factors in one matrix.
    Dense(Mat<f64>),
    /// The factors, with rows and columns in an order that keeps them sparse.
    Sparse(Box<SimplicialLu<usize, f64>>, Perm<usize>),
    /// `A`, for the paper's iteration `X ← min₁(X + A·X)`, where factors would fill in.
    Iteration(SparseColMat<usize, f64>),
}

impl Solver {
    /// The cheapest for so many `columns`. No edge may repeat or be a loop.
    pub(super) fn new(edges: &Lists, columns: usize) -> Self {
        if edges.len() <= SMALL {
            return Self::dense(edges, &weights(edges));
        }
        let (side, entries, columns) =
            (edges.len() as f64, edges.items().len() as f64, columns as f64);
        let by_iteration = (depth(edges) + 2) as f64 * (entries + 3.0 * side) * columns;
        let by_dense = if side * side <= MOST_FACTOR_ENTRIES {
            side * side * (side / 3.0 + columns) * DENSE_WORK
        } else {
            f64::INFINITY
        };
        let best = by_iteration.min(by_dense);
        if best > entries * ORDERING_WORK {
            let matrix = system_matrix(edges);
            let (order, counts) = minimum_degree(&matrix);
            // Each entry of a sparse factor has an index too.
            let fill = 2.0 * counts.n_div + side;
            if 2.0 * fill <= MOST_FACTOR_ENTRIES
                && 2.0 * counts.n_mult_subs_lu + fill * columns < best
            {
                return Self::sparse(&matrix, order);
            }
        }
        if by_dense <= by_iteration {
            return Self::dense(edges, &weights(edges));
        }
        let ones = |_: usize, _: usize| 1.0;
        Self::Iteration(Lists::group(edges.len(), reversed(edges)).columns(edges.len(), ones))
    }

    fn dense(edges: &Lists, weights: &[f64]) -> Self {
        let side = edges.len();
        let mut matrix = Mat::identity(side, side);
        for [to, from] in reversed(edges) {
            matrix[(from as usize, to as usize)] = -weights[to as usize];
        }
        let (mut forward, mut inverse) = (vec![0; side], vec![0; side]);
        let mut scratch = MemBuffer::new(lu_in_place_scratch::<usize, f64>(
            side,
            side,
            Par::Seq,
            Default::default(),
        ));
        let stack = MemStack::new(&mut scratch);
        lu_in_place(
            matrix.as_mut(),
            &mut forward,
            &mut inverse,
            Par::Seq,
            stack,
            Default::default(),
        );
        assert!(forward.into_iter().eq(0..side), "a dominant diagonal needs no row exchange");
        Self::Dense(matrix)
    }

    fn sparse(matrix: &SparseColMat<usize, f64>, order: Perm<usize>) -> Self {
        let side = order.len();
        let (mut forward, mut inverse) = (vec![0; side], vec![0; side]);
        let mut scratch = MemBuffer::new(simplicial::factorize_simplicial_numeric_lu_scratch::<
            usize,
            f64,
        >(side, side));
        let mut factors = Box::default();
        simplicial::factorize_simplicial_numeric_lu(
            &mut forward,
            &mut inverse,
            &mut factors,
            matrix.as_ref(),
            order.as_ref(),
            MemStack::new(&mut scratch),
        )
        .expect("the matrix is regular, and its factors were counted");
        assert!(forward == order.arrays().0, "a dominant diagonal needs no row exchange");
        Self::Sparse(factors, order)
    }

    /// Replaces columns of zeros and ones by columns that are positive only where the solution has
    /// an entry, unless it is halted.
    pub(super) fn solve(&self, values: &mut Mat<f64>, is_halted: &dyn Fn() -> bool) -> Option<()> {
        match self {
            Self::Dense(factors) => {
                solve_unit_lower_triangular_in_place(factors.as_ref(), values.as_mut(), Par::Seq);
                solve_upper_triangular_in_place(factors.as_ref(), values.as_mut(), Par::Seq);
            }
            Self::Sparse(factors, order) => {
                let mut scratch = MemBuffer::new(simplicial::solve_in_place_scratch::<usize, f64>(
                    values.nrows(),
                    values.ncols(),
                    Par::Seq,
                ));
                let (order, stack): (PermRef<usize>, &mut MemStack) =
                    (order.as_ref(), MemStack::new(&mut scratch));
                let values = values.as_mut();
                factors.solve_in_place_with_conj(order, order, Conj::No, values, Par::Seq, stack);
            }
            Self::Iteration(matrix) => {
                let mut product = Mat::zeros(values.nrows(), values.ncols());
                while !is_halted() && iterate(matrix, values, &mut product) {}
            }
        }
        (!is_halted()).then_some(())
    }
}

/// `X ← min₁(X + A·X)`. Returns whether that found more.
fn iterate(
    matrix: &SparseColMat<usize, f64>,
    values: &mut Mat<f64>,
    product: &mut Mat<f64>,
) -> bool {
    let (sum, known) = (product.as_mut(), values.as_ref());
    sparse_dense_matmul(sum, Accum::Replace, matrix.as_ref(), known, 1.0, Par::Seq);
    let mut grew = false;
    for column in 0..values.ncols() {
        let held = values.col_as_slice_mut(column);
        for (held, &new) in held.iter_mut().zip(product.col_as_slice(column)) {
            grew |= *held == 0.0 && new > 0.0;
            *held = (*held + new).min(1.0);
        }
    }
    grew
}

/// Each edge as its target and its source.
fn reversed(edges: &Lists) -> impl Iterator<Item = [u32; 2]> + Clone {
    (0..edges.len()).flat_map(|from| edges.get(from).iter().map(move |&to| [to, from as u32]))
}

/// The diagonal of `D`.
fn weights(edges: &Lists) -> Vec<f64> {
    let mut degrees = vec![MARGIN; edges.len()];
    reversed(edges).for_each(|[to, _]| degrees[to as usize] += 1.0);
    degrees.into_iter().map(f64::recip).collect()
}

/// `I − A·D`.
fn system_matrix(edges: &Lists) -> SparseColMat<usize, f64> {
    let (side, weights) = (edges.len(), weights(edges));
    let diagonal = (0..side as u32).map(|node| [node, node]);
    let entry = |row: usize, column: usize| if row == column { 1.0 } else { -weights[column] };
    Lists::group(side, diagonal.chain(reversed(edges))).columns(side, entry)
}

/// An order in which the factors stay sparse, and a limit on what they take.
fn minimum_degree(matrix: &SparseColMat<usize, f64>) -> (Perm<usize>, FlopCount) {
    let side = matrix.nrows();
    let (mut forward, mut inverse) = (vec![0; side], vec![0; side]);
    let mut scratch =
        MemBuffer::new(amd::order_maybe_unsorted_scratch::<usize>(side, matrix.val().len()));
    let counts = amd::order_maybe_unsorted(
        &mut forward,
        &mut inverse,
        matrix.symbolic(),
        amd::Control::default(),
        MemStack::new(&mut scratch),
    )
    .expect("its indexes are words");
    (Perm::new_checked(forward.into(), inverse.into(), side), counts)
}

/// How far the farthest node is from the first. In a component that is about as many rounds as an
/// iteration takes.
fn depth(edges: &Lists) -> u32 {
    let (mut depths, mut queue) = (vec![u32::MAX; edges.len()], vec![0]);
    depths[0] = 0;
    let mut next = 0;
    while let Some(&from) = queue.get(next) {
        next += 1;
        for &to in edges.get(from as usize) {
            if depths[to as usize] == u32::MAX {
                depths[to as usize] = depths[from as usize] + 1;
                queue.push(to);
            }
        }
    }
    depths[queue[next - 1] as usize]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A ring, in which each node also leads to some multiples of itself.
    fn ring(nodes: u32, multipliers: &[u32]) -> Lists {
        let mut edges = Vec::from_iter((0..nodes).map(|node| [node, (node + 1) % nodes]));
        for multiplier in multipliers {
            edges.extend((0..nodes).map(|node| [node, node * multiplier % nodes]));
        }
        edges.retain(|[from, to]| from != to);
        edges.sort_unstable();
        edges.dedup();
        Lists::group(nodes as usize, edges.into_iter())
    }

    fn reaches_every_node(solver: &Solver, nodes: usize) -> bool {
        let mut values = Mat::from_fn(nodes, 2, |row, column| f64::from((row, column) == (7, 0)));
        solver.solve(&mut values, &|| false).unwrap();
        (0..nodes).all(|row| values[(row, 0)] > 0.0 && values[(row, 1)] == 0.0)
    }

    /// The end of Section 4, with its `ε` of one half. The paper cuts each entry after four digits.
    #[test]
    fn the_real_matrix_of_satos_example() {
        let edges = [[0, 1], [1, 2], [2, 0], [3, 0]];
        let entry = |row, column| f64::from(edges.contains(&[row as u32, column as u32])) / 2.0;
        let mut values = Mat::from_fn(4, 4, entry);
        let solver = Solver::dense(&Lists::group(4, edges.into_iter()), &[0.5; 4]);
        solver.solve(&mut values, &|| false).unwrap();
        let digits = |row| [0, 1, 2, 3].map(|column| (values[(row, column)] * 1e4) as u32);
        let last = [5714, 2857, 1428, 0];
        assert_eq!(
            [0, 1, 2, 3].map(digits),
            [[1428, 5714, 2857, 0], [2857, 1428, 5714, 0], last, last]
        );
    }

    #[test]
    fn a_long_cycle_gets_sparse_factors() {
        let solver = Solver::new(&ring(3000, &[]), 1);
        assert!(matches!(solver, Solver::Sparse(..)) && reaches_every_node(&solver, 3000));
    }

    #[test]
    fn an_expander_is_factored_densely_for_all_columns_and_iterated_for_one() {
        let edges = ring(211, &[2, 3, 5, 7, 11, 13, 17, 19]);
        let (all, one) = (Solver::new(&edges, 211), Solver::new(&edges, 1));
        assert!(matches!(all, Solver::Dense(_)) && reaches_every_node(&all, 211));
        assert!(matches!(one, Solver::Iteration(_)) && reaches_every_node(&one, 211));
    }
}
