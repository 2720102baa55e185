//! The Gauss-Seidel series of a block with no negative entry, cut off by proven bounds.
//!
//! Each term is `M = (I - L)⁻¹·U` times the last, and `M` has no negative entry. So if every entry
//! of a term is between `low` and `high` times that of the term before, the same holds of all later
//! terms (Collatz and Wielandt), and the rest of the series lies between two geometric ones. Those
//! close in as fast as the graph mixes, however slowly the terms shrink.

use std::sync::atomic::AtomicBool;

use super::super::{Stop, poll};
use super::Kernels;
use super::block::{Block, LEAST_LOSS};

/// The relative error that is left in each value.
const TOLERANCE: f64 = 1e-12;
/// A term this small beside the sum ends the series, even if its entries take turns.
const NEGLIGIBLE: f64 = 1e-24;

/// Replaces its first argument by `(I - L)⁻¹` times it, and its second by `U` times that.
pub(super) type Sweep<'a> = Box<dyn Fn(&mut [f64], &mut [f64]) + 'a>;

pub(super) struct Series<'a> {
    sweep: Sweep<'a>,
    /// The sum so far, and in the end the limit.
    pub(super) sum: Vec<f64>,
    last: Vec<f64>,
    /// `U` times the last term.
    inflow: Vec<f64>,
    is_done: bool,
    pub(super) sweeps: u64,
}

impl<'a> Series<'a> {
    /// `b` has no negative entry.
    pub(super) fn new(block: &'a Block, b: Vec<f64>, kernels: Kernels) -> Self {
        let is_done: bool = b.iter().all(|&value: &f64| value == 0.0);
        let sweep: Sweep = match kernels {
            #[cfg(feature = "solve")]
            Kernels::Faer if !is_done => super::by_faer::sweep(block),
            _ => Box::new(|term: &mut [f64], inflow: &mut [f64]| sweep(block, term, inflow)),
        };
        let zeros: Vec<f64> = vec![0.0; b.len()];
        Self { sweep, sum: zeros.clone(), last: zeros, inflow: b, is_done, sweeps: 0 }
    }

    /// Adds at most so many terms, and says whether the limit is found. Declines if there is none.
    pub(super) fn run(&mut self, sweeps: u64, halt: &AtomicBool) -> Result<bool, Stop> {
        let (end, mut term): (u64, Vec<f64>) =
            (self.sweeps.saturating_add(sweeps), vec![0.0; self.sum.len()]);
        while !self.is_done && self.sweeps < end {
            poll(halt)?;
            std::mem::swap(&mut term, &mut self.inflow);
            (self.sweep)(&mut term, &mut self.inflow);
            self.sweeps += 1;
            self.add(&term)?;
            std::mem::swap(&mut term, &mut self.last);
        }
        Ok(self.is_done)
    }

    fn add(&mut self, term: &[f64]) -> Result<(), Stop> {
        let (mut low, mut high, mut share): (f64, f64, f64) = (f64::INFINITY, 0.0, 0.0);
        let mut total: f64 = 0.0;
        for ((sum, &last), &value) in self.sum.iter_mut().zip(&self.last).zip(term) {
            *sum += value;
            // `min` and `max` pass over the NaN of 0 / 0.
            (low, high) = (low.min(value / last), high.max(value / last));
            (share, total) = (share.max(value / *sum), total + value);
        }
        if !total.is_finite() || self.sweeps > 1 && low > 1.0 - LEAST_LOSS && share > 0.0 {
            return Err(Stop::Declined);
        }
        let [least, most]: [f64; 2] = [low, high].map(|ratio: f64| ratio / (1.0 - ratio));
        if share <= NEGLIGIBLE {
            self.is_done = true;
        } else if high < 1.0 && share * (most - least) <= TOLERANCE {
            let rest: f64 = least.midpoint(most);
            self.sum
                .iter_mut()
                .zip(term)
                .for_each(|(sum, value): (&mut f64, &f64)| *sum += rest * value);
            self.is_done = true;
        }
        Ok(())
    }
}

fn sweep(block: &Block, term: &mut [f64], inflow: &mut [f64]) {
    inflow.fill(0.0);
    for column in 0..block.len() {
        let value: f64 = term[column];
        block
            .lower
            .get(column)
            .skip(1)
            .for_each(|(row, factor): (usize, f64)| term[row] -= factor * value);
        block
            .upper
            .get(column)
            .for_each(|(row, factor): (usize, f64)| inflow[row] += factor * value);
    }
}
