//! Semi-naive evaluation of one stratum by compiled loops.

mod layouts;
mod phases;
mod review;
mod sample;

use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Cost;
use fixplan_compiler::decide::{execution, replanning};
use fixplan_compiler::loops::Loops;
use fixplan_compiler::plan::walk::Walk;
use fixplan_compiler::plan::{DeltaRule, StrategyKind};
use fixplan_runtime::exec::Ran;
use fixplan_runtime::store::Relation;

use super::code;
use super::plans::Plans;
use super::rounds::{self, Job};
use super::walks::Walks;
use crate::Error;
use crate::{Evaluator, Purpose, Tally};

/// The loops and the walks that ran, and the tally of each in turn.
type Record = (Vec<(DeltaRule, Loops)>, Vec<Walk>, Vec<Tally>);

pub(super) struct Joins<'a> {
    stratum: &'a Stratum,
    delta_rules: Vec<Plans>,
    walks: Walks,
    /// Whether the walks have been given the present deltas.
    is_walking: bool,
    /// The new tuples of each of the stratum's relations. Empty until layouts are chosen.
    pub(super) deltas: Vec<Relation>,
    /// What runs next.
    jobs: Vec<Job>,
    /// The last round's measured time over its expected time.
    surprise: f64,
    pub(super) rounds: u64,
    /// The most new tuples that a round has started from.
    widest: u64,
    /// The strategy that was chosen before anything had run.
    pub(super) started_as: StrategyKind,
    /// The time spent in compiled rules, and at which to review the layouts.
    busy: Duration,
    next_review: Duration,
}

/// Plans and code between two evaluations, and the layouts that they rely on.
pub(super) struct Suspended {
    delta_rules: Vec<Plans>,
    walks: Walks,
    set_columns: Vec<usize>,
}

impl<'a> Joins<'a> {
    pub(super) fn new(evaluator: &Evaluator, stratum: &'a Stratum) -> Self {
        let delta_rules = DeltaRule::of_stratum(evaluator.program, stratum);
        let plans = |&delta_rule: &DeltaRule| Plans::new(evaluator, stratum, delta_rule);
        let walks = Walks::new(evaluator, stratum, &delta_rules);
        Self::with_delta_rules(stratum, delta_rules.iter().map(plans).collect(), walks)
    }

    /// Joins in which each round reads only what the earlier ones derived.
    pub(super) fn by_levels(evaluator: &Evaluator, stratum: &'a Stratum) -> Self {
        Self { walks: Walks::default(), ..Self::new(evaluator, stratum) }
    }

    fn with_delta_rules(stratum: &'a Stratum, delta_rules: Vec<Plans>, walks: Walks) -> Self {
        Self {
            stratum,
            delta_rules,
            walks,
            is_walking: false,
            deltas: Vec::new(),
            jobs: Vec::new(),
            surprise: 1.0,
            rounds: 0,
            widest: 0,
            started_as: StrategyKind::Join,
            busy: Duration::ZERO,
            next_review: replanning::first_review(Duration::ZERO),
        }
    }

    /// The time of the rules that are not recursive.
    pub(super) fn time_of_once(&mut self, evaluator: &mut Evaluator) -> Cost {
        Cost::constant(
            self.plan(evaluator, |plans| plans.delta.is_none())
                + self.jobs.iter().map(|job| execution::warm_up(job.time)).sum::<f64>(),
        )
    }

    /// Runs the `wanted` rules that are not recursive. Afterwards every tuple counts as new.
    pub(super) fn run_once(
        &mut self,
        evaluator: &mut Evaluator,
        wanted: impl Fn(usize) -> bool,
    ) -> Result<(), Error> {
        self.plan(evaluator, |plans| plans.delta.is_none() && wanted(plans.delta_rule.rule));
        self.run(evaluator)?;
        for (&relation, delta) in self.stratum.relations.iter().zip(&mut self.deltas) {
            let total = &mut evaluator.data.relations[relation];
            if total.is_empty() {
                std::mem::swap(total, delta);
            } else {
                total.extend(delta);
            }
            *delta = Relation::new(total.columns(), total.set_column());
            if self.stratum.recursive {
                delta.extend(total);
            }
        }
        Ok(())
    }

