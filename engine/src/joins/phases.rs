//! Joins that an update drives one step at a time, on relations that keep their layouts and indexes.

use std::time::Duration;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::maintenance;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::loops::TableRef;
use fixplan_compiler::maintain::Phase;
use fixplan_compiler::plan::DeltaRule;

use super::{Joins, Suspended};
use crate::Evaluator;
use crate::plans::Plans;
use crate::walks::Walks;
use crate::{Context, Error};

impl<'a> Joins<'a> {
    /// Joins that leave each relation of a stratum with the set column that it has.
    pub(crate) fn keeping_layouts(evaluator: &mut Evaluator, stratum: &'a Stratum) -> Self {
        let Self { delta_rules, walks, .. } = Self::new(evaluator, stratum);
        let set_columns = set_columns(evaluator, stratum);
        let joins = Self::resume(evaluator, stratum, Suspended { delta_rules, walks, set_columns });
        Self { next_review: Duration::MAX, ..joins }
    }

    /// The joins of a phase, with the plans and code of its earlier steps if those still suit.
    pub(crate) fn of_phase(
        evaluator: &mut Evaluator,
        phase: &'a Phase,
        earlier: Option<Suspended>,
    ) -> Self {
        let set_columns = set_columns(evaluator, &phase.stratum);
        let plans = |&delta_rule: &DeltaRule| {
            let mut plans = Plans::new(evaluator, &phase.stratum, delta_rule);
            plans.is_long_lived = true;
            plans
        };
        let state = match earlier {
            Some(earlier) if earlier.set_columns == set_columns => earlier,
            _ => Suspended {
                delta_rules: phase.delta_rules.iter().map(plans).collect(),
                walks: match phase.has_walks {
                    true => Walks::new(evaluator, &phase.stratum, &phase.delta_rules),
                    false => Walks::default(),
                },
                set_columns,
            },
        };
        Self::resume(evaluator, &phase.stratum, state)
    }

    /// Plans a step on the deltas, and returns its expected time once its indexes are there.
    pub(crate) fn plan_step(&mut self, evaluator: &mut Evaluator) -> f64 {
        let plans_made = evaluator.plans_made;
        let time = self.plan(evaluator, |_| true);
        // Only the first price of a plan includes its indexes.
        if evaluator.plans_made == plans_made { time } else { self.plan(evaluator, |_| true) }
    }

    /// Plans the step again, with no new index that its rules can do without.
    pub(crate) fn plan_frugally(&mut self, evaluator: &mut Evaluator) -> f64 {
        self.jobs.iter().for_each(|job| self.delta_rules[job.delta_rule].forget());
        let context = Context { reuse: maintenance::index_reuse(false), ..evaluator.context };
        self.plan_step(&mut Evaluator::new(
            evaluator.program,
            context,
            evaluator.data,
            evaluator.cache,
        ))
    }

    /// The layouts and indexes of whole relations that the planned step reads, and that are not there.
    pub(crate) fn missing_tables(&self, evaluator: &Evaluator) -> Vec<TableRef> {
        let mut missing = Vec::new();
        for job in &self.jobs {
            for table in &self.delta_rules[job.delta_rule].programs[job.program].tables {
                let relation = &evaluator.data.relations[table.relation];
                let is_there = table.delta
                    || relation.table(table.set_column, table.group.as_deref()).is_some();
                if !is_there && !missing.contains(table) {
                    missing.push(table.clone());
                }
            }
        }
        missing
    }

    /// Runs the planned step, and replaces the deltas by the tuples that it found.
    pub(crate) fn run_step(&mut self, evaluator: &mut Evaluator) -> Result<(), Error> {
        self.run(evaluator)
    }

    /// Takes the deltas as far as walks go. What those find joins both the relations and the deltas.
    pub(crate) fn walk(&mut self, evaluator: &mut Evaluator) -> Result<(), Error> {
        self.walks.start(evaluator, &self.deltas);
        while self.walks.next_time(evaluator.data).is_some() {
            self.walks.run(evaluator, &mut self.deltas)?;
        }
        Ok(())
    }
}

fn set_columns(evaluator: &Evaluator, stratum: &Stratum) -> Vec<usize> {
    let of = |&relation: &RelId| evaluator.data.relations[relation].set_column();
    stratum.relations.iter().map(of).collect()
}
