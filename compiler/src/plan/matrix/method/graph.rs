//! The costs of the two kernels that treat a tail-recursive system as a graph.

use super::growth::{Growth, Product};
use super::{Item, Method, Work};
use crate::cost::Cost;
use crate::plan::matrix::estimate::{self, GAPS, Sizes};
use crate::plan::matrix::{Kernel, Linear, Link, Term, Unknown};
use crate::prices::joins as prices;

const NODE_BYTES: f64 = 100.0;
const EDGE_BYTES: f64 = 16.0;
/// A closure reads its whole graph, and joins at least write all of `C`. With up to this many edges
/// for each entry of `C`, the reading is no great loss even if `C` leads nowhere.
const EDGES_PER_SEED: f64 = 8.0;
/// The solver iterates where a block's factors would take more.
const FACTOR_BYTES: f64 = 8.0 * (1 << 24) as f64;
/// A node's real entries in the panels that all threads hold at once, generously.
const PANEL_BYTES: f64 = 8.0 * 2048.0;
/// An entry of a block as a bit of its right side, of its panels and of its stored rows.
const CELL_BYTES: f64 = 5.0 / 8.0;

/// The figures of one system.
struct Graph {
    nodes: f64,
    /// The nodes of the largest slice.
    most_nodes: f64,
    edges: f64,
    /// The entries of `C`.
    seeds: f64,
    /// The ids that can be in a row, likely and at most.
    columns: [f64; 2],
    /// Limits on the nodes, on the edges, and on the unions that multiply `C` out.
    limits: [Cost; 3],
}

/// What both methods start from.
struct Shared<'a> {
    sizes: &'a Sizes<'a>,
    graphs: Vec<Graph>,
    /// Multiplying `C` out and reading the graphs.
    work: Work,
    /// The likely number of steps.
    likely: f64,
}

/// The closure's method, and faer's.
pub(super) fn methods(sizes: &Sizes, growth: &Growth, systems: Vec<Linear>) -> [Method; 2] {
    let graphs: Vec<Graph> = systems.iter().map(|system| Graph::new(sizes, system)).collect();
    let constants = || growth.products.iter().filter(|product| product.is_constant);
    let unions: f64 = constants().map(|product| product.entries[0]).sum();
    let mut work = super::start(sizes).repeated(graphs.len() as f64);
    work.add(Item::Edge, unions);
    for &Product { sides, entries, terms, .. } in constants() {
        work.add(Item::Word, terms.min(entries[0] * sides[2] / 32.0));
    }
    for graph in &graphs {
        work.add(Item::Node, graph.nodes);
        work.add(Item::Edge, graph.edges);
    }
    let likely = unions + graphs.iter().map(|it| it.edges + it.nodes).sum::<f64>();
    let shared = Shared { sizes, graphs, work, likely };
    [closure(&shared, systems.clone()), factor(&shared, systems)]
}

/// Joins follow each edge at most once for each column, so with the one column of a bound query
/// there is little that a kernel could save.
pub(super) fn worst_joins(sizes: &Sizes, systems: &[Linear]) -> f64 {
    let time = |system: &Linear| {
        if system.steps.iter().any(|step| sizes.equations.recursive_links(step).len() > 1) {
            return f64::INFINITY;
        }
        let Graph { nodes, edges, columns, .. } = Graph::new(sizes, system);
        let each_node = prices::probe(1, nodes) + prices::STORE_WORD;
        columns[0] * (nodes * each_node + edges * prices::GATHER_WORD)
    };
    match systems {
        [system] if system.constants.iter().all(|term| term.links.len() < 2) => {
            time(system) * sizes.slices
        }
        _ => f64::INFINITY,
    }
}

fn closure(shared: &Shared<'_>, systems: Vec<Linear>) -> Method {
    let &Shared { sizes, ref graphs, mut work, likely } = shared;
    for graph in graphs {
        work.add(Item::Word, graph.entries().min(graph.nodes * graph.columns[0] / 32.0));
    }
    // An edge is followed once and gives at most one union, and so does a node's row of each seed.
    let most = |(graph, system): (&Graph, &Linear)| {
        let [nodes, edges, products] = graph.limits.clone();
        edges * 2.0 + nodes * (1 + system.constants.len()) as f64 + products
    };
    let steps = sizes.steps(likely, graphs.iter().zip(&systems).map(most).sum());
    let bytes = graphs.iter().map(Graph::bytes).fold(0.0, f64::max);
    let seeds = graphs.iter().map(|graph| graph.seeds).fold(0.0, f64::max);
    let mut constants = systems.iter().flat_map(|system| &system.constants);
    let beats_joins = !sizes.equations.is_sliced()
        && constants.all(|term| sizes.equations.has_one_join_order(term))
        && graphs.iter().all(|graph| graph.edges <= EDGES_PER_SEED * seeds);
    Method { beats_joins, ..Method::new(sizes, Kernel::Closure(systems), work, steps, bytes) }
}

