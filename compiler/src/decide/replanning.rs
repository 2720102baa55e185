//! When sizes have moved so far that rules, layouts or a goal are planned again.

use std::time::Duration;

use crate::check::Stratum;
use crate::effort;
use crate::prices::thresholds::{
    FEW_TUPLES, FEWEST_RUNS, FIRST_REVIEW, SMALL_SIZE, TOLERATED_GROWTH,
};

/// Sizes within a factor of 8 get the same plan, and so do all small ones.
fn magnitude(size: u64) -> u32 {
    size.max(SMALL_SIZE).ilog2() / 3
}

/// A rule's plans hold while this stays the same. It takes the sizes of what the rule reads, and
/// how often it has run.
pub fn epoch(sizes: impl Iterator<Item = u64>, runs: u64) -> u32 {
    sizes.map(magnitude).sum::<u32>() + magnitude(runs * 16)
}

/// Within an epoch, deltas of one class share a plan. A rule that runs again and again on a few
/// rows tells small deltas apart.
pub fn class_of_delta(size: u64, is_long_lived: bool) -> u32 {
    magnitude(if is_long_lived { size * SMALL_SIZE } else { size })
}

/// Whether a delta is of the smallest class.
#[inline]
pub fn is_small(size: u64) -> bool {
    size <= SMALL_SIZE
}

/// A rule that has run so often on small deltas keeps its plan for this many more runs unchecked.
pub fn unchecked_runs(runs: u64) -> u32 {
    (runs / 64).min(256) as u32
}

/// How often a recursive rule that has run so often is planned to run.
pub fn expected_runs(runs: u64) -> f64 {
    (2 * runs).max(FEWEST_RUNS) as f64
}

/// After how much work a recursion's layouts are reviewed, if choosing them takes `choice`. A
/// review takes a few times as long as that.
pub fn first_review(choice: Duration) -> Duration {
    FIRST_REVIEW.max(choice * 5)
}

/// The same after a `review` of a recursion that has been `busy` so long. Reviews of a large
/// stratum must not become a large part of its time.
pub fn next_review(busy: Duration, review: Duration) -> Duration {
    (busy * 4).max(review * 30)
}

/// Whether to look for the tables that no plan reads any more, in a relation of this size.
pub fn prunes_tables(stratum: &Stratum, size: u64) -> bool {
    !effort::is_large(stratum) || size >= FEW_TUPLES
}

/// Whether a goal that was planned for one size of a relation suits its size `now`.
pub fn still_suits(planned: u64, now: u64) -> bool {
    now <= TOLERATED_GROWTH * planned
}
