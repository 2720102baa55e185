//! Sato's method: `X = C + A·X` as the real system `(I − A·D)·X = C`, solved by faer.
//!
//! In the order of its components the system is block triangular. So each diagonal block is solved
//! alone, successors first, and only for the columns that reach it: a single one, when a query
//! binds that side. Between blocks, entries are thresholded, so they cannot fade along the way.
//!
//! A positive entry is a true tuple: see [`Solver`]. Within a block a true tuple can still
//! underflow to zero. One Boolean step finds that out, and the solve is repeated from what is known.

use faer::Mat;
use fixplan_values::budget::{self, Tally};

use super::components::Condensation;
use super::graph::Graph;
use super::solver::Solver;
use super::union::Union;
use super::{Place, Solution};
use crate::matrix::lists::Lists;
use crate::parallel::prelude::*;
use crate::rows::{self, Word};

/// Small components are gathered into blocks of up to this many nodes.
const BLOCK: usize = 64;
/// The columns that are solved together: one bit for each in a node's strip.
const PANEL: usize = u64::BITS as usize;
/// Marks a node outside the block at hand.
const OUTSIDE: u32 = u32::MAX;

pub(super) fn solve(graph: &Graph) -> Option<Solution> {
    let condensation = Condensation::new(&graph.edges, graph.wanted());
    let mut substitution = Substitution {
        graph,
        solution: Solution {
            arenas: vec![Vec::new()],
            places: vec![Place::default(); graph.edges.len()],
            steps: graph.edges.items().len() as u64 + graph.product_unions,
        },
        union: Union::default(),
        equation_of: vec![OUTSIDE; graph.edges.len()],
        column_of: Vec::new(),
        tally: Tally::default(),
    };
    let mut block = Vec::new();
    for component in 0..condensation.members.len() {
        let members = condensation.members.get(component);
        if block.len() + members.len() > BLOCK {
            substitution.add_block(&block)?;
            block.clear();
        }
        // A node with no edge and no seed has an empty row, and needs no equation.
        block.extend(members.iter().filter(|&&node| {
            !graph.edges.get(node as usize).is_empty() || graph.seeds(node).next().is_some()
        }));
    }
    substitution.add_block(&block)?;
    Some(substitution.solution)
}

/// Back substitution, block by block.
struct Substitution<'a> {
    graph: &'a Graph<'a>,
    /// A node's row is empty until its block is solved.
    solution: Solution,
    union: Union,
    /// Each node's place in the block at hand.
    equation_of: Vec<u32>,
    /// Each id's place among that block's columns, if it is one.
    column_of: Vec<u32>,
    tally: Tally,
}