    /// Plans the next round, or the next leg of the walks before it, and returns its expected time,
    /// or nothing at the fixed point.
    pub(super) fn plan_round(&mut self, evaluator: &mut Evaluator) -> Option<f64> {
        for (&relation, delta) in self.stratum.relations.iter().zip(&self.deltas) {
            evaluator.cache.measured.statistics.relations[relation].growth = delta.len() as f64;
        }
        if !std::mem::replace(&mut self.is_walking, true) {
            self.walks.start(evaluator, &self.deltas);
        }
        if let Some(time) = self.walks.next_time(evaluator.data) {
            return Some(time);
        }
        // Only after the walks do the deltas show what a round has to work on.
        if self.busy >= self.next_review && !self.deltas.iter().all(Relation::is_empty) {
            self.review_layouts(evaluator);
        }
        let plans_made = evaluator.plans_made;
        let time = self.plan(evaluator, |plans| plans.delta.is_some());
        if evaluator.plans_made > plans_made {
            self.drop_unused_tables(evaluator);
        }
        (!self.jobs.is_empty()).then_some(time)
    }

    /// Whether its rounds have come to find far less than they did.
    pub(super) fn is_waning(&self) -> bool {
        self.deltas.iter().map(Relation::len).sum::<u64>() < self.widest / 2
    }

    /// Runs the round or the leg that was planned.
    pub(super) fn run_round(&mut self, evaluator: &mut Evaluator) -> Result<(), Error> {
        if self.walks.next_time(evaluator.data).is_some() {
            let clock = Instant::now();
            self.walks.run(evaluator, &mut self.deltas)?;
            self.busy += clock.elapsed();
            return Ok(());
        }
        self.rounds += 1;
        self.widest = self.widest.max(self.deltas.iter().map(Relation::len).sum());
        self.run(evaluator)?;
        rounds::extend(evaluator, self.stratum, &mut self.deltas);
        Ok(())
    }

    /// Runs the `wanted` delta rules on the deltas, and replaces those by the tuples that they found,
    /// which the caller may add to the relations or not. There must be no walks.
    pub(super) fn fire(
        &mut self,
        evaluator: &mut Evaluator,
        wanted: impl Fn(DeltaRule) -> bool,
    ) -> Result<(), Error> {
        for (&relation, delta) in self.stratum.relations.iter().zip(&self.deltas) {
            evaluator.cache.measured.statistics.relations[relation].growth = delta.len() as f64;
        }
        if self.busy >= self.next_review && self.rounds > 0 {
            self.review_layouts(evaluator);
        }
        self.plan(evaluator, |plans| wanted(plans.delta_rule));
        self.run(evaluator)
    }

    fn plan(&mut self, evaluator: &mut Evaluator, wanted: impl Fn(&Plans) -> bool) -> f64 {
        if self.deltas.is_empty() {
            self.choose_layouts(evaluator);
        }
        self.jobs.clear();
        let mut first = 0;
        for rivals in self.delta_rules.chunk_by_mut(|a, b| a.delta_rule.rule == b.delta_rule.rule) {
            let places = first..first + rivals.len();
            first = places.end;
            let runs = |at: usize, plans: &Plans| wanted(plans) && !self.walks.covers(at);
            // A delta rule to which a whole relation is new finds all that the rule's others would.
            let whole = places.clone().zip(&*rivals).find_map(|(at, plans)| {
                (rivals.len() > 1 && runs(at, plans) && plans.reads_all(evaluator, &self.deltas))
                    .then_some(at)
            });
            for (delta_rule, plans) in places.zip(rivals) {
                if runs(delta_rule, plans)
                    && whole.is_none_or(|whole| whole == delta_rule)
                    && let Some((program, time)) = plans.choose(evaluator, &self.deltas)
                {
                    self.jobs.push(Job {
                        delta_rule,
                        program,
                        time,
                        limit: 0,
                        ran: Ran::default(),
                    });
                }
            }
        }
        self.jobs.iter().map(|job| job.time).sum()
    }

    /// Runs the jobs, and makes what they found the deltas.
    fn run(&mut self, evaluator: &mut Evaluator) -> Result<(), Error> {
        self.is_walking = false;
        evaluator
            .context
            .control
            .position
            .start_round(self.rounds, evaluator.size_of(self.stratum));
        for place in 0..self.jobs.len() {
            let Job { delta_rule, time, .. } = self.jobs[place];
            if self.delta_rules[delta_rule].account.is_due(time) {
                self.review(evaluator, place)?;
            }
        }
        self.run_jobs(evaluator)?;
        while self.jobs.iter().any(Job::was_stopped) {
            self.jobs.retain(Job::was_stopped);
            (0..self.jobs.len()).try_for_each(|place| self.review(evaluator, place))?;
            self.run_jobs(evaluator)?;
        }
        for (place, delta) in self.deltas.iter_mut().enumerate() {
            rounds::reserve_merge(evaluator, place, self.stratum.relations[place])?;
            rounds::collect(&mut evaluator.cache.workers, place, delta);
            if let Some(backend) = evaluator.context.backend {
                backend.merge(self.stratum.relations[place], delta, evaluator.data)?;
            }
        }
        Ok(())
    }

