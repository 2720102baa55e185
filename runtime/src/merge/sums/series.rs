//! The block Gauss-Seidel series of a matrix with no negative entry, cut off by proven bounds.
//!
//! A sweep goes through the columns in panels, and each panel passes on all that has flowed into it.
//! So each term is some `M` times the last, and `M` has no negative entry. If every entry
//! of a term is between `low` and `high` times that of the term before, the same holds of all later
//! terms (Collatz and Wielandt), and the rest of the series lies between two geometric ones. Those
//! close in as fast as the graph mixes, however slowly the terms shrink.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use super::super::{Arcs, Stop, poll};
use super::Kernels;
use super::block::{Block, LEAST_LOSS};

/// With more panels a sweep gets further, and calls more products.
const PANELS: usize = 16;
/// A term this small beside the sum ends the series, even if its entries take turns.
const NEGLIGIBLE: f64 = 1e-24;

/// Adds a panel times the values of its columns to a vector.
pub(super) type Product<'a> = Box<dyn Fn(&[f64], &mut [f64]) + 'a>;

/// The order for the columns of a block. Nodes that follow each other along a path go to panels that
/// do. Within a panel, columns of one length stay together, so that their loops are predicted.
pub(super) fn panel_order(members: &[u32], arcs: &Arcs) -> Vec<u32> {
    let dealt = (0..PANELS).flat_map(|first| members.iter().skip(first).step_by(PANELS));
    let mut order: Vec<(u32, u32)> =
        dealt.map(|&node| (arcs.from(node).len() as u32, node)).collect();
    order.chunks_mut(members.len().div_ceil(PANELS)).for_each(<[(u32, u32)]>::sort_unstable);
    order.into_iter().map(|(_, node)| node).collect()
}

pub(super) struct Series<'a> {
    panels: Vec<(Range<usize>, Product<'a>)>,
    /// The relative error that may be left in each value.
    tolerance: f64,
    /// The sum so far, and in the end the limit.
    pub(super) sum: Vec<f64>,
    last: Vec<f64>,
    /// What has flowed into each node since its panel's last turn.
    inflow: Vec<f64>,
    is_done: bool,
    pub(super) sweeps: u64,
}

impl<'a> Series<'a> {
    /// `b` has no negative entry.
    pub(super) fn new(block: &'a Block, b: Vec<f64>, tolerance: f64, kernels: Kernels) -> Self {
        let is_done = b.iter().all(|&value| value == 0.0);
        let width = b.len().div_ceil(PANELS);
        let panel = |first: usize| {
            let columns = first..b.len().min(first + width);
            let product: Product = match kernels {
                #[cfg(feature = "solve")]
                Kernels::Faer => super::by_faer::product(&block.columns, columns.clone()),
                Kernels::Plain => Box::new(move |values: &[f64], sum: &mut [f64]| {
                    for (column, value) in (first..).zip(values) {
                        block.column(column).for_each(|(row, factor)| sum[row] += factor * value);
                    }
                }),
            };
            (columns, product)
        };
        let panels: Vec<(Range<usize>, Product)> =
            (0..if is_done { 0 } else { b.len() }).step_by(width).map(panel).collect();
        let zeros = vec![0.0; b.len()];
        Self { panels, tolerance, sum: zeros.clone(), last: zeros, inflow: b, is_done, sweeps: 0 }
    }

    /// Adds at most so many terms, and says whether the limit is found. Declines if there is none.
    pub(super) fn run(&mut self, sweeps: u64, halt: &AtomicBool) -> Result<bool, Stop> {
        let (end, mut term) = (self.sweeps.saturating_add(sweeps), vec![0.0; self.sum.len()]);
        while !self.is_done && self.sweeps < end {
            poll(halt)?;
            for (columns, product) in &self.panels {
                term[columns.clone()].copy_from_slice(&self.inflow[columns.clone()]);
                self.inflow[columns.clone()].fill(0.0);
                product(&term[columns.clone()], &mut self.inflow);
            }
            self.sweeps += 1;
            self.add(&term)?;
            std::mem::swap(&mut term, &mut self.last);
        }
        Ok(self.is_done)
    }

    fn add(&mut self, term: &[f64]) -> Result<(), Stop> {
        self.sum.iter_mut().zip(term).for_each(|(sum, value)| *sum += value);
        // Judging a term takes a good part of the time of making it.
        if !self.sweeps.is_multiple_of(4) {
            return Ok(());
        }
        let (mut low, mut high, mut share): (f64, f64, f64) = (f64::INFINITY, 0.0, 0.0);
        let mut total = 0.0;
        for ((sum, &last), &value) in self.sum.iter().zip(&self.last).zip(term) {
            // `min` and `max` pass over the NaN of 0 / 0.
            (low, high) = (low.min(value / last), high.max(value / last));
            (share, total) = (share.max(value / sum), total + value);
        }
        if !total.is_finite() || low > 1.0 - LEAST_LOSS && share > 0.0 {
            return Err(Stop::Declined);
        }
        let [least, most] = [low, high].map(|ratio| ratio / (1.0 - ratio));
        if share <= NEGLIGIBLE {
            self.is_done = true;
        } else if high < 1.0 && share * (most - least) <= 2.0 * self.tolerance {
            let rest = least.midpoint(most);
            self.sum.iter_mut().zip(term).for_each(|(sum, value)| *sum += rest * value);
            self.is_done = true;
        }
        Ok(())
    }
}
