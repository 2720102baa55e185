//! Runs one stratum by the strategy that its costs choose.

use std::time::Instant;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::takeover::Takeover;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::plan::{Choice, DeltaRule, Offers, Shape, StrategyKind, StratumPlan};

use crate::joins::Joins;
use crate::strategies::{Outcome, Rivals};
use crate::{Error, Evaluator, Purpose, StratumRun, memory, merge};

impl Evaluator<'_> {
    /// `joins` must not have run yet.
    pub(super) fn run_with(
        &mut self,
        stratum: &Stratum,
        joins: &mut Joins,
    ) -> Result<StratumRun, Error> {
        self.context.control.check()?;
        self.announce(stratum);
        let (clock, before, program) = (Instant::now(), self.size_of(stratum), self.program);
        let shape = Shape::of(program, stratum, &self.data.columns, before > 0);
        let mut rivals = Rivals::of(program, stratum, &shape);
        let has_rival = rivals.willing().next().is_some();
        let mut choice = match shape {
            Shape::Sets(_) => self.join_until_beaten(stratum, &mut rivals, has_rival, joins)?,
            // A tuple that was dropped cannot be handed on, so nothing takes over half-way.
            Shape::Merged(_) => {
                let offers = rivals.offers(&self.cache.measured.statistics, f64::INFINITY);
                let choice = offers.choose(self.forced_on(stratum), || None);
                joins.started_as = choice.kind();
                choice
            }
        };
        let Outcome { steps, declined } = match (rivals.winner(&choice), &shape) {
            (Some(strategy), _) => strategy.run(choice.kind(), self, joins)?,
            (None, Shape::Merged(plan)) => merge::join(self, stratum, plan, joins)?,
            (None, Shape::Sets(_)) => Outcome::default(),
        };
        drop(rivals);
        if let Some(reason) = declined {
            choice.withdraw(reason);
        }
        for &relation in &stratum.relations {
            match shape {
                Shape::Sets(_) => self.cache.measured.statistics.relations[relation].growth = 0.0,
                Shape::Merged(_) => self.cache.measured.recount(self.data, relation),
            }
        }
        let (loops, walks, counts) = joins.record();
        let run = StratumRun {
            plan: StratumPlan { shape, choice, loops, walks },
            started_as: joins.started_as,
            counts,
            rounds: joins.rounds,
            has_rival,
            steps,
            derived: self.size_of(stratum).saturating_sub(before),
            time: clock.elapsed(),
        };
        if let Some(backend) = self.context.backend {
            backend.finish(stratum, self.data)?;
        }
        Ok(run)
    }

    /// A kernel would keep every tuple of a relation that the backend merges.
    pub fn forced_on(&self, stratum: &Stratum) -> Option<StrategyKind> {
        let merges = |&id: &RelId| self.context.backend.is_some_and(|it| it.merges(id));
        if stratum.relations.iter().any(merges) {
            Some(StrategyKind::Join)
        } else {
            self.context.policy.forced
        }
    }

    /// Runs joins until the stratum is done or a rival should take over, and returns that choice.
    fn join_until_beaten(
        &mut self,
        stratum: &Stratum,
        rivals: &mut Rivals,
        has_rival: bool,
        joins: &mut Joins,
    ) -> Result<Choice, Error> {
        let is_seed = |&rule: &usize| {
            rivals.willing().any(|rival| rival.leaves_to_joins(DeltaRule { rule, delta: None }))
        };
        let seeds: Vec<usize> = stratum.rules.iter().copied().filter(is_seed).collect();
        if !seeds.is_empty() {
            joins.run_once(self, |rule| seeds.contains(&rule))?;
        }
        let forced = self.forced_on(stratum);
        let mut takeover = Takeover::new(stratum, has_rival && forced.is_none());
        let offers = match takeover.has_head_start() || !has_rival {
            true => rivals.unasked(),
            false => self.offers(stratum, rivals),
        };
        let mut choice =
            offers.choose(forced, || (!stratum.recursive).then(|| joins.time_of_once(self)));
        joins.started_as = choice.kind();
        if choice.winner.is_some() {
            return Ok(choice);
        }
        joins.run_once(self, |rule| !seeds.contains(&rule))?;

        let mut plans_made = None;
        while let Some(time) = joins.plan_round(self) {
            let replans = self.plans_made - plans_made.unwrap_or(self.plans_made);
            plans_made = Some(self.plans_made);
            if takeover.count(time, replans) {
                choice = takeover.choose(self.offers(stratum, rivals));
                if choice.winner.is_some() {
                    break;
                }
            }
            joins.run_round(self)?;
        }
        Ok(choice)
    }

    fn offers(&mut self, stratum: &Stratum, rivals: &mut Rivals) -> Offers {
        stratum.rules.iter().for_each(|&rule| self.measure(rule));
        let statistics = &self.cache.measured.statistics;
        // Asking the system for its limits can take as long as a small kernel does. Only an
        // analysis has to say whether the losers would have fitted.
        (self.context.purpose == Purpose::Results)
            .then(|| rivals.offers(statistics, f64::INFINITY))
            .filter(|offers| memory::fits(offers.bytes(self.forced_on(stratum))))
            .unwrap_or_else(|| rivals.offers(statistics, memory::available()))
    }
}
