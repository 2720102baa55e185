//! The choice between joins, bit kernels and faer.

use super::matrix::{Declined, Equations, Offer};
use crate::cost::{Cost, Statistics};

/// A way to evaluate a stratum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    /// Semi-naive join loops, which run every stratum.
    Join,
    /// Bit kernels.
    Matrix,
    /// faer.
    Solve,
}

/// What the matrix strategies would do with a stratum as it stands.
#[derive(Clone, Debug)]
pub struct Offers {
    /// From the bit kernels.
    pub matrix: Result<Offer, Declined>,
    /// From faer.
    pub solve: Result<Offer, Declined>,
}

/// The strategy that finishes a stratum, and what it was compared with.
#[derive(Clone, Debug)]
pub struct Choice {
    /// The winner.
    pub strategy: Strategy,
    /// The matrix candidates.
    pub offers: Offers,
    /// The time of joins that they were held against, if they had to be.
    pub joins: Option<Cost>,
}

impl Offers {
    /// The offers for a stratum's equations, within `memory` bytes.
    pub fn new(
        equations: &Result<Equations, Declined>,
        statistics: &Statistics,
        memory: f64,
    ) -> Self {
        match equations {
            Ok(equations) => {
                let (solvers, bits): (Vec<Offer>, Vec<Offer>) =
                    equations.offers(statistics).into_iter().partition(Offer::uses_faer);
                let best = |offers: Vec<Offer>| Offer::best_within(offers, memory);
                Self {
                    matrix: best(bits).expect("bit products take any equations"),
                    solve: best(solvers).unwrap_or(Err(Declined::NotRecursive)),
                }
            }
            Err(declined) => Self { matrix: Err(declined.clone()), solve: Err(declined.clone()) },
        }
    }

    /// The offer of a strategy, if it made one.
    pub fn of(&self, strategy: Strategy) -> Option<&Offer> {
        match strategy {
            Strategy::Join => None,
            Strategy::Matrix => self.matrix.as_ref().ok(),
            Strategy::Solve => self.solve.as_ref().ok(),
        }
    }

    /// Takes a `forced` strategy if it made an offer. Otherwise takes the cheapest offer if it
    /// is sure to beat joins, or costs less than `joins` says that they do.
    pub fn choose(self, forced: Option<Strategy>, joins: impl FnOnce() -> Option<Cost>) -> Choice {
        let (strategy, joins) = match self.cheapest(forced) {
            None => (Strategy::Join, None),
            Some((strategy, offer)) if forced.is_some() || offer.beats_joins() => (strategy, None),
            Some((strategy, offer)) => {
                let joins = joins();
                let wins = joins.as_ref().is_some_and(|joins| offer.patience() < joins.estimate());
                (if wins { strategy } else { Strategy::Join }, joins)
            }
        };
        Choice { strategy, offers: self, joins }
    }

    /// The choice once joins have run for `spent` nanoseconds. No forecast counts then, since it
    /// cannot tell how much of the recursion is behind them.
    pub fn take_over(self, spent: f64) -> Choice {
        let strategy = match self.cheapest(None) {
            Some((strategy, offer)) if offer.patience() < spent => strategy,
            _ => Strategy::Join,
        };
        Choice { strategy, offers: self, joins: Some(Cost::constant(spent)) }
    }

    /// The memory that the offer needs which [`Offers::choose`] might take.
    pub fn bytes(&self, forced: Option<Strategy>) -> f64 {
        self.cheapest(forced).map_or(0.0, |(_, offer)| offer.bytes)
    }

    /// Of the forced strategy, or else of any.
    pub(crate) fn cheapest(&self, forced: Option<Strategy>) -> Option<(Strategy, &Offer)> {
        [Strategy::Matrix, Strategy::Solve]
            .into_iter()
            .filter(|&strategy| forced.is_none_or(|forced| forced == strategy))
            .filter_map(|strategy| Some((strategy, self.of(strategy)?)))
            .min_by(|a, b| a.1.time.estimate().total_cmp(&b.1.time.estimate()))
    }
}
