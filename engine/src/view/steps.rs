//! Fires phases, and keeps count of what that costs.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fixplan_compiler::decide::maintenance::{self, Budget};
use fixplan_compiler::ir::RelId;
use fixplan_compiler::loops::TableRef;
use fixplan_compiler::maintain::Phase;
use fixplan_runtime::store::Relation;

use super::alarm::Alarm;
use super::indexes::Allowance;
use super::rows::Rows;
use crate::Error;
use crate::Evaluator;
use crate::joins::{Joins, Suspended};
use crate::rounds::Worker;

/// Why maintenance ends early.
pub(super) enum Stop {
    /// Computing the stratum again looks cheaper than going on.
    TooDear,
    Failed(Error),
}

/// The plans and code of each phase, by its number, and what stops them.
pub(super) struct PhasePlans {
    phases: Vec<Option<Suspended>>,
    pub(super) allowance: Allowance,
    alarm: Alarm,
}

/// The maintenance of one stratum in one batch.
pub(super) struct Steps<'s, 'e> {
    pub(super) evaluator: &'s mut Evaluator<'e>,
    phase_plans: &'s mut PhasePlans,
    budget: Budget,
    clock: Instant,
    /// The engine's time for plans and code at the start.
    prepared: Duration,
    indexing: Duration,
    count: u64,
}

