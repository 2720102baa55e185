//! Maintains each stratum that a batch reaches, or computes it again, as [`maintenance`] decides.

use std::time::Instant;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::maintenance;
use fixplan_compiler::maintain::Maintenance;
use fixplan_compiler::rewrite::Rewritten;

use super::Member;
use super::log::Log;
use super::maintain::Maintainer;
use super::report::{Decision, Way};
use super::steps::{PhasePlans, Steps, Stop};
use crate::Evaluator;
use crate::{Context, Error};

/// One batch on its way through the strata.
pub(super) struct Batch<'a> {
    pub(super) rewritten: &'a Rewritten,
    pub(super) maintenance: &'a Maintenance,
    pub(super) phase_plans: &'a mut PhasePlans,
    pub(super) log: &'a mut Log,
}

impl Batch<'_> {
    /// Brings a stratum up to date, if something that it reads has changed.
    pub(super) fn visit(
        &mut self,
        evaluator: &mut Evaluator,
        place: usize,
        member: &mut Member,
    ) -> Result<Option<Decision>, Error> {
        if member.reads.iter().all(|&relation| self.log.of(relation).is_empty()) {
            return Ok(None);
        }
        let (clock, stratum) = (Instant::now(), &self.rewritten.strata[place]);
        for &relation in member.reads.iter().chain(&stratum.relations) {
            evaluator.cache.measured.note_loss(evaluator.data, relation);
        }
        let full = member.full_time(evaluator, stratum);
        let way = self.try_to_maintain(evaluator, stratum, member, full.as_nanos() as f64)?;
        if !matches!(way, Way::Maintained(_)) {
            member.recompute(evaluator, stratum, self.log)?;
        }
        evaluator.check_faults(&self.rewritten.faults, stratum)?;
        Ok(Some(Decision { stratum: place, way, full, time: clock.elapsed() }))
    }

    /// Maintains a stratum, unless that turns out dearer than the `full` nanoseconds of computing it.
    fn try_to_maintain(
        &mut self,
        evaluator: &mut Evaluator,
        stratum: &Stratum,
        Member { phases, reads, favour, .. }: &mut Member,
        full: f64,
    ) -> Result<Way, Error> {
        let phases = match phases {
            Ok(phases) => phases,
            Err(reason) => return Ok(Way::Declined(*reason)),
        };
        let (mut changed, mut all) = (0, 0);
        for &relation in &*reads {
            changed += self.log.of(relation).len();
            all += evaluator.data.relations[relation].len() + self.log.of(relation).gone.len();
        }
        let Some(budget) = maintenance::budget(&evaluator.context.policy, full, changed, all)
        else {
            return Ok(Way::TooManyChanges(changed, all));
        };
        let clock = Instant::now();
        let context =
            Context { backend: None, reuse: maintenance::index_reuse(true), ..evaluator.context };
        let evaluator = &mut Evaluator::new(
            &self.maintenance.program,
            context,
            evaluator.data,
            evaluator.cache,
        );
        let steps = Steps::new(evaluator, self.phase_plans, budget);
        let outcome = Maintainer { steps, log: self.log, stratum, phases }.run(full, favour);
        match outcome {
            Ok(removal) => Ok(Way::Maintained(removal)),
            Err(Stop::TooDear) => Ok(Way::GivenUp(clock.elapsed())),
            Err(Stop::Failed(error)) => Err(error),
        }
    }
}
