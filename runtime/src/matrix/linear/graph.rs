//! A tail-recursive system as one graph with rows of ids on its nodes.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use fixplan_values::RelId;
use fixplan_values::equations::{Linear, Term, Unknown};

use super::giant::Giant;
use super::product;
use crate::matrix::axis::{Axis, IdMask, Sieve};
use crate::matrix::lists::Lists;
use crate::matrix::stored;
use crate::rows::{self, Word};
use crate::store::{Relation, Table};

/// A node is an id in a layer. Each unknown has a layer, and so has each index inside a step's
/// product, which is therefore never multiplied out: it could be far larger than the solution.
pub(super) struct Graph<'a> {
    /// The ids of every layer.
    pub(super) axis: Axis,
    /// The successors of each node.
    pub(super) edges: Lists,
    /// How many edges the equations have. Those above may be fewer.
    pub(super) edge_count: u64,
    /// The row unions that multiplying out the constant terms took.
    pub(super) product_unions: u64,
    /// The summands of `C`, for each unknown.
    seeds: Vec<Vec<Seed<'a>>>,
    /// The rows of `A`, if one stored table holds them all.
    matrix: Option<&'a Table>,
    layers: usize,
    halt: &'a AtomicBool,
}

/// Which edges a solver needs.
#[derive(Clone, Copy)]
pub(super) enum Edges {
    /// Those of the equations.
    #[cfg(feature = "solve")]
    All,
    /// Any with the same paths.
    Enough,
}

enum Seed<'a> {
    Stored(&'a Table),
    Computed(Box<Table>),
}

impl Seed<'_> {
    #[inline]
    fn table(&self) -> &Table {
        match self {
            Self::Stored(table) => table,
            Self::Computed(table) => table,
        }
    }
}

impl<'a> Graph<'a> {
    /// The unknowns and the matrices of the constant terms must be stored by rows.
    pub(super) fn new(
        unknowns: &[Unknown],
        system: &Linear,
        relations: &'a [Relation],
        wanted: Edges,
        halt: &'a AtomicBool,
    ) -> Self {
        let (seeds, product_unions) = seeds(unknowns, system, relations, halt);
        let links = system.steps.iter().flat_map(|step| &step.links[..step.links.len() - 1]);
        let columns = links.flat_map(|link| [(link.relation, 0), (link.relation, 1)]);
        let mut ids = IdMask::of_columns(relations, columns.collect());
        seeds.iter().flatten().for_each(|seed| ids.add_keys(seed.table(), 0));
        let mut graph = Self {
            axis: Axis::new(ids),
            edges: Lists::new(),
            edge_count: 0,
            product_unions,
            layers: seeds.len(),
            seeds,
            matrix: None,
            halt,
        };
        if let Some((table, len)) = only_matrix(unknowns, system, relations) {
            let giant = match wanted {
                #[cfg(feature = "solve")]
                Edges::All => Giant::default(),
                Edges::Enough => Giant::find(table, len),
            };
            graph.take_edges(table, &giant);
            graph.edge_count = len;
            return graph;
        }
        let mut edges = Vec::new();
        for step in &system.steps {
            graph.add_step(unknowns, step, relations, &mut edges);
        }
        let nodes = graph.layers * graph.axis.len();
        assert!(nodes < u32::MAX as usize, "the planner offers no graph of 2^32 nodes");
        graph.edges = Lists::group(nodes, edges.iter().copied());
        graph.edge_count = edges.len() as u64;
        graph
    }

    /// The edges of a graph of one layer, whose axis has all the ids of their table.
    fn take_edges(&mut self, table: &'a Table, giant: &Giant) {
        let place = |id: u32| self.axis.place(id).expect("the axis has every id");
        let ids = (0..self.axis.len()).map(|node| self.axis.id(node));
        giant.for_each_node(ids, table, |row, next| {
            rows::ids(row).chain(next).for_each(|id| self.edges.push(place(id)));
            self.edges.finish_list();
        });
        self.matrix = Some(table);
    }

    fn add_step(
        &mut self,
        unknowns: &[Unknown],
        step: &Term,
        relations: &[Relation],
        edges: &mut Vec<[u32; 2]>,
    ) {
        let (tail, links) = step.links.split_last().expect("a step ends in an unknown");
        let mut from = self.layer(layer_of(unknowns, step.head)).start;
        let end = self.layer(layer_of(unknowns, tail.relation)).start;
        let mut before = Sieve::new(&step.joints[0], relations);
        if links.is_empty() {
            let places = (0..self.axis.len()).filter(|&place| before.passes(self.axis.id(place)));
            edges.extend(places.map(|place| [(from + place) as u32, (end + place) as u32]));
        }
        for (index, link) in links.iter().enumerate() {
            let to = if index + 1 == links.len() { end } else { self.add_layer() };
            let after = Sieve::new(&step.joints[index + 1], relations);
            edges.reserve(relations[link.relation].len() as usize);
            stored::for_each_pair(*link, relations, |source, target| {
                if before.passes(source)
                    && after.passes(target)
                    && let (Some(source), Some(target)) =
                        (self.axis.place(source), self.axis.place(target))
                {
                    edges.push([from as u32 + source, to as u32 + target]);
                }
            });
            (from, before) = (to, after);
        }
    }

    /// Returns the new layer's first node.
    fn add_layer(&mut self) -> usize {
        self.layers += 1;
        self.layer(self.layers - 1).start
    }

    /// Whether to stop. If so, the seeds may lack rows.
    pub(super) fn is_halted(&self) -> bool {
        self.halt.load(Ordering::Relaxed)
    }

