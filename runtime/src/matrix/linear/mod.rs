//! Tail-recursive equations, `X = C + A·X`, whose least solution is `A*·C`.
//!
//! Row `x` of the solution is the union of the rows of `C` at every node that `x` reaches in the
//! graph of `A`. Both solvers work on that [`graph::Graph`].

mod closure;
pub(super) mod components;
#[cfg(feature = "solve")]
mod factor;
mod graph;
mod product;
mod union;

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use self::graph::Graph;
use super::term::{Link, Mask, Term};
use crate::rows::Word;
use crate::store::{Relation, Table};

/// A tail-recursive system.
///
/// Only the last link of a step stands for an unknown. Any other link that names an unknown
/// relation reads the tuples that it has at the start, so the step `X·X` closes `X` transitively.
#[derive(Clone, Debug)]
pub struct Linear {
    /// The relations to solve for.
    pub unknowns: Vec<usize>,
    /// Whether the terms add up to the transposes of their heads. `X = C + X·B` is given as
    /// `Xᵀ = Cᵀ + Bᵀ·Xᵀ`, so its work follows `C` and never builds all of `B*`.
    pub mirrored: bool,
    /// The terms of `C`.
    pub constants: Vec<Term>,
    /// The terms of `A·X`. They have no masks, and no filters on their last joint.
    pub steps: Vec<Term>,
}

/// Solves a system on the condensation of its graph, with one row for each strongly connected
/// component. Returns the number of row unions.
pub fn close(system: &Linear, relations: &mut [Relation]) -> u64 {
    close_until(system, relations, &AtomicBool::new(false)).expect("nothing halts it")
}

/// [`close`], unless `halt` is set before it ends.
pub fn close_until(system: &Linear, relations: &mut [Relation], halt: &AtomicBool) -> Option<u64> {
    run(system, relations, halt, closure::close)
}

/// Solves a system as real linear equations, exactly. Returns the number of solves for one column.
#[cfg(feature = "solve")]
pub fn solve(system: &Linear, relations: &mut [Relation]) -> u64 {
    solve_until(system, relations, &AtomicBool::new(false)).expect("nothing halts it")
}

/// [`solve`], unless `halt` is set before it ends.
#[cfg(feature = "solve")]
pub fn solve_until(system: &Linear, relations: &mut [Relation], halt: &AtomicBool) -> Option<u64> {
    run(system, relations, halt, factor::solve)
}

/// Where a row is stored, and its size. The default is the empty row.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    /// The number of ids. It comes first, so a row sorts after its subsets.
    count: u32,
    arena: u32,
    start: u32,
    len: u32,
}

impl Place {
    #[inline]
    fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }

    #[inline]
    fn row(self, arenas: &[Vec<Word>]) -> &[Word] {
        &arenas[self.arena as usize][self.range()]
    }
}

/// The rows of a graph's nodes.
struct Solution {
    /// At least one.
    arenas: Vec<Vec<Word>>,
    /// For each node of the unknowns' layers.
    places: Vec<Place>,
    steps: u64,
}

fn run(
    system: &Linear,
    relations: &mut [Relation],
    halt: &AtomicBool,
    solver: fn(&Graph) -> Option<Solution>,
) -> Option<u64> {
    let row_column: usize = usize::from(!system.mirrored);
    for &unknown in &system.unknowns {
        relations[unknown].ensure(row_column, None);
    }
    for term in &system.constants {
        let masks = term.masks.iter().filter_map(|mask: &Mask| match mask {
            Mask::Within(link) | Mask::Outside(link) => Some(link),
            Mask::OffDiagonal => None,
        });
        (term.links.iter().chain(masks))
            .for_each(|link: &Link| relations[link.relation].ensure(link.row_column(), None));
    }
    let graph: Graph = Graph::new(system, relations, halt);
    let Solution { mut arenas, places, steps } =
        solver(&graph).filter(|_: &Solution| !graph.is_halted())?;
    let steps: u64 = steps + graph.product_unions;
    let solved: Vec<Relation> = (0..system.unknowns.len())
        .map(|layer: usize| {
            let mut places: Vec<Place> = places[graph.layer(layer)].to_vec();
            let arenas: Vec<Vec<Word>> = if graph.layers() == 1 {
                std::mem::take(&mut arenas)
            } else {
                copy_rows(&mut places, &arenas)
            };
            relation_of(&graph, &places, arenas, row_column)
        })
        .collect();
    for (&unknown, relation) in system.unknowns.iter().zip(solved) {
        relations[unknown] = relation;
    }
    Some(steps)
}

/// Moves the rows of one layer out of arenas that hold those of others too. Shared rows stay shared.
fn copy_rows(places: &mut [Place], arenas: &[Vec<Word>]) -> Vec<Vec<Word>> {
    let mut order: Vec<&mut Place> = places.iter_mut().collect();
    order.sort_unstable_by_key(|place: &&mut Place| (place.arena, place.start, place.len));
    let mut copies: Vec<Vec<Word>> = vec![Vec::new(); arenas.len()];
    for equal in order.chunk_by_mut(|a: &&mut Place, b: &&mut Place| a == b) {
        let copy: &mut Vec<Word> = &mut copies[equal[0].arena as usize];
        let start: u32 = copy.len() as u32;
        copy.extend_from_slice(equal[0].row(arenas));
        equal.iter_mut().for_each(|place: &mut &mut Place| place.start = start);
    }
    copies
}

fn relation_of(
    graph: &Graph,
    places: &[Place],
    arenas: Vec<Vec<Word>>,
    row_column: usize,
) -> Relation {
    let filled = || places.iter().enumerate().filter(|(_, place): &(usize, &Place)| place.len > 0);
    let keys: Vec<u32> = filled().map(|(node, _): (usize, &Place)| graph.axis.id(node)).collect();
    let ranges = filled().map(|(_, place): (usize, &Place)| (place.arena as usize, place.range()));
    let len: u64 = places.iter().map(|place: &Place| u64::from(place.count)).sum();
    Relation::from_counted_table(Table::from_shared_rows(keys, arenas, ranges), row_column, len)
}
