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
        engine: &mut Evaluator,
        stratum: &Stratum,
        keeps_layouts: bool,
    ) -> Result<(), Error> {
        let clock = Instant::now();
        engine.context.control.check()?;
        for &(relation, store) in &self.stores {
            let set_column = engine.data.relations[relation].set_column();
            let given = &engine.data.relations[store];
            engine.data.relations[relation] =
                Relation::from_table(given.rearranged(set_column), set_column);
        }
        if let Some(backend) = engine.context.backend {
            backend.start(&stratum.relations, engine.data)?;
        }
        for &relation in &stratum.relations {
            engine.cache.measured.recount(engine.data, relation);
        }
        // This code is used once, so it must not pile up beside that of the phases.
        let lasting = engine.cache.jit.take();
        let mut joins = match keeps_layouts {
            true => Joins::keeping_layouts(engine, stratum),
            false => Joins::new(engine, stratum),
        };
        let outcome = engine.run_with(stratum, &mut joins).map(drop);
        engine.cache.jit = lasting;
        outcome?;
        if engine.context.backend.is_some() {
            check_ids(engine.data, stratum);
        }
        (self.time, self.size) = (clock.elapsed(), self.size_now(engine, stratum));
        Ok(())
    }

    /// Computes the stratum again, and logs how it differs. If that fails, its relations stay.
    pub(super) fn recompute(
        &mut self,
        engine: &mut Evaluator,
        stratum: &Stratum,
        log: &mut Log,
    ) -> Result<(), Error> {
        let keeps_layouts = maintenance::keeps_layouts(engine.size_of(stratum))
            && engine.program.are_plain(&stratum.relations);
        let take = |&relation: &RelId| {
            let stored = &mut engine.data.relations[relation];
            std::mem::replace(stored, stored.empty_like())
        };
        let old: Vec<Relation> = stratum.relations.iter().map(take).collect();
        let outcome = self.compute(engine, stratum, keeps_layouts);
        for (&relation, old) in stratum.relations.iter().zip(old) {
            let stored = &mut engine.data.relations[relation];
            let new = std::mem::replace(stored, old);
            if outcome.is_ok() {
                log.replace(relation, stored, new);
            }
            engine.cache.measured.statistics.relations[relation].growth = 0.0;
        }
        outcome
    }

    /// The rows of the stratum and of all that it reads.
    fn size_now(&self, engine: &Evaluator, stratum: &Stratum) -> u64 {
        let read = self.reads.iter().map(|&relation| engine.data.relations[relation].len());
        read.sum::<u64>() + engine.size_of(stratum)
    }

    /// What computing it again is expected to take. Too low a guess corrects itself, since the
    /// stratum is then computed and timed again.
    pub(super) fn full_time(&self, engine: &Evaluator, stratum: &Stratum) -> Duration {
        let share = (self.size_now(engine, stratum) + 1) as f64 / (self.size + 1) as f64;
        self.time.mul_f64(share.min(1.0))
    }
}
