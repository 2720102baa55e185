//! Strongly connected components, and the acyclic graph between them.

use fixplan_values::cache::{prefetch, prefetch_ends};

use crate::matrix::lists::Lists;

/// Marks a node that the search has not met, or has not yet put in a component.
const NONE: u32 = u32::MAX;
/// The depth of a node that has a component.
const CLOSED: u32 = NONE - 1;

/// A level takes its components from one run of this many, so that it finds their data in cache.
const WINDOW: usize = 1 << 14;

/// The edges of a component are asked for this many components before its turn.
const AHEAD: usize = 8;

/// Components are numbered so that successors come first.
pub(crate) struct Condensation {
    /// The component of each node that was reached.
    pub(crate) component: Vec<u32>,
    /// The nodes of each component.
    pub(crate) members: Lists,
    /// The other components that each has an edge to, once each.
    pub(crate) successors: Lists,
    /// Groups of components that have all their successors in earlier groups.
    pub(crate) levels: Lists,
}

impl Condensation {
    /// The components that the nodes `0..roots` reach.
    pub(crate) fn new(edges: &Lists, roots: usize) -> Self {
        Self::merging(edges, roots, std::iter::empty())
    }

    /// The same, with some nodes that have no successors in one component. It lists only the first
    /// of them as its member.
    pub(super) fn merging(edges: &Lists, roots: usize, sinks: impl Iterator<Item = u32>) -> Self {
        let mut search = Search {
            edges,
            depth: vec![NONE; edges.len()],
            component: vec![NONE; edges.len()],
            members: Lists::new(),
            open: Vec::new(),
            path: Vec::new(),
        };
        for sink in sinks {
            if search.members.items().is_empty() {
                search.run(sink);
            }
            (search.depth[sink as usize], search.component[sink as usize]) = (CLOSED, 0);
        }
        for root in 0..roots {
            if search.depth[root] == NONE {
                search.run(root as u32);
            }
        }
        let Search { component, members, depth, .. } = search;
        let mut last_seen_from = depth;
        last_seen_from.fill(NONE);
        let mut successors = Lists::new();
        let mut heights = Vec::with_capacity(members.len());
        let (mut floor, mut count) = (0, 0);
        for here in 0..members.len() {
            if here % WINDOW == 0 {
                floor = count;
            }
            // The search has left nodes in no order of memory, so each step would wait for three misses.
            let edges_of = |ahead: usize| {
                (here + ahead < members.len())
                    .then(|| edges.get(members.get(here + ahead)[0] as usize))
            };
            edges_of(2 * AHEAD).into_iter().for_each(prefetch_ends);
            edges_of(AHEAD)
                .and_then(<[u32]>::first)
                .into_iter()
                .for_each(|&next| prefetch(&component[next as usize]));
            last_seen_from[here] = here as u32;
            let mut height = floor;
            members.get(here).iter().flat_map(|&node| edges.get(node as usize)).for_each(|&next| {
                let next = component[next as usize];
                if std::mem::replace(&mut last_seen_from[next as usize], here as u32) != here as u32
                {
                    successors.push(next);
                    height = height.max(heights[next as usize] + 1);
                }
            });
            successors.finish_list();
            heights.push(height);
            count = count.max(height + 1);
        }
        let by_height = heights.iter().zip(0..).map(|(&height, here)| [height, here]);
        Self { component, members, successors, levels: Lists::group(count as usize, by_height) }
    }
}

/// Tarjan's algorithm with its own stack, since a path can be as long as the data.
struct Search<'a> {
    edges: &'a Lists,
    /// A node's place in `open`.
    depth: Vec<u32>,
    component: Vec<u32>,
    members: Lists,
    /// The nodes that were met and have no component yet.
    open: Vec<u32>,
    /// The visits that wait for the current one.
    path: Vec<Visit<'a>>,
}

struct Visit<'a> {
    depth: u32,
    /// The least depth of an open node that this one is known to reach.
    low: u32,
    rest: std::slice::Iter<'a, u32>,
}

impl<'a> Search<'a> {
    fn run(&mut self, root: u32) {
        let mut visit = self.enter(root);
        loop {
            while let Some(&next) = visit.rest.next() {
                match self.depth[next as usize] {
                    NONE => {
                        let inner = self.enter(next);
                        self.path.push(std::mem::replace(&mut visit, inner));
                    }
                    depth => visit.low = visit.low.min(depth),
                }
            }
            if visit.low == visit.depth {
                self.close_component(visit.depth);
            }
            let Some(outer) = self.path.pop() else { return };
            visit = Visit { low: outer.low.min(visit.low), ..outer };
        }
    }

    #[inline]
    fn enter(&mut self, node: u32) -> Visit<'a> {
        let depth = self.open.len() as u32;
        self.depth[node as usize] = depth;
        self.open.push(node);
        Visit { depth, low: depth, rest: self.edges.get(node as usize).iter() }
    }

    #[inline]
    fn close_component(&mut self, depth: u32) {
        for node in self.open.drain(depth as usize..) {
            self.depth[node as usize] = CLOSED;
            self.component[node as usize] = self.members.len() as u32;
            self.members.push(node);
        }
        self.members.finish_list();
    }
}