    pub(super) fn layers(&self) -> usize {
        self.layers
    }

    /// The nodes of a layer.
    pub(super) fn layer(&self, layer: usize) -> Range<usize> {
        layer * self.axis.len()..(layer + 1) * self.axis.len()
    }

    /// The nodes below this number are those of the unknowns.
    pub(super) fn wanted(&self) -> usize {
        self.seeds.len() * self.axis.len()
    }

    /// A node's layer and id.
    #[inline]
    pub(super) fn locate(&self, node: u32) -> (usize, u32) {
        let side = self.axis.len() as u32;
        let (layer, place) = if node < side { (0, node) } else { (node / side, node % side) };
        (layer as usize, self.axis.id(place as usize))
    }

    /// The rows, none empty, whose union is a node's row of `C`.
    #[inline]
    pub(super) fn seeds(&self, node: u32) -> impl Iterator<Item = &[Word]> {
        let (layer, id) = self.locate(node);
        let seeds: &[Seed] = self.seeds.get(layer).map_or(&[], Vec::as_slice);
        (seeds.iter().map(move |seed| seed.table().get(&[id]))).filter(|row| !row.is_empty())
    }

    /// Brings the seeds of a few nodes into the cache, if there is one unknown.
    pub(super) fn fetch_seeds(&self, nodes: impl Iterator<Item = u32>, ids: &mut Vec<u32>) {
        if let [seeds] = &self.seeds[..] {
            ids.clear();
            ids.extend(nodes.map(|node| self.locate(node).1));
            seeds.iter().for_each(|seed| seed.table().fetch(ids));
        }
    }

    /// The nodes of the unknowns that have neither successors nor seeds.
    pub(super) fn dead_ends(&self) -> impl Iterator<Item = u32> {
        let mut is_seeded = vec![false; self.wanted()];
        self.seeded().for_each(|node| is_seeded[node as usize] = true);
        (0..self.wanted() as u32).filter(move |&node| {
            !is_seeded[node as usize] && self.edges.get(node as usize).is_empty()
        })
    }

    /// The nodes that may have seeds, some of them more than once.
    fn seeded(&self) -> impl Iterator<Item = u32> {
        self.seeds.iter().enumerate().flat_map(move |(layer, seeds)| {
            let start = self.layer(layer).start as u32;
            let rows = seeds.iter().map(Seed::table).flat_map(Table::iter);
            rows.filter_map(move |(key, _)| Some(start + self.axis.place(key[0])?))
        })
    }

    /// Whether `C` lies within `I + A`. An id in a node's row is then a node that it reaches, so
    /// the solution is transitive.
    pub(super) fn is_transitive(&self) -> bool {
        if let Some(matrix) = self.matrix {
            return self.seeds[0].iter().all(|seed| is_within(seed.table(), matrix));
        } else if self.layers > 1 {
            return false;
        }
        let mut reached_from = vec![u32::MAX; self.edges.len()];
        self.seeded().all(|node| {
            reached_from[node as usize] = node;
            for &next in self.edges.get(node as usize) {
                reached_from[next as usize] = node;
            }
            self.seeds(node).flat_map(rows::ids).all(|id| {
                self.axis.place(id).is_some_and(|place| reached_from[place as usize] == node)
            })
        })
    }
}

/// Whether the pairs of `seeds` are in `matrix`, apart from those of an id with itself.
fn is_within(seeds: &Table, matrix: &Table) -> bool {
    let mut rest = Vec::new();
    std::ptr::eq(seeds, matrix)
        || seeds.iter().all(|(key, row)| {
            rows::subtract(row, matrix.get(key), &mut rest);
            rows::ids(&rest).all(|id| id == key[0])
        })
}

/// The rows of `A` and the number of its pairs, if the system is `X = C + A·X` and they are stored
/// as they are needed.
fn only_matrix<'a>(
    unknowns: &[Unknown],
    system: &Linear,
    relations: &'a [Relation],
) -> Option<(&'a Table, u64)> {
    let ([_], [step]) = (unknowns, &system.steps[..]) else { return None };
    let [link, _] = step.links[..] else { return None };
    let is_plain = step.joints[..2].iter().all(|joint| joint.filters.is_empty());
    let relation = &relations[link.relation];
    relation.table(link.columns[1], None).zip(is_plain.then(|| relation.len()))
}

fn layer_of(unknowns: &[Unknown], relation: RelId) -> usize {
    let layer = unknowns.iter().position(|unknown| unknown.relation == relation);
    layer.expect("heads and tails are unknowns")
}

/// The summands of `C` for each unknown, and the row unions that they took.
fn seeds<'a>(
    unknowns: &[Unknown],
    system: &Linear,
    relations: &'a [Relation],
    halt: &AtomicBool,
) -> (Vec<Vec<Seed<'a>>>, u64) {
    let present = |unknown: &Unknown| {
        let link = if system.mirrored { unknown.link().turned() } else { unknown.link() };
        let table = stored::rows_of(link, relations);
        if table.is_empty() { Vec::new() } else { vec![Seed::Stored(table)] }
    };
    let mut seeds: Vec<Vec<Seed>> = unknowns.iter().map(present).collect();
    let mut unions = 0;
    for term in &system.constants {
        seeds[layer_of(unknowns, term.head)].push(match product::as_stored(term, relations) {
            Some(table) => Seed::Stored(table),
            None => Seed::Computed(Box::new(product::multiply(term, relations, halt, &mut unions))),
        });
    }
    (seeds, unions)
}