fn factor(shared: &Shared<'_>, systems: Vec<Linear>) -> Method {
    let &Shared { sizes, ref graphs, mut work, likely } = shared;
    for graph in graphs {
        let degree = graph.edges / graph.nodes;
        work.add(Item::Equation, graph.nodes);
        // Small components are solved 64 at a time, for the columns of them all.
        work.add(Item::Entry, (64.0 * graph.entries()).min(graph.nodes * graph.columns[0]));
        if degree > 1.0 {
            let each = (graph.nodes / 16.0).min(8.0 * (degree + 3.0));
            work.add(Item::Substitution, graph.nodes * graph.columns[0] * each);
        }
    }
    // After an underflow each further solve finds a tuple at least one edge further away.
    let most = |graph: &Graph| {
        let [nodes, edges, products] = graph.limits.clone();
        edges + nodes.clone() * nodes + products
    };
    let steps = sizes.steps(likely, graphs.iter().map(most).sum());
    // All nodes may be one block.
    let bytes = |graph: &Graph| {
        let (nodes, columns) = (graph.most_nodes, graph.columns[1]);
        let reals = nodes * PANEL_BYTES.min(16.0 * columns) + FACTOR_BYTES.min(8.0 * nodes * nodes);
        2.0 * graph.bytes() + reals + nodes * columns * CELL_BYTES
    };
    let bytes = graphs.iter().map(bytes).fold(0.0, f64::max);
    Method::new(sizes, Kernel::Factor(systems), work, steps, bytes)
}

impl Graph {
    fn new(sizes: &Sizes, system: &Linear) -> Self {
        let unknowns = &sizes.equations.unknowns;
        let (key, row) = if system.mirrored { (1, 0) } else { (0, 1) };
        let inner = || {
            let joints = system.steps.iter().flat_map(|it| it.joints.get(1..it.links.len() - 1));
            joints.flatten().map(|joint| joint.axis)
        };
        let links = || system.steps.iter().flat_map(|step| &step.links[..step.links.len() - 1]);
        let copies = system.steps.iter().filter(|it| it.links.len() == 1).count() as f64;
        // All layers number their nodes alike, and filters do not narrow them.
        let layers = (unknowns.len() + inner().count()) as f64;
        let ends = || links().flat_map(|link| link.columns.map(|at| (link.relation, at)));
        let axes = |end: usize| unknowns.iter().map(move |unknown| unknown.axes[end]);
        let [keys, most_keys] = total_side(sizes, axes(key).chain(inner()).collect());
        let side = sizes.universe(ends().collect()).max(keys);
        let linked: f64 = ends().map(|(of, at)| sizes.stats[of].columns[at].distinct).sum();
        let present: f64 = unknowns.iter().map(|it| sizes.size(it.relation)).sum();
        let own = |unknown: &Unknown| estimate::values((unknown.relation, unknown.columns[key]));
        let side_limit =
            ends().map(estimate::values).chain(unknowns.iter().map(own)).sum::<Cost>() * GAPS;
        Self {
            nodes: side * layers,
            most_nodes: (most_keys + linked * GAPS).min(sizes.widest_domain()) * layers,
            edges: links().map(|link| sizes.size(link.relation)).sum::<f64>() + side * copies,
            seeds: present + system.constants.iter().map(|it| entries(sizes, it)).sum::<f64>(),
            columns: total_side(sizes, axes(row).collect()),
            limits: [
                side_limit.clone() * layers,
                links().map(|link| estimate::tuples(link.relation)).sum::<Cost>()
                    + side_limit * copies,
                system.constants.iter().map(most_unions).sum(),
            ],
        }
    }

    /// The entries of the solution. How far a seed spreads cannot be told where nodes have more
    /// than one edge each, and the guess is cautious because any strategy must write them all.
    fn entries(&self) -> f64 {
        self.seeds / (1.0 - self.edges / self.nodes).max(1.0 / 32.0)
    }

    fn bytes(&self) -> f64 {
        if self.most_nodes >= f64::from(u32::MAX) {
            return f64::MAX;
        }
        self.most_nodes * NODE_BYTES + self.edges * EDGE_BYTES
    }
}

/// The ids in some axes together, likely and at most.
fn total_side(sizes: &Sizes, mut axes: Vec<usize>) -> [f64; 2] {
    axes.sort_unstable();
    axes.dedup();
    [&sizes.sides, &sizes.longest].map(|sides| axes.iter().map(|&axis| sides[axis]).sum())
}

/// The likely entries of a constant term.
fn entries(sizes: &Sizes, term: &Term) -> f64 {
    let rows = sizes.values(term, 0);
    let next = |entries: f64, (place, link): (usize, &Link)| {
        let [down, across] =
            link.columns.map(|column| sizes.distinct((link.relation, column)).max(1.0));
        let values = sizes.values(term, place + 1);
        (entries * sizes.size(link.relation) / down * values / across).min(rows * values)
    };
    term.links.iter().enumerate().fold(rows, next)
}

/// A limit on the row unions that multiply a constant term out: one for each row of the product
/// and each row of a link.
fn most_unions(term: &Term) -> Cost {
    let rows = |link: &Link| estimate::values((link.relation, link.columns[0]));
    let Some((first, rest)) = term.links.split_first() else { return Cost::constant(0.0) };
    rows(first) * (Cost::constant(1.0) + rest.iter().map(rows).sum())
}