impl Substitution<'_> {
    fn add_block(&mut self, nodes: &[u32]) -> Option<()> {
        let (words, ends) = self.right_side(nodes);
        let starts = std::iter::once(&0).chain(&ends);
        let sides: Vec<&[Word]> =
            starts.zip(&ends).map(|(&start, &end)| &words[start..end]).collect();
        let columns = self.number_columns(&sides);
        if columns.is_empty() {
            return Some(());
        }
        // The panels, and as much again for the rows that come of them.
        budget::admits(nodes.len() * columns.len() / 4).then_some(())?;
        let mut panels = vec![vec![0; nodes.len()]; columns.len().div_ceil(PANEL)];
        for (equation, side) in sides.into_iter().enumerate() {
            for column in rows::ids(side).map(|id| self.column_of[id as usize] as usize) {
                panels[column / PANEL][equation] |= 1 << (column % PANEL);
            }
        }
        let edges = self.edges_among(nodes);
        let (solver, graph) = (Solver::new(&edges, columns.len()), self.graph);
        let solves = (panels.par_iter_mut().zip(columns.par_chunks(PANEL)))
            .map(|(panel, ids)| solve_panel(&solver, &edges, panel, ids.len(), graph))
            .try_reduce(|| 0, |a, b| Some(a.max(b)))?;
        self.solution.steps += solves * nodes.len() as u64;
        self.store(nodes, &panels, &columns);
        Some(())
    }

    /// Each node's row of `C + A·X` over the blocks that are solved, and where each ends.
    fn right_side(&mut self, nodes: &[u32]) -> (Vec<Word>, Vec<usize>) {
        let Solution { arenas, places, .. } = &self.solution;
        let (mut words, mut ends) = (Vec::new(), Vec::new());
        let (mut solved, mut parts) = (Vec::new(), Vec::new());
        for &node in nodes {
            let successors = self.graph.edges.get(node as usize).iter();
            let rows = successors.map(|&next| places[next as usize]);
            solved.extend(rows.filter(|place| place.len > 0));
            solved.sort_unstable();
            solved.dedup();
            parts.clear();
            parts.extend(solved.drain(..).rev().map(|place| place.row(arenas)));
            parts.extend(self.graph.seeds(node));
            self.union.append(&parts, &mut words);
            ends.push(words.len());
        }
        (words, ends)
    }

    /// The ids in some rows, ascending. Notes the place of each.
    fn number_columns(&mut self, sides: &[&[Word]]) -> Vec<u32> {
        let filled: Vec<&[Word]> = sides.iter().copied().filter(|side| !side.is_empty()).collect();
        let mut all = Vec::new();
        self.union.append(&filled, &mut all);
        let columns: Vec<u32> = rows::ids(&all).collect();
        let end = columns.last().map_or(0, |&last| last as usize + 1);
        self.column_of.resize(self.column_of.len().max(end), 0);
        for (&id, column) in columns.iter().zip(0..) {
            self.column_of[id as usize] = column;
        }
        columns
    }

    /// The edges within a block, renumbered and once each. Loops derive nothing and are left out.
    fn edges_among(&mut self, nodes: &[u32]) -> Lists {
        for (&node, equation) in nodes.iter().zip(0..) {
            self.equation_of[node as usize] = equation;
        }
        let (mut among, mut targets) = (Lists::new(), Vec::new());
        for &node in nodes {
            let successors = self.graph.edges.get(node as usize).iter();
            let others = successors.filter(|&&next| next != node);
            targets.extend(others.map(|&next| self.equation_of[next as usize]));
            targets.retain(|&target| target != OUTSIDE);
            targets.sort_unstable();
            targets.dedup();
            targets.drain(..).for_each(|target| among.push(target));
            among.finish_list();
        }
        nodes.iter().for_each(|&node| self.equation_of[node as usize] = OUTSIDE);
        among
    }

    /// Gives the nodes their rows. One that equals the row before it is stored once.
    fn store(&mut self, nodes: &[u32], panels: &[Vec<u64>], columns: &[u32]) {
        let arena = self.solution.arenas.len() as u32;
        let (mut words, mut place) = (Vec::new(), Place::default());
        for (equation, &node) in nodes.iter().enumerate() {
            let is_new = |panel: &Vec<u64>| panel[equation] != panel[equation - 1];
            if equation == 0 || panels.iter().any(is_new) {
                let found = panels
                    .iter()
                    .zip(columns.chunks(PANEL))
                    .flat_map(|(panel, ids)| set_bits(panel[equation]).map(|column| ids[column]));
                let start = words.len();
                rows::pack(found, &mut words);
                let (count, len) = (rows::count(&words[start..]), words.len() - start);
                place = Place { count: count as u32, arena, start: start as u32, len: len as u32 };
            }
            self.solution.places[node as usize] = place;
        }
        words.shrink_to_fit();
        self.tally.add(size_of_val(&words[..]));
        self.solution.arenas.push(words);
    }
}

#[inline]
fn set_bits(mut strip: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (strip != 0).then(|| strip.trailing_zeros() as usize);
        strip &= strip.wrapping_sub(1);
        bit
    })
}

/// Replaces `width` columns of `C` by those of the solution. Returns how many solves that took.
fn solve_panel(
    solver: &Solver,
    edges: &Lists,
    panel: &mut [u64],
    width: usize,
    graph: &Graph,
) -> Option<u64> {
    let mut solves = 0;
    loop {
        let mut values = Mat::from_fn(panel.len(), width, |row, column| {
            f64::from(panel[row] >> column & 1 == 1)
        });
        solver.solve(&mut values, &|| graph.is_halted())?;
        solves += 1;
        for column in 0..width {
            for (strip, &value) in panel.iter_mut().zip(values.col_as_slice(column)) {
                *strip |= u64::from(value > 0.0) << column;
            }
        }
        if !boolean_step(edges, panel) {
            return Some(solves);
        }
    }
}

/// `X |= A·X`. Returns whether that found more.
fn boolean_step(edges: &Lists, panel: &mut [u64]) -> bool {
    let mut grew = false;
    for from in 0..panel.len() {
        let add = |sum: u64, &to: &u32| sum | panel[to as usize];
        let sum = edges.get(from).iter().fold(panel[from], add);
        grew |= std::mem::replace(&mut panel[from], sum) != sum;
    }
    grew
}
