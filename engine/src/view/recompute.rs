//! Computes a stratum from nothing, as a run does.

use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::maintenance;
use fixplan_compiler::ir::RelId;
use fixplan_runtime::store::Relation;

use super::Member;
use super::log::Log;
use crate::Error;
use crate::Evaluator;
use crate::code::check_ids;
use crate::joins::Joins;

impl Member {
    /// Fills the stratum's relations, which must be empty, and notes how long that took.
    pub(super) fn compute(
        &mut self,
        evaluator: &mut Evaluator,
        stratum: &Stratum,
        keeps_layouts: bool,
    ) -> Result<(), Error> {
        let clock = Instant::now();
        evaluator.context.control.check()?;
        for &(relation, store) in &self.stores {
            let set_column = evaluator.data.relations[relation].set_column();
            let given = &evaluator.data.relations[store];
            evaluator.data.relations[relation] =
                Relation::from_table(given.rearranged(set_column), set_column);
        }
        if let Some(backend) = evaluator.context.backend {
            backend.start(&stratum.relations, evaluator.data)?;
        }
        for &relation in &stratum.relations {
            evaluator.cache.measured.recount(evaluator.data, relation);
        }
        // This code is used once, so it must not pile up beside that of the phases.
        let lasting = evaluator.cache.jit.take();
        let mut joins = match keeps_layouts {
            true => Joins::keeping_layouts(evaluator, stratum),
            false => Joins::new(evaluator, stratum),
        };
        let outcome = evaluator.run_with(stratum, &mut joins).map(drop);
        evaluator.cache.jit = lasting;
        outcome?;
        if evaluator.context.backend.is_some() {
            check_ids(evaluator.data, stratum);
        }
        (self.time, self.size) = (clock.elapsed(), self.size_now(evaluator, stratum));
        Ok(())
    }

    /// Computes the stratum again, and logs how it differs. If that fails, its relations stay.
    pub(super) fn recompute(
        &mut self,
        evaluator: &mut Evaluator,
        stratum: &Stratum,
        log: &mut Log,
    ) -> Result<(), Error> {
        let keeps_layouts = maintenance::keeps_layouts(evaluator.size_of(stratum))
            && evaluator.program.are_plain(&stratum.relations);
        let take = |&relation: &RelId| {
            let stored = &mut evaluator.data.relations[relation];
            std::mem::replace(stored, stored.empty_like())
        };
        let old: Vec<Relation> = stratum.relations.iter().map(take).collect();
        let outcome = self.compute(evaluator, stratum, keeps_layouts);
        for (&relation, old) in stratum.relations.iter().zip(old) {
            let stored = &mut evaluator.data.relations[relation];
            let new = std::mem::replace(stored, old);
            if outcome.is_ok() {
                log.replace(relation, stored, new);
            }
            evaluator.cache.measured.statistics.relations[relation].growth = 0.0;
        }
        outcome
    }

    /// The rows of the stratum and of all that it reads.
    fn size_now(&self, evaluator: &Evaluator, stratum: &Stratum) -> u64 {
        let read = self.reads.iter().map(|&relation| evaluator.data.relations[relation].len());
        read.sum::<u64>() + evaluator.size_of(stratum)
    }

    /// What computing it again is expected to take. Too low a guess corrects itself, since the
    /// stratum is then computed and timed again.
    pub(super) fn full_time(&self, evaluator: &Evaluator, stratum: &Stratum) -> Duration {
        let share = (self.size_now(evaluator, stratum) + 1) as f64 / (self.size + 1) as f64;
        self.time.mul_f64(share.min(1.0))
    }
}
