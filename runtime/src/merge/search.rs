//! Best paths, along arcs that never turn a better weight into a worse one.
//!
//! Dijkstra's search runs until it meets an arc that improves on the weight that it starts from.
//! Then labels are corrected instead, component by component, which is linear without cycles.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use fixplan_values::{Type, float_bits};

use super::queue::Queue;
use super::{Arc, Arcs, Order, Stop, poll};
use fixplan_values::cache::{prefetch, prefetch_ends};

const UNREACHED: u64 = u64::MAX;
const NO_NODE: u32 = u32::MAX;
/// This many nodes have their arcs fetched together, and each as many of its successors.
const FETCHED: usize = 32;
/// The ranks of so many nodes stay in the cache.
const CACHED_NODES: usize = 1 << 16;
/// A cycle that multiplies a float by more than this does not owe that to rounding.
pub const SURE_GAIN: f64 = 1.0 + 1e-9;

/// What an arc does to a weight, with its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// The sum.
    Add,
    /// The product.
    Multiply,
    /// The smaller.
    Min,
    /// The larger.
    Max,
    /// The same weight if it is better than the arc's, and otherwise none.
    IfBetter,
    /// The same if it is not worse.
    UnlessWorse,
}

/// What all searches share.
pub struct Graph<'a> {
    arcs: &'a Arcs,
    /// By label.
    operations: &'a [Operation],
    order: Order,
    halt: &'a AtomicBool,
    /// The strong component of each node. Arcs lead to lower numbers.
    components: OnceLock<Vec<u32>>,
}

impl<'a> Graph<'a> {
    /// Declines a NaN and a negative factor, which do not keep the order of weights.
    pub fn new(
        arcs: &'a Arcs,
        operations: &'a [Operation],
        order: Order,
        halt: &'a AtomicBool,
    ) -> Result<Self, Stop> {
        let is_disorderly = |arc: &Arc| {
            let is_negative = order.kind != Type::Unsigned && (arc.weight as i64) < 0;
            order.is_nan(arc.weight)
                || is_negative && operations[arc.label as usize] == Operation::Multiply
        };
        let may_be = order.kind == Type::Float || operations.contains(&Operation::Multiply);
        if may_be && arcs.all().iter().any(is_disorderly) {
            return Err(Stop::Declined);
        }
        Ok(Self { arcs, operations, order, halt, components: OnceLock::new() })
    }

    /// The rank after an arc. Declines where integers wrap, or a product is infinite.
    #[inline]
    fn follow(&self, value: u64, arc: &Arc) -> Result<u64, Stop> {
        let (a, b) = (value, arc.weight);
        let float = |op: fn(f64, f64) -> f64| float_bits(op(f64::from_bits(a), f64::from_bits(b)));
        let ascending = Order { is_max: false, ..self.order };
        let next = match (self.operations[arc.label as usize], self.order.kind) {
            (Operation::Add, Type::Number) => {
                (a as i64).checked_add(b as i64).map(i64::cast_unsigned)
            }
            (Operation::Add, Type::Float) => Some(float(std::ops::Add::add)),
            (Operation::Add, _) => a.checked_add(b),
            (Operation::Multiply, Type::Number) => {
                (a as i64).checked_mul(b as i64).map(i64::cast_unsigned)
            }
            (Operation::Multiply, Type::Float) => {
                Some(float(std::ops::Mul::mul)).filter(|&bits| f64::from_bits(bits).is_finite())
            }
            (Operation::Multiply, _) => a.checked_mul(b),
            (Operation::IfBetter, _) if self.order.rank(a) >= self.order.rank(b) => {
                return Ok(UNREACHED);
            }
            (Operation::UnlessWorse, _) if self.order.rank(a) > self.order.rank(b) => {
                return Ok(UNREACHED);
            }
            (Operation::IfBetter | Operation::UnlessWorse, _) => Some(a),
            (extreme, _) => {
                let is_less = ascending.rank(a) < ascending.rank(b);
                Some(if is_less == (extreme == Operation::Min) { a } else { b })
            }
        };
        self.rank(next.ok_or(Stop::Declined)?)
    }

    /// Declines the one rank that marks a node as unreached, which is also that of a NaN.
    #[inline]
    fn rank(&self, value: u64) -> Result<u64, Stop> {
        Some(self.order.rank(value)).filter(|&rank| rank != UNREACHED).ok_or(Stop::Declined)
    }
}

/// One thread's room for searches. Each takes time in proportion to what it reaches.
#[derive(Default)]
pub struct Search {
    /// By node.
    ranks: Vec<u64>,
    reached: Vec<u32>,
    queue: Queue,
    /// For corrections: by node, where its weight came from and by which label.
    parents: Vec<(u32, u32)>,
    is_waiting: Vec<bool>,
    /// The arcs followed so far.
    pub steps: u64,
}

