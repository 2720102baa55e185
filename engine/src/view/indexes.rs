//! Limits what one batch spends on new indexes.
//!
//! An index on an input costs about what loading that input does, which a batch saves over a run. A
//! derived relation may have been far cheaper to compute, as whole rows, than it is to turn round.

use std::time::{Duration, Instant};

use fixplan_compiler::loops::TableRef;
use fixplan_compiler::rewrite::Rewritten;

use crate::Data;

/// A batch may spend this share of the time of all strata on indexes of derived relations.
const SHARE: f64 = 0.4;
/// It may always spend this many nanoseconds.
const LEAST: f64 = 5e6;
/// The nanoseconds to put a pair or a wider tuple into another layout, and to index a word.
const PAIR_TIME: f64 = 10.0;
const TUPLE_TIME: f64 = 80.0;
const WORD_TIME: f64 = 25.0;

pub(super) struct Allowance {
    /// For each relation of the rules.
    is_input: Vec<bool>,
    /// The nanoseconds that this batch has left.
    left: f64,
}

impl Allowance {
    pub(super) fn new(rewritten: &Rewritten) -> Self {
        let mut is_input = vec![true; rewritten.program.relations.len()];
        let derived = rewritten.strata.iter().flat_map(|stratum| &stratum.relations);
        derived.for_each(|&relation| is_input[relation] = false);
        Self { is_input, left: 0.0 }
    }

    /// Starts a batch. `run` is the time to compute all strata.
    pub(super) fn renew(&mut self, run: Duration) {
        self.left = (SHARE * run.as_nanos() as f64).max(LEAST);
    }

    pub(super) fn covers(&self, tables: &[TableRef], data: &Data) -> bool {
        tables.iter().map(|table| self.price(table, data)).sum::<f64>() <= self.left
    }

    /// Builds tables, and returns how long that took.
    pub(super) fn build(&mut self, tables: &[TableRef], data: &mut Data) -> Duration {
        let clock = Instant::now();
        for table in tables {
            self.left = (self.left - self.price(table, data)).max(0.0);
            data.relations[table.relation].ensure(table.set_column, table.group.as_deref());
        }
        clock.elapsed()
    }

    fn price(&self, table: &TableRef, data: &Data) -> f64 {
        let relation = &data.relations[table.relation];
        match (&table.group, relation.columns()) {
            _ if self.is_input.get(table.relation) == Some(&true) => 0.0,
            (None, 2) => PAIR_TIME * relation.len() as f64,
            (None, _) => TUPLE_TIME * relation.len() as f64,
            (Some(_), _) => WORD_TIME * relation.primary().words() as f64,
        }
    }
}
