//! Gaussian elimination of a block, with the least fill first.
//!
//! With no negative entry, the series converges exactly when `I - A` is a regular M-matrix, and that
//! is so exactly when every pivot is positive, in any order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::AtomicBool;

use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashSet};

use super::super::{Stop, poll};
use super::Kernels;
use super::block::{Block, LEAST_LOSS, SMALL};

/// The entries of one row of `A`, by column.
pub(super) type Row = HashMap<usize, f64, FixedState>;

/// Elimination stops before it holds more entries than this, beyond those that it started with.
const MOST_FILL: usize = 20_000_000;

/// Replaces `b` by the solution, unless that takes more than `budget` steps. Says whether it did,
/// and declines if the series has no limit.
pub(super) fn eliminate(
    block: &Block,
    x: &mut [f64],
    budget: u64,
    kernels: Kernels,
    halt: &AtomicBool,
) -> Result<bool, Stop> {
    let solve = |b: Vec<f64>| System::new(block, b).solve(budget, kernels, block.is_signed, halt);
    let Some(mut first) = solve(x.to_vec())? else { return Ok(false) };
    // A long path loses digits, which one correction wins back.
    if block.len() > SMALL
        && let Some(correction) = solve(residual(block, x, &first))?
    {
        first.iter_mut().zip(correction).for_each(|(value, more)| *value += more);
    }
    x.copy_from_slice(&first);
    Ok(true)
}

/// `b + A·x - x`, in twice the precision.
fn residual(block: &Block, b: &[f64], x: &[f64]) -> Vec<f64> {
    let mut sums: Vec<(f64, f64)> = b.iter().map(|&value| (value, 0.0)).collect();
    for (column, &value) in x.iter().enumerate() {
        for (row, factor) in block.column(column).chain([(column, -1.0)]) {
            let ((sum, error), product) = (sums[row], factor * value);
            let (total, lost) = (sum + product, factor.mul_add(value, -product));
            let added = total - sum;
            sums[row] = (total, error + lost + (sum - (total - added)) + (product - added));
        }
    }
    sums.into_iter().map(|(sum, error)| sum + error).collect()
}

struct System {
    rows: Vec<Row>,
    /// By column, the rows that are left and have an entry in it.
    users: Vec<HashSet<usize, FixedState>>,
    x: Vec<f64>,
    is_left: Vec<bool>,
    fill: usize,
}

impl System {
    fn new(block: &Block, b: Vec<f64>) -> Self {
        let mut system = Self {
            rows: vec![Row::default(); b.len()],
            users: vec![HashSet::default(); b.len()],
            is_left: vec![true; b.len()],
            x: b,
            fill: 0,
        };
        for column in 0..block.len() {
            block.column(column).for_each(|(row, value)| system.add(row, column, value));
        }
        Self { fill: 0, ..system }
    }

    fn add(&mut self, row: usize, column: usize, value: f64) {
        *self.rows[row].entry(column).or_insert(0.0) += value;
        self.fill += usize::from(self.users[column].insert(row));
    }

    fn price(&self, node: usize) -> u64 {
        self.rows[node].len() as u64 * self.users[node].len() as u64
    }

    fn solve(
        mut self,
        mut budget: u64,
        kernels: Kernels,
        #[cfg_attr(not(feature = "solve"), allow(unused_variables))] is_signed: bool,
        halt: &AtomicBool,
    ) -> Result<Option<Vec<f64>>, Stop> {
        let mut order = Vec::with_capacity(self.x.len());
        let mut cheapest: BinaryHeap<Reverse<(u64, usize)>> =
            (0..self.x.len()).map(|node| Reverse((self.price(node), node))).collect();
        while let Some(Reverse((price, node))) = cheapest.pop() {
            poll(halt)?;
            if self.price(node) > price {
                cheapest.push(Reverse((self.price(node), node)));
                continue;
            }
            match kernels {
                #[cfg(feature = "solve")]
                Kernels::Faer if super::by_faer::suits(cheapest.len() + 1, price, budget) => {
                    super::by_faer::solve_dense(&self.rows, &self.is_left, &mut self.x, is_signed)?;
                    break;
                }
                _ if price > budget || self.fill > MOST_FILL => return Ok(None),
                _ => budget -= price,
            }
            self.remove(node)?;
            order.push(node);
        }
        for &node in order.iter().rev() {
            let terms = self.rows[node].iter().map(|(&from, value)| value * self.x[from]);
            self.x[node] += terms.sum::<f64>();
        }
        Ok(Some(self.x))
    }

    /// Solves a node's equation for it, and puts that into the other equations.
    fn remove(&mut self, node: usize) -> Result<(), Stop> {
        let mut row = std::mem::take(&mut self.rows[node]);
        let pivot = 1.0 - row.remove(&node).unwrap_or(0.0);
        if pivot.is_nan() || pivot < LEAST_LOSS {
            return Err(Stop::Declined);
        }
        self.x[node] /= pivot;
        for (&column, value) in &mut row {
            *value /= pivot;
            self.users[column].remove(&node);
        }
        for user in std::mem::take(&mut self.users[node]) {
            let Some(factor) = self.rows[user].remove(&node) else { continue };
            self.x[user] += factor * self.x[node];
            row.iter().for_each(|(&column, value)| self.add(user, column, factor * value));
        }
        (self.rows[node], self.is_left[node]) = (row, false);
        Ok(())
    }
}
