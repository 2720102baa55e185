//! Chooses each relation's set column, and reviews that choice as a recursion runs.

use std::time::Instant;

use fixplan_compiler::cost::{LayoutStatistics, RelationStatistics};
use fixplan_compiler::decide::replanning;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::plan::join::{
    TypicalRound, better_set_columns, choose_set_columns, time_to_compare,
};
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::store::{Relation, Table};

use super::Joins;
use crate::Evaluator;
use crate::plans::Plans;
use crate::statistics::all_layouts;

impl Joins<'_> {
    pub(super) fn choose_layouts(&mut self, evaluator: &mut Evaluator) {
        let clock = Instant::now();
        self.stratum.rules.iter().for_each(|&rule| evaluator.measure(rule));
        let set_columns = choose_set_columns(
            evaluator.program,
            self.stratum,
            &evaluator.cache.measured.statistics,
            &evaluator.data.columns,
        );
        evaluator.cache.times.plan += clock.elapsed();
        if self.stratum.recursive {
            // The first choice may have been skipped.
            let choice = clock.elapsed().max(time_to_compare(evaluator.program, self.stratum));
            self.next_review = self.next_review.max(replanning::first_review(choice));
        }
        let empty =
            |&relation: &RelId| Relation::new(evaluator.data.relations[relation].columns(), 0);
        self.deltas = self.stratum.relations.iter().map(empty).collect();
        self.set_layouts(evaluator, &set_columns);
    }

    pub(super) fn review_layouts(&mut self, evaluator: &mut Evaluator) {
        let clock = Instant::now();
        self.stratum.rules.iter().for_each(|&rule| evaluator.measure(rule));
        let mut statistics = evaluator.cache.measured.statistics.clone();
        let mut deltas = Vec::new();
        let data = &*evaluator.data;
        let sample = |(&relation, delta): (&RelId, &Relation)| {
            [&data.relations[relation], delta].map(all_layouts)
        };
        let samples: Vec<[Vec<LayoutStatistics>; 2]> =
            self.stratum.relations.par_iter().zip(&self.deltas).map(sample).collect();
        for ((&relation, delta), [of_all, sampled]) in
            self.stratum.relations.iter().zip(&self.deltas).zip(samples)
        {
            statistics.relations[relation].sampled = of_all;
            deltas.push(RelationStatistics {
                sampled,
                ..evaluator.cache.measured.of_delta(relation, delta)
            });
        }
        let round = TypicalRound::measured(
            evaluator.program,
            self.stratum,
            statistics,
            deltas,
            &evaluator.data.columns,
            self.rounds as f64 + 4.0,
        );
        let set_columns = better_set_columns(evaluator.program, round);
        evaluator.cache.times.plan += clock.elapsed();
        self.next_review = replanning::next_review(self.busy, clock.elapsed());
        if self.deltas.iter().map(Relation::set_column).ne(set_columns.iter().copied()) {
            self.set_layouts(evaluator, &set_columns);
        }
    }

    fn set_layouts(&mut self, evaluator: &mut Evaluator, set_columns: &[usize]) {
        for ((&relation, delta), &set_column) in
            self.stratum.relations.iter().zip(&mut self.deltas).zip(set_columns)
        {
            evaluator.data.relations[relation].make_primary(set_column);
            delta.make_primary(set_column);
        }
        self.delta_rules.iter_mut().for_each(Plans::forget);
        self.walks.forget();
        self.reset_workers(evaluator);
    }

    pub(super) fn reset_workers(&self, evaluator: &mut Evaluator) {
        let tables = || self.deltas.iter().map(|delta| Table::new(delta.columns() - 1));
        evaluator.cache.workers.iter_mut().for_each(|worker| worker.pending = tables().collect());
    }

    /// Stops keeping up the layouts and indexes that only earlier plans read.
    pub(super) fn drop_unused_tables(&self, evaluator: &mut Evaluator) {
        for &relation in &self.stratum.relations {
            if !replanning::prunes_tables(self.stratum, evaluator.data.relations[relation].len()) {
                continue;
            }
            let needed = |set_column: usize, group: Option<&[usize]>| {
                self.delta_rules.iter().any(|plans| plans.needs(relation, set_column, group))
                    || group.is_none() && self.walks.needs(relation, set_column)
            };
            evaluator.data.relations[relation].retain(needed);
        }
    }

    /// Gives relations whose tuples were replaced the layouts that the plans rely on.
    pub(crate) fn restore_layouts(&self, evaluator: &mut Evaluator) {
        for (&relation, delta) in self.stratum.relations.iter().zip(&self.deltas) {
            evaluator.data.relations[relation].make_primary(delta.set_column());
        }
    }
}
