//! Tail-recursive equations, `X = C + A·X`, whose least solution is `A*·C`.
//!
//! Row `x` of the solution is the union of the rows of `C` at every node that `x` reaches in the
//! graph of `A`. Both solvers work on that [`graph::Graph`].

mod closure;
pub(super) mod components;
#[cfg(feature = "solve")]
mod factor;
mod giant;
mod graph;
mod product;
#[cfg(feature = "solve")]
mod solver;
mod union;

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use fixplan_values::equations::{Linear, Term, Unknown};

use self::graph::{Edges, Graph};
use super::stored;
use crate::rows::Word;
use crate::store::{Relation, Table};

/// Solves systems in turn on the condensations of their graphs, with one row for each strongly
/// connected component. Returns the number of edges and row unions.
pub(super) fn close(
    unknowns: &[Unknown],
    systems: &[Linear],
    relations: &mut [Relation],
    halt: &AtomicBool,
) -> Option<u64> {
    let solve =
        |system: &Linear| run(unknowns, system, relations, halt, Edges::Enough, closure::close);
    systems.iter().map(solve).sum()
}

/// Solves them as real linear equations, exactly. Returns the number of edges and equations.
#[cfg(feature = "solve")]
pub(super) fn factor(
    unknowns: &[Unknown],
    systems: &[Linear],
    relations: &mut [Relation],
    halt: &AtomicBool,
) -> Option<u64> {
    let solve = |system: &Linear| run(unknowns, system, relations, halt, Edges::All, factor::solve);
    systems.iter().map(solve).sum()
}

/// A term that reads no unknown, as a relation. A halt leaves rows out.
pub(super) fn multiply_out(term: &Term, relations: &mut [Relation], halt: &AtomicBool) -> Relation {
    term.matrices().for_each(|link| stored::ensure_rows(link, relations));
    Relation::from_table(product::multiply(term, relations, halt, &mut 0), 1)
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
    /// For each node of the unknowns' layers, at least.
    places: Vec<Place>,
    steps: u64,
}

fn run(
    unknowns: &[Unknown],
    system: &Linear,
    relations: &mut [Relation],
    halt: &AtomicBool,
    edges: Edges,
    solver: fn(&Graph) -> Option<Solution>,
) -> Option<u64> {
    let set_column = usize::from(!system.mirrored);
    for unknown in unknowns {
        relations[unknown.relation].ensure(set_column, None);
    }
    (system.constants.iter().flat_map(Term::matrices))
        .for_each(|link| stored::ensure_rows(link, relations));
    let graph = Graph::new(unknowns, system, relations, edges, halt);
    let Solution { mut arenas, places, steps } = solver(&graph).filter(|_| !graph.is_halted())?;
    let solved: Vec<Relation> = (0..unknowns.len())
        .map(|layer| {
            let mut places = places[graph.layer(layer)].to_vec();
            let arenas = if graph.layers() == 1 {
                std::mem::take(&mut arenas)
            } else {
                copy_rows(&mut places, &arenas)
            };
            relation_of(&graph, &places, arenas, set_column)
        })
        .collect();
    for (unknown, relation) in unknowns.iter().zip(solved) {
        relations[unknown.relation] = relation;
    }
    Some(steps)
}

/// Moves the rows of one layer out of arenas that hold those of others too. Shared rows stay shared.
fn copy_rows(places: &mut [Place], arenas: &[Vec<Word>]) -> Vec<Vec<Word>> {
    let mut order: Vec<&mut Place> = places.iter_mut().collect();
    order.sort_unstable_by_key(|place| (place.arena, place.start, place.len));
    let mut copies = vec![Vec::new(); arenas.len()];
    for equal in order.chunk_by_mut(|a, b| a == b) {
        let copy = &mut copies[equal[0].arena as usize];
        let start = copy.len() as u32;
        copy.extend_from_slice(equal[0].row(arenas));
        equal.iter_mut().for_each(|place| place.start = start);
    }
    copies
}

fn relation_of(
    graph: &Graph,
    places: &[Place],
    arenas: Vec<Vec<Word>>,
    set_column: usize,
) -> Relation {
    let filled = || places.iter().enumerate().filter(|(_, place)| place.len > 0);
    let keys: Vec<u32> = filled().map(|(node, _)| graph.axis.id(node)).collect();
    let ranges = filled().map(|(_, place)| (place.arena as usize, place.range()));
    let len: u64 = places.iter().map(|place| u64::from(place.count)).sum();
    Relation::from_counted_table(Table::from_shared_rows(keys, arenas, ranges), set_column, len)
}
