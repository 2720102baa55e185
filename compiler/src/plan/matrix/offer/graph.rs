//! The costs of the two kernels that treat a tail-recursive system as a graph.

use super::{Kernel, Offer};
use crate::cost::{Cost, RelationStatistics};
use crate::plan::matrix::estimate::Sizes;
use crate::plan::matrix::{Joint, Linear, Link, Mask, Term, Unknown};

/// Finding a node's component and giving it a row.
const NODE_TIME: f64 = 60.0;
/// Placing an edge in the graph and following it.
const EDGE_TIME: f64 = 20.0;
/// Adding one word of a row to another.
const WORD_TIME: f64 = 0.3;
/// One multiplication and addition in faer's blocked kernels.
const FLOP_TIME: f64 = 0.06;
/// Filling and reading one entry of a real matrix.
const CELL_TIME: f64 = 3.0;
const NODE_BYTES: f64 = 100.0;
const EDGE_BYTES: f64 = 16.0;
/// A closure reads its whole graph, and joins at least write all of `C`. With up to this many edges
/// for each entry of `C`, the reading is no great loss even if `C` leads nowhere.
const EDGES_PER_SEED: f64 = 8.0;
/// The right-hand columns that all threads hold at once, generously.
const OPEN_COLUMNS: f64 = 4096.0;

/// The figures of one system.
struct Graph {
    nodes: Cost,
    edges: Cost,
    /// The edges that are stored already: an unknown may add more.
    stored_edges: f64,
    /// The row unions that bring in `C`.
    seed_unions: Cost,
    /// The likely entries of `C`.
    seeds: f64,
    /// The ids that can be in a row.
    columns: Cost,
    /// The likely number of those that are.
    used_columns: f64,
}

pub(super) fn closure(sizes: &Sizes, systems: Vec<Linear>) -> Offer {
    let graphs: Vec<Graph> =
        systems.iter().map(|system: &Linear| Graph::new(sizes, system)).collect();
    let unions = |graph: &Graph| -> Cost { graph.edges.clone() + graph.seed_unions.clone() };
    let time = |graph: &Graph| -> Cost {
        let words: f64 = (graph.used_columns / 64.0).max(1.0) / graph.columns.estimate().max(1.0);
        let union: Cost =
            Cost::constant(EDGE_TIME) + graph.columns.clone() * Cost::guess(words, 1.0) * WORD_TIME;
        graph.nodes.clone() * NODE_TIME + unions(graph) * union
    };
    let bytes = |graph: &Graph| -> f64 {
        if graph.nodes.estimate() >= f64::from(u32::MAX) {
            return f64::MAX;
        }
        graph.nodes.estimate() * NODE_BYTES + graph.stored_edges * EDGE_BYTES
    };
    let seeds: f64 = graphs.iter().map(|graph: &Graph| graph.seeds).fold(0.0, f64::max);
    Offer {
        time: graphs.iter().map(time).sum(),
        steps: graphs.iter().map(unions).sum(),
        bytes: graphs.iter().map(bytes).fold(0.0, f64::max),
        dominates_joins: systems
            .iter()
            .flat_map(|system: &Linear| &system.constants)
            .all(has_one_join_order)
            && graphs.iter().all(|graph: &Graph| graph.stored_edges <= EDGES_PER_SEED * seeds),
        kernel: Kernel::Closure(systems),
    }
}

/// Whether multiplying a term out from the left is as good as any join would be.
fn has_one_join_order(term: &Term) -> bool {
    let narrowed: bool = term.masks.iter().any(|mask: &Mask| matches!(mask, Mask::Within(_)));
    term.links.len() < 2
        || term.links.len() == 2 && !narrowed && term.joints[2].required().next().is_none()
}

