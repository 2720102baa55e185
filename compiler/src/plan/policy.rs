//! What a caller asks of the planner.

use super::StrategyKind;
use crate::cost::Statistics;
use crate::prices::thresholds::{SIFTED_BYTES, STREAMED_ROWS};
use crate::rewrite::{self, Demand, Prepared, Rewritten};

/// The choices that are not left to cost. The default leaves them all.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// The strategy for each stratum that it accepts.
    pub forced: Option<StrategyKind>,
    /// When to apply demand transformation.
    pub demand: Demand,
    /// Whether the rules and the order of their bodies stay, as in Tekle and Liu's paper.
    pub as_written: bool,
    /// Whether the program runs top-down, with tables.
    pub is_tabled: bool,
    /// Whether a table with no free argument is then complete at its first answer.
    pub early_completion: bool,
    /// For tests: how many steps of a plan are interpreted before it is compiled.
    pub interpreted_steps: Option<u64>,
    /// For tests: a stratum is maintained whatever that costs, but for at most this many steps.
    pub maintained_steps: Option<u64>,
    /// For tests: a removal's search for proofs goes before delete and rederive.
    pub prefers_proofs: bool,
    /// For tests: small relations are searched, unfolded and sifted as large ones are.
    pub assumes_large: bool,
}

impl Default for Policy {
    fn default() -> Self {
        Self {
            forced: None,
            demand: Demand::ByCost,
            as_written: false,
            is_tabled: false,
            early_completion: false,
            interpreted_steps: None,
            maintained_steps: None,
            prefers_proofs: false,
            assumes_large: false,
        }
    }
}

impl Policy {
    /// From how many rows on a relation is not stored if one rule can take them as they come.
    pub(crate) fn least_streamed_rows(&self) -> f64 {
        if self.assumes_large { 0.0 } else { STREAMED_ROWS }
    }

    /// Whether the rows and columns that no rule needs are dropped from a file of so many bytes.
    pub fn sifts(&self, bytes: u64) -> bool {
        !self.as_written && (self.assumes_large || bytes >= SIFTED_BYTES)
    }

    /// The rules to run, for inputs with these statistics.
    pub fn rewrite(&self, prepared: &Prepared, inputs: &Statistics) -> Rewritten {
        match (self.is_tabled, self.as_written) {
            (true, true) => rewrite::for_tabling(prepared, None),
            (true, false) => rewrite::for_tabling(prepared, Some(inputs)),
            (false, true) => rewrite::as_written(prepared, self.demand != Demand::Never),
            (false, false) => rewrite::rewrite(prepared, inputs, self),
        }
    }
}
