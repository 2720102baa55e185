//! Sato's method: `X = C + A·X` as the real system `(I − A·D)·X = C`, solved by faer.
//!
//! `D` is a positive diagonal, his `ε` chosen for each column, that makes `I − A·D` an M-matrix
//! whose diagonal dominates its columns. Partial pivoting then exchanges no rows, and neither the
//! factors nor the solves ever add terms of opposite sign off the diagonal. So a positive entry is
//! a true tuple. A true tuple can still underflow to zero: one Boolean step finds that out, and the
//! solve is repeated from what is known.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, Par};
use rayon::prelude::*;

use super::graph::Graph;
use super::{Place, Solution};
use crate::matrix::axis::{Axis, IdSet};
use crate::matrix::lists::Lists;
use crate::rows::{self, Word};
use crate::store::Table;

/// The columns that are solved together.
const PANEL: usize = 256;
/// By how much a column's diagonal exceeds the rest, in edges. It is far above rounding error, and
/// small enough that entries fade slowly along a path.
const MARGIN: f64 = 1.0 / 16.0;

/// One node's part of a panel.
type Strip = [u64; PANEL / 64];

pub(super) fn solve(graph: &Graph) -> Option<Solution> {
    let mut ids: IdSet = IdSet::default();
    graph.seed_tables().for_each(|table: &Table| ids.add_rows(table));
    let columns: Axis = Axis::new(ids);
    // A node with no edge and no seed has an empty row, and needs no equation.
    let nodes: Vec<u32> = (0..graph.edges.len() as u32)
        .filter(|&node: &u32| {
            !graph.edges.get(node as usize).is_empty() || graph.seeds(node).next().is_some()
        })
        .collect();
    let edges: Lists = edges_among(&nodes, &graph.edges);
    let factors: Mat<f64> = factorise(&edges);
    let mut panels: Vec<Vec<Strip>> =
        vec![vec![Strip::default(); nodes.len()]; columns.len().div_ceil(PANEL)];
    for (equation, &node) in nodes.iter().enumerate() {
        for column in graph.seeds(node).flat_map(rows::ids).filter_map(|id: u32| columns.place(id))
        {
            set(&mut panels[column as usize / PANEL][equation], column as usize % PANEL);
        }
    }
    let steps: u64 = (panels.par_iter_mut().enumerate())
        .map(|(index, panel): (usize, &mut Vec<Strip>)| {
            let width: usize = (columns.len() - index * PANEL).min(PANEL);
            (!graph.is_halted()).then(|| solve_panel(&factors, &edges, panel, width))
        })
        .sum::<Option<u64>>()?;
    let mut solution: Solution = Solution {
        arenas: vec![Vec::new()],
        places: vec![Place::default(); graph.wanted()],
        steps,
    };
    for (equation, &node) in nodes
        .iter()
        .enumerate()
        .take_while(|&(_, &node): &(usize, &u32)| (node as usize) < graph.wanted())
    {
        let found = (0..columns.len())
            .filter(|&column: &usize| get(&panels[column / PANEL][equation], column % PANEL));
        let mut row: Vec<Word> = Vec::new();
        rows::pack(found.map(|column: usize| columns.id(column)), &mut row);
        let (count, arena): (u32, u32) = (rows::count(&row) as u32, solution.arenas.len() as u32);
        solution.places[node as usize] = Place { count, arena, start: 0, len: row.len() as u32 };
        solution.arenas.push(row);
    }
    Some(solution)
}

#[inline]
fn set(strip: &mut Strip, column: usize) {
    strip[column / 64] |= 1 << (column % 64);
}

#[inline]
fn get(strip: &Strip, column: usize) -> bool {
    strip[column / 64] >> (column % 64) & 1 == 1
}

/// The edges between some ascending nodes, renumbered. Loops derive nothing and are left out.
fn edges_among(nodes: &[u32], edges: &Lists) -> Lists {
    let mut among: Lists = Lists::new();
    for &node in nodes {
        let others = edges.get(node as usize).iter().filter(|&&next: &&u32| next != node);
        others
            .flat_map(|next: &u32| nodes.binary_search(next))
            .for_each(|next: usize| among.push(next as u32));
        among.finish_list();
    }
    among
}

/// The LU factors of `I − A·D`, in one matrix.
fn factorise(edges: &Lists) -> Mat<f64> {
    let side: usize = edges.len();
    let mut weights: Vec<f64> = vec![MARGIN; side];
    (0..side)
        .flat_map(|from: usize| edges.get(from))
        .for_each(|&to: &u32| weights[to as usize] += 1.0);
    let mut matrix: Mat<f64> = Mat::identity(side, side);
    for from in 0..side {
        for &to in edges.get(from) {
            matrix[(from, to as usize)] = -1.0 / weights[to as usize];
        }
    }
    let (mut forward, mut inverse): (Vec<usize>, Vec<usize>) = (vec![0; side], vec![0; side]);
    let mut scratch: MemBuffer =
        MemBuffer::new(lu_in_place_scratch::<usize, f64>(side, side, Par::Seq, Default::default()));
    let stack: &mut MemStack = MemStack::new(&mut scratch);
    lu_in_place(matrix.as_mut(), &mut forward, &mut inverse, Par::Seq, stack, Default::default());
    assert!(forward.into_iter().eq(0..side), "a dominant diagonal needs no row exchange");
    matrix
}

/// Replaces `width` columns of `C` by those of the solution. Returns the solves for one column.
fn solve_panel(factors: &Mat<f64>, edges: &Lists, panel: &mut [Strip], width: usize) -> u64 {
    let mut solves: u64 = 0;
    loop {
        let mut values: Mat<f64> = Mat::from_fn(panel.len(), width, |row: usize, column: usize| {
            f64::from(get(&panel[row], column))
        });
        solve_unit_lower_triangular_in_place(factors.as_ref(), values.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(factors.as_ref(), values.as_mut(), Par::Seq);
        solves += width as u64;
        for column in 0..width {
            for (strip, &value) in panel.iter_mut().zip(values.col_as_slice(column)) {
                if value > 0.0 {
                    set(strip, column);
                }
            }
        }
        if !boolean_step(edges, panel) {
            return solves;
        }
    }
}

/// `X |= A·X`. Returns whether that found more.
fn boolean_step(edges: &Lists, panel: &mut [Strip]) -> bool {
    let mut grew: bool = false;
    for from in 0..panel.len() {
        let mut sum: Strip = panel[from];
        for &to in edges.get(from) {
            sum.iter_mut()
                .zip(panel[to as usize])
                .for_each(|(held, new): (&mut u64, u64)| *held |= new);
        }
        grew |= std::mem::replace(&mut panel[from], sum) != sum;
    }
    grew
}