impl Search {
    /// Each node that the seeds lead to, with its best weight. A seed is a node and a weight.
    pub fn run<'a>(
        &'a mut self,
        graph: &'a Graph,
        seeds: &[(u32, u64)],
    ) -> Result<impl Iterator<Item = (u32, u64)> + 'a, Stop> {
        self.sow(graph, seeds)?;
        if !self.best_first(graph)? {
            self.sow(graph, seeds)?;
            self.correct(graph)?;
        }
        if self.reached.len() > self.ranks.len() / 8 {
            let is_reached = |&node: &u32| self.ranks[node as usize] != UNREACHED;
            self.reached.clear();
            self.reached.extend((0..self.ranks.len() as u32).filter(is_reached));
        } else {
            self.reached.sort_unstable();
        }
        let ranks = &self.ranks;
        Ok(self.reached.iter().map(|&node| (node, graph.order.value(ranks[node as usize]))))
    }

    fn sow(&mut self, graph: &Graph, seeds: &[(u32, u64)]) -> Result<(), Stop> {
        self.ranks.resize(graph.arcs.nodes(), UNREACHED);
        self.reached.drain(..).for_each(|node| self.ranks[node as usize] = UNREACHED);
        for &(node, value) in seeds {
            self.improve(node, graph.rank(value)?);
        }
        Ok(())
    }

    #[inline]
    fn improve(&mut self, node: u32, rank: u64) -> bool {
        let known = self.ranks[node as usize];
        if rank < known {
            self.ranks[node as usize] = rank;
            if known == UNREACHED {
                self.reached.push(node);
            }
        }
        rank < known
    }

    /// False if it is not valid on this graph.
    fn best_first(&mut self, graph: &Graph) -> Result<bool, Stop> {
        self.queue.clear();
        for &node in &self.reached {
            self.queue.push((self.ranks[node as usize], node));
        }
        let mut batch = Vec::new();
        while self.queue.take_lowest(&mut batch) {
            batch.retain(|&(rank, node)| self.ranks[node as usize] == rank);
            for part in batch.chunks(FETCHED) {
                poll(graph.halt)?;
                let lists = || part.iter().map(|&(_, node)| graph.arcs.from(node));
                lists().for_each(prefetch_ends);
                for arcs in lists().filter(|_| self.ranks.len() > CACHED_NODES) {
                    arcs.iter()
                        .take(FETCHED)
                        .for_each(|arc| prefetch(&self.ranks[arc.to as usize]));
                }
                for &(rank, node) in part {
                    let (value, arcs) = (graph.order.value(rank), graph.arcs.from(node));
                    self.steps += arcs.len() as u64;
                    for arc in arcs {
                        let next = graph.follow(value, arc)?;
                        if self.improve(arc.to, next) {
                            if next < rank {
                                return Ok(false);
                            }
                            self.queue.push((next, arc.to));
                        }
                    }
                }
            }
        }
        Ok(true)
    }

    /// Bellman and Ford's method within each component, with the earliest component first.
    fn correct(&mut self, graph: &Graph) -> Result<(), Stop> {
        let components = graph.components.get_or_init(|| graph.arcs.component_of_each());
        self.parents.resize(components.len(), (NO_NODE, 0));
        self.is_waiting.resize(components.len(), false);
        let mut waiting = BinaryHeap::new();
        for &node in &self.reached {
            (self.parents[node as usize], self.is_waiting[node as usize]) = ((NO_NODE, 0), true);
            waiting.push((components[node as usize], Reverse(0), node));
        }
        let (mut turn, mut next_look) = (0, 0);
        while let Some((_, _, node)) = waiting.pop() {
            poll(graph.halt)?;
            self.is_waiting[node as usize] = false;
            let value = graph.order.value(self.ranks[node as usize]);
            for arc in graph.arcs.from(node) {
                self.steps += 1;
                if self.improve(arc.to, graph.follow(value, arc)?) {
                    turn += 1;
                    self.parents[arc.to as usize] = (node, arc.label);
                    if !std::mem::replace(&mut self.is_waiting[arc.to as usize], true) {
                        waiting.push((components[arc.to as usize], Reverse(turn), arc.to));
                    }
                }
            }
            if turn > next_look + 2 * self.reached.len() as u64 {
                next_look = turn;
                self.refuse_cycle(graph)?;
            }
        }
        Ok(())
    }

    /// A cycle of parents has improved its own weights. By addition it will do so for ever, and
    /// by factors if it [grows](Self::grows).
    fn refuse_cycle(&self, graph: &Graph) -> Result<(), Stop> {
        let mut met_from: hashbrown::HashMap<u32, u32, foldhash::fast::FixedState> =
            hashbrown::HashMap::default();
        for &start in &self.reached {
            let mut node = start;
            while node != NO_NODE {
                match met_from.insert(node, start) {
                    None => node = self.parents[node as usize].0,
                    Some(earlier) if earlier != start => break,
                    Some(_)
                        if graph.operations.iter().all(|&op| op == Operation::Add)
                            || self.grows(graph, node) =>
                    {
                        return Err(Stop::Diverges(self.parents[node as usize].1));
                    }
                    Some(_) => return Err(Stop::Declined),
                }
            }
        }
        Ok(())
    }

    /// Whether the cycle of parents through a node multiplies a float that improves away from 0.
    fn grows(&self, graph: &Graph, start: u32) -> bool {
        let value = f64::from_bits(graph.order.value(self.ranks[start as usize]));
        let is_outward = if graph.order.is_max { value > 0.0 } else { value < 0.0 };
        let (mut node, mut gain) = (start, 1.0);
        loop {
            let parent = self.parents[node as usize].0;
            let factors = graph.arcs.from(parent).iter().filter(|arc| {
                arc.to == node && graph.operations[arc.label as usize] == Operation::Multiply
            });
            gain *= factors.map(|arc| f64::from_bits(arc.weight)).fold(0.0, f64::max);
            node = parent;
            if node == start {
                return graph.order.kind == Type::Float && is_outward && gain > SURE_GAIN;
            }
        }
    }
}
