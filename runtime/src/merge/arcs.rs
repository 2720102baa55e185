//! A directed graph with a weight on each arc.

use crate::matrix::{Condensation, Lists};

/// An arc, without the node that it leaves.
#[derive(Clone, Copy, Debug, Default)]
pub struct Arc {
    /// The node that it enters.
    pub to: u32,
    /// The caller's number for the rule that it comes from.
    pub label: u32,
    /// A value.
    pub weight: u64,
}

/// The first pass: how many arcs leave each node.
#[derive(Debug, Default)]
pub struct Degrees(Vec<usize>);

impl Degrees {
    /// Counts an arc.
    #[inline]
    pub fn add(&mut self, from: usize) {
        // Counts sit two places up, so that filling moves each start into its own place.
        if self.0.len() < from + 3 {
            self.0.resize(from + 3, 0);
        }
        self.0[from + 2] += 1;
    }

    /// Room for the counted arcs, among this many nodes. Each must then be [put](Arcs::put) once.
    pub fn room(self, nodes: usize) -> Arcs {
        let mut starts = self.0;
        starts.resize(nodes + 2, 0);
        for node in 2..starts.len() {
            starts[node] += starts[node - 1];
        }
        Arcs { arcs: vec![Arc::default(); starts[nodes + 1]], starts }
    }
}

/// The arcs, by the node that they leave.
#[derive(Debug)]
pub struct Arcs {
    starts: Vec<usize>,
    arcs: Vec<Arc>,
}

/// Arcs in one pass, which is the quicker way where they come in the order of the nodes that they
/// leave, as those of a stored relation often do.
#[derive(Debug)]
pub struct InOrder(Arcs);

impl InOrder {
    /// Room for about so many arcs.
    pub fn new(arcs: usize) -> Self {
        Self(Arcs { starts: Vec::new(), arcs: Vec::with_capacity(arcs) })
    }

    /// Adds an arc, unless it comes too late.
    #[inline]
    pub fn add(&mut self, from: usize, arc: Arc) -> bool {
        let Arcs { starts, arcs } = &mut self.0;
        if from + 1 < starts.len() {
            return false;
        }
        while starts.len() <= from {
            starts.push(arcs.len());
        }
        arcs.push(arc);
        true
    }

    /// The graph, with this many nodes.
    pub fn finish(mut self, nodes: usize) -> Arcs {
        self.0.starts.resize(nodes + 2, self.0.arcs.len());
        self.0
    }
}

impl Arcs {
    /// The second pass.
    #[inline]
    pub fn put(&mut self, from: usize, arc: Arc) {
        let next = &mut self.starts[from + 1];
        self.arcs[*next] = arc;
        *next += 1;
    }

    /// The number of nodes.
    pub fn nodes(&self) -> usize {
        self.starts.len() - 2
    }

    /// All the arcs.
    pub fn all(&self) -> &[Arc] {
        &self.arcs
    }

    #[inline]
    pub(super) fn from(&self, node: u32) -> &[Arc] {
        &self.arcs[self.starts[node as usize]..self.starts[node as usize + 1]]
    }

    /// The number of each node's strong component.
    pub fn component_of_each(&self) -> Vec<u32> {
        self.components(|_| true).component
    }

    /// The strong components along the `wanted` arcs.
    pub(super) fn components(&self, wanted: impl Fn(&Arc) -> bool) -> Condensation {
        let mut edges = Lists::new();
        for node in 0..self.nodes() as u32 {
            let arcs = self.from(node).iter().filter(|arc| wanted(arc));
            edges.add(arcs.map(|arc| arc.to));
        }
        Condensation::new(&edges, edges.len())
    }
}
