//! The choice between joins and the strategies that offer to take their place.

use super::Declined;
use crate::cost::Cost;

/// What a caller can force.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StrategyKind {
    /// Semi-naive join loops, which run every stratum.
    Join,
    /// A kernel of our own.
    Matrix,
    /// faer.
    Solve,
}

/// How a strategy would derive a stratum, and on what terms.
#[derive(Clone, Debug)]
pub struct Offer {
    /// Its name in `explain`.
    pub kernel: &'static str,
    /// Nanoseconds on one core, unless the shape of the rules decides alone.
    pub time: Option<Cost>,
    /// How many steps it takes, and what those are in the plural, if that can be foretold.
    pub steps: Option<(Cost, &'static str)>,
    /// The memory that it needs beside its result.
    pub bytes: f64,
    /// Whether joins need not be tried.
    pub beats_joins: bool,
    /// The time of joins from which it is the better choice.
    pub patience: f64,
}

/// One strategy's answer.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// What forces it.
    pub kind: StrategyKind,
    /// Or why it made none.
    pub offer: Result<Offer, Declined>,
}

/// The answers of all strategies, for a stratum as it stands.
#[derive(Clone, Debug, Default)]
pub struct Offers(pub Vec<Candidate>);

/// What finishes a stratum, and what it was compared with.
#[derive(Clone, Debug)]
pub struct Choice {
    /// A place in `offers`, or none for joins.
    pub winner: Option<usize>,
    /// Also those that lost or declined.
    pub offers: Offers,
    /// The time of joins that they were held against, if they had to be.
    pub joins: Option<Cost>,
}

impl Offer {
    /// An offer with no price. It is always taken if it `beats_joins`, and else only when forced.
    pub fn unpriced(kernel: &'static str, beats_joins: bool) -> Self {
        let patience = if beats_joins { 0.0 } else { f64::INFINITY };
        Self { kernel, time: None, steps: None, bytes: 0.0, beats_joins, patience }
    }

    pub(crate) fn nanoseconds(&self) -> f64 {
        self.time.as_ref().map_or(0.0, Cost::estimate)
    }
}

impl Offers {
    /// Takes a `forced` strategy if it made an offer. Otherwise takes the cheapest offer if it
    /// is sure to beat joins, or costs less than `joins` says that they do.
    pub fn choose(
        self,
        forced: Option<StrategyKind>,
        joins: impl FnOnce() -> Option<Cost>,
    ) -> Choice {
        let (winner, joins) = match self.cheapest(forced) {
            None => (None, None),
            Some((place, offer)) if forced.is_some() || offer.beats_joins => (Some(place), None),
            Some((place, offer)) => {
                let joins = joins();
                let wins = joins.as_ref().is_some_and(|joins| offer.patience < joins.estimate());
                (wins.then_some(place), joins)
            }
        };
        Choice { winner, offers: self, joins }
    }

    /// The choice once joins have run for `spent` nanoseconds. No forecast counts then, since it
    /// cannot tell how much of the recursion is behind them.
    pub fn take_over(self, spent: f64) -> Choice {
        let winner = self.cheapest(None).filter(|(_, offer)| offer.patience < spent);
        Choice { winner: winner.map(|it| it.0), offers: self, joins: Some(Cost::constant(spent)) }
    }

    /// The memory that the offer needs which [`Offers::choose`] might take.
    pub fn bytes(&self, forced: Option<StrategyKind>) -> f64 {
        self.cheapest(forced).map_or(0.0, |(_, offer)| offer.bytes)
    }

    /// Of the forced kind, or else of any that can win unforced, with its place.
    pub(crate) fn cheapest(&self, forced: Option<StrategyKind>) -> Option<(usize, &Offer)> {
        (self.0.iter().enumerate())
            .filter(|(_, candidate)| forced.is_none_or(|forced| forced == candidate.kind))
            .filter_map(|(place, candidate)| Some((place, candidate.offer.as_ref().ok()?)))
            .filter(|(_, offer)| forced.is_some() || offer.time.is_some() || offer.beats_joins)
            .min_by(|a, b| a.1.nanoseconds().total_cmp(&b.1.nanoseconds()))
    }
}

impl Choice {
    /// The winner's kind.
    pub fn kind(&self) -> StrategyKind {
        self.winner.map_or(StrategyKind::Join, |place| self.offers.0[place].kind)
    }

    /// The winner's offer.
    pub fn offer(&self) -> Option<&Offer> {
        self.offers.0[self.winner?].offer.as_ref().ok()
    }

    /// Notes that the winner has declined on seeing the data, so that joins finished.
    pub fn withdraw(&mut self, reason: &'static str) {
        if let Some(place) = self.winner.take() {
            self.offers.0[place].offer = Err(Declined::Because(reason));
        }
    }
}
