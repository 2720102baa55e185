//! Limits what one batch spends on new indexes.
//!
//! An index on an input costs about what loading that input does, which a batch saves over a run. A
//! derived relation may have been far cheaper to compute, as whole rows, than it is to turn round.

use std::time::{Duration, Instant};

use fixplan_compiler::decide::maintenance;
use fixplan_compiler::loops::TableRef;
use fixplan_compiler::rewrite::Rewritten;

use crate::Data;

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
        self.left = maintenance::index_budget(run);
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
        if self.is_input.get(table.relation.index()) == Some(&true) {
            return 0.0;
        }
        let words = relation.primary().words() as f64;
        maintenance::price_of_table(table, relation.columns(), relation.len(), words)
    }
}