    /// Builds the tables and indexes that a program reads. `probes` is about how often it will.
    #[inline]
    fn ready(
        &mut self,
        evaluator: &mut Evaluator,
        (delta_rule, program): (usize, usize),
        probes: usize,
    ) -> Result<(), Error> {
        let code = &self.delta_rules[delta_rule].programs[program];
        for index in &code.orders {
            let room = evaluator.data.relations[index.relation].room_to_sort(&index.order);
            evaluator.context.control.reserve(room)?;
            evaluator.data.sort(index);
        }
        for table in &code.tables {
            let relation = if table.delta {
                &mut self.deltas[self.stratum.place_of(table.relation)]
            } else {
                &mut evaluator.data.relations[table.relation]
            };
            let (set_column, group) = (table.set_column, table.group.as_deref());
            if relation.table(set_column, group).is_none() {
                evaluator.context.control.reserve(relation.room_for_layout(set_column))?;
                relation.ensure(set_column, group);
            }
            if probes > 0 {
                relation.index_directly(set_column, group, probes);
            }
        }
        Ok(())
    }

    /// Runs the jobs as far as their limits, and leaves what they find with the workers.
    fn run_jobs(&mut self, evaluator: &mut Evaluator) -> Result<(), Error> {
        let time: f64 = self.jobs.iter().map(|job| job.time).sum();
        let is_brief = execution::is_unclocked(self.rounds, time * self.surprise);
        let is_timed = !is_brief && evaluator.context.purpose == Purpose::Analysis;
        for place in 0..self.jobs.len() {
            let Job { delta_rule, program, time, .. } = self.jobs[place];
            let probes = if is_brief { 0 } else { (time * self.surprise / 4.0) as usize + 1 };
            let clock = is_timed.then(Instant::now);
            self.ready(evaluator, (delta_rule, program), probes)?;
            let plans = &mut self.delta_rules[delta_rule];
            plans.start(program);
            if let Some(clock) = clock {
                plans.programs[program].tally.time += clock.elapsed();
            }
            // An update has a budget of its own.
            let limit = if plans.is_long_lived { u64::MAX } else { plans.account.limit(time) };
            (self.jobs[place].limit, self.jobs[place].ran) = (limit, Ran::default());
        }
        code::run_cold(
            evaluator,
            self.stratum,
            &mut self.delta_rules,
            &self.deltas,
            &mut self.jobs,
        )?;
        // Estimates can be far too low, so the last round has a say in whether to use threads.
        let clock = (!is_brief).then(Instant::now);
        let expected: f64 = self.jobs.iter().map(|job| job.time).sum();
        rounds::run(
            evaluator,
            self.stratum,
            &mut self.delta_rules,
            &self.deltas,
            &mut self.jobs,
            expected * self.surprise,
            is_timed,
        )?;
        if let Some(elapsed) = clock.map(|clock| clock.elapsed()) {
            self.busy += elapsed;
            self.surprise = if self.rounds > 0 && !self.jobs.is_empty() {
                (elapsed.as_nanos() as f64 / expected.max(1.0)).max(0.25)
            } else {
                1.0
            };
        }
        Ok(())
    }

    pub(super) fn record(&self) -> Record {
        let mut loops = Vec::new();
        let mut counts = Vec::new();
        for plans in &self.delta_rules {
            for code in plans.programs.iter().filter(|code| code.tally.runs > 0) {
                loops.push((plans.delta_rule, code.loops.clone()));
                counts.push(code.tally);
            }
        }
        let (walks, walked) = self.walks.record();
        counts.extend(walked);
        (loops, walks, counts)
    }

    /// Its plans and code, if it got as far as having any.
    pub(super) fn suspend(self) -> Option<Suspended> {
        let set_columns: Vec<usize> = self.deltas.iter().map(Relation::set_column).collect();
        (!set_columns.is_empty()).then_some(Suspended {
            delta_rules: self.delta_rules,
            walks: self.walks,
            set_columns,
        })
    }

    /// Joins for one more evaluation of a stratum, with the plans and code of the earlier ones.
    pub(super) fn resume(
        evaluator: &mut Evaluator,
        stratum: &'a Stratum,
        earlier: Suspended,
    ) -> Self {
        let mut joins = Self::with_delta_rules(stratum, earlier.delta_rules, earlier.walks);
        for (&relation, set_column) in stratum.relations.iter().zip(earlier.set_columns) {
            let total = &mut evaluator.data.relations[relation];
            total.make_primary(set_column);
            joins.deltas.push(Relation::new(total.columns(), set_column));
        }
        joins.reset_workers(evaluator);
        joins
    }
}
