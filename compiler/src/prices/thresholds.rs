//! Where the decisions in [`crate::decide`] turn.

use std::time::Duration;

// Takeover.

/// A factor: a kernel is not priced again while joins have taken less than its last price over this.
pub(crate) const GREAT_FALL: f64 = 32.0;
/// Nanoseconds of joins, after which pricing costs next to nothing.
pub(crate) const LONGEST_WAIT: f64 = 20e6;
/// Expected nanoseconds for which joins that have won before run unopposed.
pub(crate) const UNOPPOSED: f64 = 10e6;
/// A share of the free memory that a kernel may plan on. The rest is for the relations it fills.
pub(crate) const KERNEL_MEMORY: f64 = 0.6;
/// Keys in a walk's very first leg, when nothing says yet how far a key goes.
pub(crate) const TRIAL_LEG: usize = 2;
/// Keys in the first leg of later walks.
pub(crate) const FIRST_LEG: usize = 64;

// Replanning.

/// Runs that a recursive rule is planned for, at the least.
pub(crate) const FEWEST_RUNS: u64 = 4;
/// Tuples, up to which all sizes get the same plan.
pub(crate) const SMALL_SIZE: u64 = 64;
/// A factor by which a relation may grow before a prepared goal is planned again.
pub(crate) const TOLERATED_GROWTH: u64 = 4;
/// How long a recursion runs before its layouts are first reviewed.
pub(crate) const FIRST_REVIEW: Duration = Duration::from_millis(10);
/// Tuples, below which keeping a table up costs less than asking many plans whether they read it.
pub(crate) const FEW_TUPLES: u64 = 512;

// Reviews of a plan.

/// Turns of a rule's loops that take several times as long as planning and compiling its rivals.
pub(crate) const FIRST_PATIENCE: u64 = 8_000_000;
/// A factor on the most turns that its predicted time holds, at which a run is stopped and done again.
pub(crate) const FAR_PAST: f64 = 4.0;
/// The same for all runs together, at which a plan is reviewed between two of them.
pub(crate) const PAST: f64 = 3.0;
/// A factor on a rule's patience, from which a prediction is checked before the run.
pub(crate) const HIGH_STAKES: f64 = 4.0;
/// The share of the turns at stake that a sample of one plan takes.
pub(crate) const SAMPLED_SHARE: f64 = 0.01;
/// The share of the least time at stake that the indexes of all rivals may take.
pub(crate) const RIVALS_SHARE: f64 = 0.2;
/// A factor by which a rival must take fewer turns.
pub(crate) const CLEAR_GAIN: f64 = 2.0;
/// The forecast firings from which demand is decided only once all that it does not touch has run.
pub(crate) const STAGED_FIRINGS: f64 = 1e6;

// Back ends and threads.

/// Steps of one plan that are interpreted before it is compiled: about as long as that takes.
pub(crate) const COLD_STEPS: u64 = 20_000;
/// What interpreting a rule takes on top, as a multiple of its time when compiled.
pub(crate) const INTERPRETING: f64 = 4.0;
/// Parts of one loop for each thread, at the most.
pub(crate) const MOST_PARTS: f64 = 64.0;
/// Expected nanoseconds, below which reading the clock would be a good part of a round.
pub(crate) const BRIEF_ROUND: f64 = 4000.0;
/// One in so many such rounds is timed. It is a prime, so that no cycle of rules keeps step with it.
pub(crate) const CLOCKED_ROUNDS: u64 = 17;
/// A goal that took less than this is over before a pool's thread would have woken.
pub(crate) const BRIEF_GOAL: Duration = Duration::from_micros(300);

// Maintenance.

/// A share of the time to compute a stratum again, after which maintenance is given up. With that
/// computation and the comparison of its rows, a batch then stays below two runs.
pub(crate) const PATIENCE: f64 = 0.25;
/// Nanoseconds that maintenance may always take, since shorter times are mostly noise.
pub(crate) const LEAST_BUDGET: f64 = 500_000.0;
/// A factor: a changed row costs maintenance at least this many times what a row costs a run.
pub(crate) const CHANGE_COST: f64 = 2.5;
/// Changed rows that may fit the least budget, however small the stratum is.
pub(crate) const FEW_ROWS: u64 = 1000;
/// A share of a step's expected time that must fit the budget. Estimates are rough, and an alarm
/// stops a step that takes too long after all.
pub(crate) const TRUST: f64 = 0.25;
/// How long after the budget that alarm rings, since a step may have to be compiled first.
pub(crate) const GRACE: Duration = Duration::from_millis(2);
/// Steps over which the cost of an index is spread, beyond those that a rule has run.
pub(crate) const INDEX_REUSE: f64 = 16.0;
/// So few steps that the planner builds an index only where it has no other way.
pub(crate) const NO_REUSE: f64 = 1e-6;
/// A share of the time of all strata that a batch may spend on indexes of derived relations.
pub(crate) const INDEX_SHARE: f64 = 0.4;
/// Nanoseconds that it may always spend on them.
pub(crate) const LEAST_INDEX_BUDGET: f64 = 5e6;
/// Rounds, which can be paused, by which doubt spreads before it walks.
pub(crate) const ROUNDS_BEFORE_WALKS: u32 = 16;
/// A factor: the method of removal that won lately gets up to this many times the other's work.
pub(crate) const MOST_FAVOUR: f64 = 4.0;
/// Rows from which a stratum keeps its layouts, since old and new rows are compared in one.
pub(crate) const SETTLED_ROWS: u64 = 10_000;
/// When more than one row in so many changes, indexes are cheaper to build again than to keep up.
pub(crate) const BULK: u64 = 24;

// Relations that need not be stored. Both are chosen so that storing takes about a millisecond.

/// The forecast rows from which a relation is unfolded into its one reader.
pub(crate) const STREAMED_ROWS: f64 = 20_000.0;
/// The bytes from which a file's rows are tested as they are read.
pub(crate) const SIFTED_BYTES: u64 = 1 << 19;
