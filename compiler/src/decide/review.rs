//! When a rule's plan is held against its rivals on the data itself, and which one stays.
//!
//! Work is counted in *turns* of loops. Statistics choose the first plan. A plan that is predicted to
//! take long, or that has run far past its prediction, is then sampled beside the plans that avoid
//! one of its ways to read a relation.

use crate::plan::Policy;
use crate::prices::joins::TURN;
use crate::prices::thresholds::{
    CLEAR_GAIN, FAR_PAST, FIRST_PATIENCE, HIGH_STAKES, PAST, RIVALS_SHARE, SAMPLED_SHARE,
};

/// What a delta rule has taken and was expected to take since its last review.
#[derive(Clone, Copy, Debug)]
pub struct Account {
    turns: u64,
    /// In turns too.
    expected: f64,
    /// No fewer turns than these are worth a review. It grows with each.
    patience: u64,
    /// For tests: whether predictions count for nothing.
    is_strict: bool,
}

/// The turns that so many nanoseconds hold, at the most.
fn turns_in(time: f64) -> f64 {
    time / TURN
}

/// The least nanoseconds of so many turns.
pub fn time_of(turns: f64) -> f64 {
    turns * TURN
}

/// The turns for a sample of one plan, where so many are at stake.
pub fn sampled_turns(stake: f64) -> u64 {
    (stake * SAMPLED_SHARE) as u64 + 16
}

/// Whether rivals may build indexes for so many nanoseconds, where so many turns are at stake.
pub fn affords(setup: f64, stake: f64) -> bool {
    setup <= time_of(stake) * RIVALS_SHARE
}

/// The turns below which a rival beats a plan of so many. Turns differ in what they cost.
pub fn to_beat(turns: f64) -> f64 {
    turns / CLEAR_GAIN
}

impl Account {
    /// That of a rule which has not run.
    pub fn new(policy: &Policy) -> Self {
        let patience = if policy.assumes_large { 256 } else { FIRST_PATIENCE };
        Self { turns: 0, expected: 0.0, patience, is_strict: policy.assumes_large }
    }

    /// The turns after which a run with this predicted time is stopped.
    #[inline]
    pub fn limit(&self, time: f64) -> u64 {
        self.patience.max(if self.is_strict { 0 } else { (FAR_PAST * turns_in(time)) as u64 })
    }

    /// Counts a run.
    #[inline]
    pub fn add(&mut self, turns: u64, time: f64) {
        self.turns += turns;
        self.expected += turns_in(time);
    }

    /// The turns so far.
    pub fn turns(&self) -> f64 {
        self.turns as f64
    }

    /// Whether to review before a run with this predicted time.
    #[inline]
    pub fn is_due(&self, time: f64) -> bool {
        self.turns >= self.patience && (self.is_strict || self.turns() > PAST * self.expected)
            || turns_in(time) >= HIGH_STAKES * self.patience as f64
    }

    /// Whether so many turns are too few to look for a better plan.
    pub fn tolerates(&self, turns: f64) -> bool {
        turns < self.patience as f64 / 2.0
    }

    /// Starts over after a review, which found that the next run takes so many turns.
    pub fn close(&mut self, turns: f64) {
        let patience = (4.0 * self.patience as f64).max(4.0 * turns).max(2.0 * self.turns());
        *self = Self { turns: 0, expected: 0.0, patience: patience as u64, ..*self };
    }
}