pub(super) fn solve(sizes: &Sizes, systems: Vec<Linear>) -> Offer {
    let graphs: Vec<Graph> =
        systems.iter().map(|system: &Linear| Graph::new(sizes, system)).collect();
    let time = |Graph { nodes, columns, .. }: &Graph| -> Cost {
        let flops: Cost =
            nodes.clone() * nodes.clone() * (nodes.clone() * (1.0 / 3.0) + columns.clone());
        flops * FLOP_TIME + nodes.clone() * (nodes.clone() + columns.clone()) * CELL_TIME
    };
    // After an underflow each further solve finds a tuple at least one edge further away.
    let steps = |Graph { nodes, columns, seed_unions, .. }: &Graph| -> Cost {
        let repeats: Cost = nodes.clone() * Cost::guess(0.0, 1.0) + Cost::constant(1.0);
        columns.clone() * repeats + seed_unions.clone() * Cost::guess(0.0, 1.0)
    };
    let bytes = |graph: &Graph| -> f64 {
        let (nodes, columns): (f64, f64) = (graph.nodes.estimate(), graph.columns.estimate());
        nodes * (8.0 * (nodes + columns.min(OPEN_COLUMNS)) + columns / 2.0 + NODE_BYTES)
            + graph.edges.estimate() * EDGE_BYTES
    };
    Offer {
        time: graphs.iter().map(time).sum(),
        steps: graphs.iter().map(steps).sum(),
        bytes: graphs.iter().map(bytes).fold(0.0, f64::max),
        dominates_joins: false,
        kernel: Kernel::Solve(systems),
    }
}

impl Graph {
    fn new(sizes: &Sizes, system: &Linear) -> Self {
        let unknowns: &[Unknown] = sizes.equations.unknowns();
        let (key, row): (usize, usize) = if system.mirrored { (1, 0) } else { (0, 1) };
        let keys = || unknowns.iter().map(|unknown: &Unknown| unknown.axes[key]);
        let inner = || {
            let joints = system
                .steps
                .iter()
                .flat_map(|step: &Term| step.joints.get(1..step.links.len() - 1));
            joints.flatten().map(|joint: &Joint| joint.axis)
        };
        // All layers number their nodes alike.
        let layers: usize = unknowns.len() + inner().count();
        let side: Cost = total_side(sizes, keys().chain(inner()).collect());
        let columns: Cost =
            total_side(sizes, unknowns.iter().map(|unknown: &Unknown| unknown.axes[row]).collect());
        let links =
            || system.steps.iter().flat_map(|step: &Term| &step.links[..step.links.len() - 1]);
        let copies: usize =
            system.steps.iter().filter(|step: &&Term| step.links.len() == 1).count();
        let present = || unknowns.iter().map(|unknown: &Unknown| &sizes.stats[unknown.relation]);
        let constants = || system.constants.iter();
        let used_columns: f64 =
            present().map(|of: &RelationStatistics| of.columns[row].distinct).sum::<f64>()
                + constants().map(|term: &Term| sizes.values(term, term.links.len())).sum::<f64>();
        Self {
            nodes: side.clone() * layers as f64,
            edges: links().map(|&link: &Link| sizes.entries(link)).sum::<Cost>()
                + side * copies as f64,
            stored_edges: links().map(|link: &Link| sizes.stats[link.relation].size).sum(),
            seed_unions: keys().map(|axis: usize| sizes.side(axis)).sum::<Cost>()
                + constants().map(|term: &Term| unions_of(sizes, term)).sum(),
            seeds: present().map(|of: &RelationStatistics| of.size).sum::<f64>()
                + constants()
                    .map(|term: &Term| sizes.prefixes(term)[term.links.len()])
                    .sum::<f64>(),
            used_columns: used_columns.min(columns.estimate()),
            columns,
        }
    }
}

/// A limit on the ids in some axes together.
fn total_side(sizes: &Sizes, mut axes: Vec<usize>) -> Cost {
    axes.sort_unstable();
    axes.dedup();
    axes.into_iter().map(|axis: usize| sizes.side(axis)).sum()
}

/// The row unions that multiply a constant term out and add its rows to the graph.
fn unions_of(sizes: &Sizes, term: &Term) -> Cost {
    let rows: Cost = sizes.side(term.joints[0].axis);
    let likely: Vec<f64> = sizes.prefixes(term);
    let reaching = |place: usize| -> Cost {
        let most: Cost = match place {
            0 => rows.clone(),
            1 => sizes.entries(term.links[0]),
            _ => rows.clone() * sizes.side(term.joints[place].axis),
        };
        let share: f64 = (likely[place] / most.estimate().max(1.0)).min(1.0);
        most * Cost::guess(share, 1.0)
    };
    (0..term.links.len()).map(reaching).sum::<Cost>() + rows.clone()
}
