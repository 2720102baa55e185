//! Runs one stratum by the strategy that its costs choose.

use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::takeover::Takeover;
use fixplan_compiler::plan::matrix::{Declined, Equations};
use fixplan_compiler::plan::{Choice, Offers, Strategy, StratumPlan, merge};

use super::joins::Joins;
use super::{Evaluator, Purpose, memory};
use crate::Error;

/// What happened in a stratum.
pub struct StratumRun {
    /// The plan that ran last.
    pub plan: StratumPlan,
    /// For the plan's loops and then its walks, how often they ran and, in an analysis, their firings.
    pub counts: Vec<(u64, u64)>,
    /// The rounds of joins.
    pub rounds: u64,
    /// A matrix kernel's own steps.
    pub steps: u64,
    /// How many tuples its relations gained.
    pub derived: u64,
    /// On the wall clock.
    pub time: Duration,
}

impl StratumRun {
    /// The firings of a rule under all its plans.
    pub(super) fn firings_of(&self, rule: usize) -> u64 {
        let loops = self.plan.loops.iter().map(|(delta_rule, _)| delta_rule.rule);
        let rules = loops.chain(self.plan.walks.iter().map(|walk| walk.delta_rule.rule));
        let own = rules.zip(&self.counts).filter(|&(of, _)| of == rule);
        own.map(|(_, &(_, firings))| firings).sum()
    }
}

impl Evaluator<'_> {
    /// `joins` must not have run yet.
    pub(super) fn run_with(
        &mut self,
        stratum: &Stratum,
        joins: &mut Joins,
    ) -> Result<StratumRun, Error> {
        self.context.control.check()?;
        self.announce(stratum);
        let run = match merge::Plan::of(self.program, stratum) {
            Some(plan) => super::merge::run(self, stratum, &plan, joins)?,
            None => self.run_plain(stratum, joins)?,
        };
        if let Some(backend) = self.context.backend {
            backend.finish(stratum, self.data)?;
        }
        Ok(run)
    }

    /// A kernel would keep every tuple of a relation that the backend merges.
    pub fn forced_on(&self, stratum: &Stratum) -> Option<Strategy> {
        let merges = |&id: &usize| self.context.backend.is_some_and(|it| it.merges(id));
        if stratum.relations.iter().any(merges) {
            Some(Strategy::Join)
        } else {
            self.context.policy.forced
        }
    }

    fn run_plain(&mut self, stratum: &Stratum, joins: &mut Joins) -> Result<StratumRun, Error> {
        let (clock, before) = (Instant::now(), self.size_of(stratum));
        let equations = Equations::recognise(
            self.program,
            &stratum.relations,
            &stratum.rules,
            &self.data.columns,
        )
        .map(|equations| equations.seeded_if(before > 0));
        let choice = self.join_until_beaten(stratum, &equations, joins)?;
        let steps = match choice.offers.of(choice.strategy) {
            Some(offer) => fixplan_runtime::matrix::solve(
                &offer.system,
                &mut self.data.relations,
                &self.context.control.flag,
            )
            .ok_or_else(|| self.context.control.reason())?,
            None => 0,
        };
        stratum
            .relations
            .iter()
            .for_each(|&relation| self.cache.measured.statistics.relations[relation].growth = 0.0);
        let rounds = joins.rounds;
        let (loops, walks, counts) = joins.record();
        Ok(StratumRun {
            plan: StratumPlan { equations, choice, loops, walks, merge: None },
            counts,
            rounds,
            steps,
            derived: self.size_of(stratum) - before,
            time: clock.elapsed(),
        })
    }

    /// Runs joins until the stratum is done or a kernel should take over, and returns that choice.
    fn join_until_beaten(
        &mut self,
        stratum: &Stratum,
        equations: &Result<Equations, Declined>,
        joins: &mut Joins,
    ) -> Result<Choice, Error> {
        let seeds: &[usize] = equations.as_ref().map_or(&[], Equations::seed_rules);
        if !seeds.is_empty() {
            joins.run_once(self, |rule| seeds.contains(&rule))?;
        }
        let forced = self.forced_on(stratum);
        let mut takeover = Takeover::new(stratum, equations.is_ok() && forced.is_none());
        let offers = match takeover.has_head_start() {
            true => self.offers(stratum, &Err(Declined::NotPriced)),
            false => self.offers(stratum, equations),
        };
        let mut choice =
            offers.choose(forced, || (!stratum.recursive).then(|| joins.time_of_once(self)));
        if choice.strategy != Strategy::Join {
            return Ok(choice);
        }
        joins.run_once(self, |rule| !seeds.contains(&rule))?;

        let mut plans_made = None;
        while let Some(time) = joins.plan_round(self) {
            let replans = self.plans_made - plans_made.unwrap_or(self.plans_made);
            plans_made = Some(self.plans_made);
            if takeover.count(time, replans) {
                choice = takeover.choose(self.offers(stratum, equations));
                if choice.strategy != Strategy::Join {
                    break;
                }
            }
            joins.run_round(self)?;
        }
        Ok(choice)
    }

    fn offers(&mut self, stratum: &Stratum, equations: &Result<Equations, Declined>) -> Offers {
        if equations.is_ok() {
            stratum.rules.iter().for_each(|&rule| self.measure(rule));
        }
        let within = |memory: f64| {
            let mut offers = Offers::new(equations, &self.cache.measured.statistics, memory);
            if !cfg!(feature = "solve") {
                offers.solve = Err(Declined::NoSolver);
            }
            offers
        };
        // Asking the system for its limits can take as long as a small kernel does. Only an
        // analysis has to say whether the losers would have fitted.
        (equations.is_err() || self.context.purpose == Purpose::Results)
            .then(|| within(f64::INFINITY))
            .filter(|offers| memory::fits(offers.bytes(self.forced_on(stratum))))
            .unwrap_or_else(|| within(memory::available()))
    }
}