impl PhasePlans {
    pub(super) fn new(phases: usize, allowance: Allowance) -> Self {
        Self { phases: (0..phases).map(|_| None).collect(), allowance, alarm: Alarm::default() }
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl<'s, 'e> Steps<'s, 'e> {
    pub(super) fn new(
        evaluator: &'s mut Evaluator<'e>,
        phase_plans: &'s mut PhasePlans,
        budget: Budget,
    ) -> Self {
        let prepared = evaluator.cache.times.plan + evaluator.cache.times.compile;
        let (clock, indexing) = (Instant::now(), Duration::ZERO);
        Self { evaluator, phase_plans, budget, clock, prepared, indexing, count: 0 }
    }

    /// How much of the budget is gone, in its units.
    pub(super) fn spent(&self) -> f64 {
        let lasting = self.evaluator.cache.times.plan + self.evaluator.cache.times.compile
            - self.prepared
            + self.indexing;
        match self.budget {
            Budget::Time(_) => self.clock.elapsed().saturating_sub(lasting).as_nanos() as f64,
            Budget::Steps(_) => self.count as f64,
        }
    }

    /// Stops unless the budget has room for work of so many nanoseconds.
    pub(super) fn afford(&self, time: f64) -> Result<(), Stop> {
        self.evaluator.context.control.check()?;
        let has_room = match self.budget {
            Budget::Time(most) => self.spent() + time <= most,
            Budget::Steps(most) => self.count < most,
        };
        if has_room { Ok(()) } else { Err(Stop::TooDear) }
    }

    /// What firing a phase on some rows is expected to take, in the units of the budget.
    pub(super) fn price(&mut self, phase: &Phase, rows: &mut Rows) -> f64 {
        if matches!(self.budget, Budget::Steps(_)) || phase.delta_rules.is_empty() {
            return 1.0;
        }
        self.with_joins(phase, rows, |steps, joins| steps.plan(joins).0)
    }

    /// The rows that a phase derives from some rows, and that its heads lack.
    pub(super) fn fire(&mut self, phase: &Phase, rows: Rows) -> Result<Rows, Stop> {
        if rows.is_empty() { Ok(rows) } else { self.fire_anyway(phase, rows) }
    }

    /// The same, where a rule may need no rows.
    pub(super) fn fire_anyway(&mut self, phase: &Phase, mut rows: Rows) -> Result<Rows, Stop> {
        if phase.delta_rules.is_empty() {
            return Ok(Rows::default());
        }
        rows.0.retain(|(of, _)| phase.stratum.has(*of));
        self.with_joins(phase, &mut rows, |steps, joins| {
            let (time, missing) = steps.plan(joins);
            steps.afford(maintenance::price_of_step(time))?;
            steps.indexing += steps.phase_plans.allowance.build(&missing, steps.evaluator.data);
            steps.count += 1;
            steps.watched(|evaluator| joins.run_step(evaluator))
        })?;
        Ok(rows)
    }

    /// Extends some stored rows by all that the walks of a phase reach, and stores that too. Even if
    /// it stops, `rows` has all that was stored.
    pub(super) fn walk(&mut self, phase: &Phase, rows: &mut Rows) -> Result<(), Stop> {
        self.with_joins(phase, rows, |steps, joins| {
            steps.watched(|evaluator| joins.walk(evaluator))
        })
    }

    /// Adds rows to their relations, which must lack them.
    pub(super) fn store(&mut self, rows: &mut Rows) {
        for (of, rows) in &mut rows.0 {
            self.evaluator.data.relations[*of].extend(rows);
        }
    }

    /// Those of some rows that their relations lack.
    pub(super) fn lacking(&self, rows: &Rows) -> Rows {
        let lacking = |(of, rows): &(RelId, Relation)| {
            (*of, rows.without(&self.evaluator.data.relations[*of]))
        };
        rows.0.iter().map(lacking).collect()
    }

    /// Plans a step, and returns its expected time and the tables that it lacks. The time is infinite
    /// if the batch cannot afford those.
    fn plan(&mut self, joins: &mut Joins) -> (f64, Vec<TableRef>) {
        for plan in [Joins::plan_step, Joins::plan_frugally] {
            let time = plan(joins, self.evaluator);
            let missing = joins.missing_tables(self.evaluator);
            let is_forced = matches!(self.budget, Budget::Steps(_));
            if is_forced || self.phase_plans.allowance.covers(&missing, self.evaluator.data) {
                return (time, missing);
            }
        }
        (f64::INFINITY, Vec::new())
    }

    /// Makes `rows` the deltas of a phase's joins for some work, and then takes the deltas back.
    fn with_joins<T>(
        &mut self,
        phase: &Phase,
        rows: &mut Rows,
        work: impl FnOnce(&mut Self, &mut Joins) -> T,
    ) -> T {
        let earlier = self.phase_plans.phases[phase.number].take();
        let mut joins = Joins::of_phase(self.evaluator, phase, earlier);
        let is_read = |(of, _): &mut (RelId, Relation)| phase.stratum.has(*of);
        for (of, mut delta) in rows.0.extract_if(.., is_read) {
            delta.make_primary(self.evaluator.data.relations[of].set_column());
            joins.deltas[phase.stratum.place_of(of)] = delta;
        }
        let outcome = work(self, &mut joins);
        for (&of, delta) in phase.stratum.relations.iter().zip(&mut joins.deltas) {
            if !delta.is_empty() {
                rows.0.push((of, std::mem::replace(delta, delta.empty_like())));
            }
        }
        self.phase_plans.phases[phase.number] = joins.suspend();
        outcome
    }

    /// Runs loops until they end or the budget does.
    fn watched(
        &mut self,
        work: impl FnOnce(&mut Evaluator) -> Result<(), Error>,
    ) -> Result<(), Stop> {
        let Budget::Time(most) = self.budget else { return Ok(work(self.evaluator)?) };
        let left = maintenance::deadline(most - self.spent());
        let control = Arc::clone(self.evaluator.context.control);
        let (outcome, has_rung) =
            self.phase_plans.alarm.during(left, &control, || work(self.evaluator));
        if !has_rung {
            return Ok(outcome?);
        }
        control.resume()?;
        // A worker that was stopped may hold half a set.
        self.evaluator.cache.workers = Worker::for_each_thread();
        for domain in &mut self.evaluator.data.domains {
            domain.settle().map_err(Error::too_many_values)?;
        }
        Err(Stop::TooDear)
    }
}
