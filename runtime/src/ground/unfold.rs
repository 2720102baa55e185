//! Partial evaluation by squaring the And-matrix or the Or-matrix, and Nguyen's cycle resolving.
//!
//! Each of the two matrices has the rows of its own kind, the *side*, and a 1 on the diagonal of
//! every other row. So atoms with no rule stay open, and rules that mention them are kept.

use fixplan_values::budget;

use super::standard::add_row;
use super::{Kind, Lists, Standard};
use crate::matrix::Condensation;

/// Unfolding would take more entries, or far more steps, than it was allowed, or was stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooLarge;

impl Standard {
    /// Replaces the matrix of a side by the pattern of its square, if that has at most `most`
    /// entries, and tells whether it changed.
    pub fn square(&mut self, side: Kind, most: usize) -> Result<bool, TooLarge> {
        let (mut rows, mut row) = (Lists::new(), Vec::new());
        let mut last_seen_in = vec![u32::MAX; self.kinds.len()];
        for (columns, node) in self.rows.iter().zip(0..) {
            let unfolds = self.kinds[node as usize] == side;
            for column in columns {
                let below = match unfolds && self.kinds[*column as usize] == side {
                    true => self.rows.get(*column as usize),
                    false => std::slice::from_ref(column),
                };
                row.extend(below.iter().filter(|&&next| {
                    std::mem::replace(&mut last_seen_in[next as usize], node) != node
                }));
            }
            add_row(&mut rows, &mut row);
            if rows.items().len() > most || (node % 256 == 0 && budget::is_stopped()) {
                return Err(TooLarge);
            }
        }
        let changed = !rows.iter().eq(self.rows.iter());
        self.rows = rows;
        Ok(changed)
    }

    /// Squares so many times, or else to a fixed point, for which the side must have no cycle.
    /// Returns the number of squarings that changed something.
    pub fn iterate(
        &mut self,
        side: Kind,
        steps: Option<u32>,
        most: usize,
    ) -> Result<u32, TooLarge> {
        let mut done = 0;
        while Some(done) != steps && self.square(side, most)? {
            done += 1;
        }
        Ok(done)
    }

    /// Nguyen's Algorithm 1, and step (s2) after it: an And-row on a cycle of And-rows is false,
    /// and so is one that reads it. Returns the number of cycles.
    pub fn resolve_and_cycles(&mut self) -> usize {
        let (mut is_false, mut cycles) = (vec![false; self.kinds.len()], 0);
        for nodes in self.components(Kind::And).iter() {
            let first = nodes[0] as usize;
            let is_cycle = self.is_cycle(nodes);
            cycles += usize::from(is_cycle);
            if is_cycle || self.rows.get(first).iter().any(|&it| is_false[it as usize]) {
                nodes.iter().for_each(|&node| is_false[node as usize] = true);
            }
        }
        let mut rows = Lists::new();
        for (node, row) in self.rows.iter().enumerate() {
            rows.add(row.iter().copied().filter(|_| !is_false[node]));
            if is_false[node] {
                self.kinds[node] = Kind::Or;
            }
        }
        self.rows = rows;
        cycles
    }

    /// Nguyen's Algorithm 2: each Or-row on a cycle of Or-rows gets all the columns by which the
    /// cycle is entered. Returns the number of cycles.
    pub fn resolve_or_cycles(&mut self, most: usize) -> Result<usize, TooLarge> {
        let mut cycle_of = vec![None; self.kinds.len()];
        let (mut entrances, mut row) = (Lists::new(), Vec::new());
        for nodes in self.components(Kind::Or).iter().filter(|it| self.is_cycle(it)) {
            let cycle = Some(entrances.len());
            nodes.iter().for_each(|&node| cycle_of[node as usize] = cycle);
            let columns = nodes.iter().flat_map(|&node| self.rows.get(node as usize));
            row.extend(columns.filter(|&&column| cycle_of[column as usize] != cycle));
            add_row(&mut entrances, &mut row);
        }
        let mut rows = Lists::new();
        for (own, cycle) in self.rows.iter().zip(cycle_of) {
            rows.add(cycle.map_or(own, |cycle| entrances.get(cycle)).iter().copied());
            if rows.items().len() > most {
                return Err(TooLarge);
            }
        }
        self.rows = rows;
        Ok(entrances.len())
    }

    /// The strongly connected components of a side's rows, each after those that it reads.
    pub(super) fn components(&self, side: Kind) -> Lists {
        let is_inner = |node: &u32| self.kinds[*node as usize] == side;
        let mut edges = Lists::new();
        for (row, node) in self.rows.iter().zip(0..) {
            edges.add(row.iter().copied().filter(|it| is_inner(&node) && is_inner(it)));
        }
        let mut components = Lists::new();
        for nodes in Condensation::new(&edges, edges.len()).members.iter() {
            if is_inner(&nodes[0]) {
                components.add(nodes.iter().copied());
            }
        }
        components
    }

    fn is_cycle(&self, component: &[u32]) -> bool {
        component.len() > 1 || self.rows.get(component[0] as usize).contains(&component[0])
    }
}
