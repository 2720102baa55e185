//! Chooses, for each stratum that a batch reaches, between maintaining it and computing it again.
//!
//! The price of computing it is known from the last time. That of maintaining it depends on how far
//! the change spreads, which shows only on the way. So maintenance starts unless the change is
//! plainly too large, and each of its steps is priced against what is left of a budget.

use std::time::Instant;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::maintain::Maintenance;
use fixplan_compiler::rewrite::Rewritten;

use super::Member;
use super::log::Log;
use super::maintain::Maintainer;
use super::report::{Decision, Way};
use super::steps::{Budget, PhasePlans, Steps, Stop};
use crate::Evaluator;
use crate::{Context, Error};

/// Maintenance is given up when it has taken this share of the time to compute the stratum again.
/// With that computation and the comparison of its rows, a batch then stays below two runs.
const PATIENCE: f64 = 0.25;
/// It may always take this many nanoseconds, since shorter times are mostly noise.
const LEAST_BUDGET: f64 = 500_000.0;
/// A changed row costs maintenance at least this many times what a row costs a run.
const CHANGE_COST: f64 = 2.5;
/// Up to this many changed rows may fit the least budget, however small the stratum is.
const FEW_ROWS: u64 = 1000;
/// Over how many steps the cost of an index is spread, beyond those that a rule has run.
const REUSE: f64 = 16.0;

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
        engine: &mut Evaluator,
        place: usize,
        member: &mut Member,
    ) -> Result<Option<Decision>, Error> {
        if member.reads.iter().all(|&relation| self.log.of(relation).is_empty()) {
            return Ok(None);
        }
        let (clock, stratum) = (Instant::now(), &self.rewritten.strata[place]);
        for &relation in member.reads.iter().chain(&stratum.relations) {
            engine.cache.measured.note_loss(engine.data, relation);
        }
        let full = member.full_time(engine, stratum);
        let way = self.try_to_maintain(engine, stratum, member, full.as_nanos() as f64)?;
        if !matches!(way, Way::Maintained(_)) {
            member.recompute(engine, stratum, self.log)?;
        }
        engine.check_faults(&self.rewritten.faults, stratum)?;
        Ok(Some(Decision { stratum: place, way, full, time: clock.elapsed() }))
    }

    /// Maintains a stratum, unless that turns out dearer than the `full` nanoseconds of computing it.
    fn try_to_maintain(
        &mut self,
        engine: &mut Evaluator,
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
            all += engine.data.relations[relation].len() + self.log.of(relation).gone.len();
        }
        let most = (PATIENCE * full).max(LEAST_BUDGET);
        let is_hopeless =
            changed > FEW_ROWS && CHANGE_COST * changed as f64 > PATIENCE * all as f64;
        if is_hopeless && engine.context.policy.maintained_steps.is_none() {
            return Ok(Way::TooManyChanges(changed, all));
        }
        let (clock, budget) = (
            Instant::now(),
            engine.context.policy.maintained_steps.map_or(Budget::Time(most), Budget::Steps),
        );
        let context = Context { backend: None, reuse: REUSE, ..engine.context };
        let engine =
            &mut Evaluator::new(&self.maintenance.program, context, engine.data, engine.cache);
        let steps = Steps::new(engine, self.phase_plans, budget);
        let outcome = Maintainer { steps, log: self.log, stratum, phases }.run(full, favour);
        match outcome {
            Ok(removal) => Ok(Way::Maintained(removal)),
            Err(Stop::TooDear) => Ok(Way::GivenUp(clock.elapsed())),
            Err(Stop::Failed(error)) => Err(error),
        }
    }
}
