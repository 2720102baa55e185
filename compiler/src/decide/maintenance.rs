//! Whether a stratum is maintained or computed again, and what maintenance may spend.
//!
//! The price of computing it, `full` nanoseconds, is known from the last time. That of maintaining it
//! depends on how far the change spreads, which shows only on the way. So maintenance starts unless
//! the change is plainly too large, and each of its steps is priced against what is left of a budget.

use std::time::Duration;

use crate::loops::TableRef;
use crate::plan::Policy;
use crate::prices::run::{INDEXED_WORD, TURNED_PAIR, TURNED_TUPLE};
use crate::prices::thresholds::{
    BULK, CHANGE_COST, FEW_ROWS, GRACE, INDEX_REUSE, INDEX_SHARE, LEAST_BUDGET, LEAST_INDEX_BUDGET,
    MOST_FAVOUR, NO_REUSE, PATIENCE, ROUNDS_BEFORE_WALKS, SETTLED_ROWS, TRUST,
};

/// When maintenance is given up.
#[derive(Clone, Copy)]
pub enum Budget {
    /// After so many nanoseconds, apart from the plans, code and indexes that later batches use too.
    Time(f64),
    /// After so many steps, which makes every choice repeatable.
    Steps(u64),
}

/// The budget for a stratum that reads `all` rows, of which some `changed`. Nothing if maintenance
/// is not to start.
pub fn budget(policy: &Policy, full: f64, changed: u64, all: u64) -> Option<Budget> {
    let is_hopeless = changed > FEW_ROWS && CHANGE_COST * changed as f64 > PATIENCE * all as f64;
    match policy.maintained_steps {
        Some(steps) => Some(Budget::Steps(steps)),
        None => (!is_hopeless).then(|| Budget::Time((PATIENCE * full).max(LEAST_BUDGET))),
    }
}

/// What must be left of the budget for a step of this expected time to begin.
pub fn price_of_step(time: f64) -> f64 {
    TRUST * time
}

/// The same for taking some of a stratum's rows out, which costs about what deriving them did.
pub fn price_of_removal(full: f64, taken: u64, size: u64) -> f64 {
    full * taken as f64 / size.max(1) as f64
}

/// When a step is broken off that began with so many nanoseconds left.
pub fn deadline(left: f64) -> Duration {
    Duration::from_nanos(left as u64) + GRACE
}

/// How many steps are taken to profit from an index, or next to none if no more can be afforded.
pub fn index_reuse(is_affordable: bool) -> f64 {
    if is_affordable { INDEX_REUSE } else { NO_REUSE }
}

/// The nanoseconds that a batch may spend on indexes, if all strata are computed in `run`.
pub fn index_budget(run: Duration) -> f64 {
    (INDEX_SHARE * run.as_nanos() as f64).max(LEAST_INDEX_BUDGET)
}

/// The nanoseconds to build a table of a derived relation with so many columns, tuples and words.
pub fn price_of_table(table: &TableRef, columns: usize, tuples: u64, words: f64) -> f64 {
    match (&table.group, columns) {
        (None, 2) => TURNED_PAIR * tuples as f64,
        (None, _) => TURNED_TUPLE * tuples as f64,
        (Some(_), _) => INDEXED_WORD * words,
    }
}

/// The work that the search for proofs gets for each unit of doubt's, after one of them has won.
pub fn next_favour(favour: f64, has_proof_won: bool) -> f64 {
    (favour * if has_proof_won { 2.0 } else { 0.5 }).clamp(1.0 / MOST_FAVOUR, MOST_FAVOUR)
}

/// Whether doubt that has spread for so many rounds goes on by walks.
pub fn doubt_walks(rounds: u32) -> bool {
    rounds >= ROUNDS_BEFORE_WALKS
}

/// Whether a stratum of this size keeps its layouts when it is computed again.
pub fn keeps_layouts(size: u64) -> bool {
    size >= SETTLED_ROWS
}

/// Whether a relation's indexes are kept up through a change, and not built again.
pub fn keeps_indexes(changed: u64, size: u64) -> bool {
    changed <= size / BULK
}

/// Whether an edit is so large that it is merged with a relation in one pass.
pub fn is_bulk(edited: u64, size: u64) -> bool {
    !keeps_indexes(edited.saturating_sub(FEW_ROWS), size)
}
