//! Runs one stratum by the strategy that its costs choose.
//!
//! How long a recursion runs cannot be told beforehand. So unless a matrix kernel is sure to win,
//! joins start, and the kernel takes over from their tuples once they would have cost more than it
//! does. A wrong guess either way costs about a factor of two.

use std::sync::Arc;
use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::effort;
use fixplan_compiler::ir::Program;
use fixplan_compiler::plan::matrix::{Declined, Equations};
use fixplan_compiler::plan::{Choice, Offers, Strategy, StratumPlan, merge};
use fixplan_compiler::source::Sources;

use super::code::Jit;
use super::data::Data;
use super::joins::Joins;
use super::rounds::Worker;
use super::statistics::Measured;
use super::{Control, Purpose, Times, memory};
use crate::Error;
use crate::embedded::Generated;

/// What a round of joins takes however little it finds, and a new plan for one of its rules, in
/// nanoseconds.
const ROUND_TIME: f64 = 500.0;
const REPLAN_TIME: f64 = 100_000.0;

/// What lasts from stratum to stratum.
pub(super) struct Engine<'a> {
    pub(super) program: &'a Program,
    pub(super) data: Data,
    pub(super) measured: Measured,
    /// Started when the first rule needs it.
    pub(super) jit: Option<Jit>,
    /// How many steps of a plan are interpreted before it is compiled.
    pub(super) cold_steps: u64,
    /// The code of a macro, which then runs every rule.
    pub(super) generated: Option<&'a Generated<'a>>,
    /// One for each thread.
    pub(super) workers: Vec<Worker>,
    pub(super) control: Arc<Control>,
    /// For the errors that name a rule.
    pub(super) sources: Option<&'a Sources>,
    /// How many evaluations are expected to profit from an index that this one builds.
    pub(super) reuse: f64,
    pub(super) purpose: Purpose,
    pub(super) times: Times,
    pub(super) plans_made: u64,
    pub(super) forced: Option<Strategy>,
}

/// What happened in a stratum.
pub(crate) struct StratumRun {
    pub(crate) plan: StratumPlan,
    /// For the plan's loops and then its walks, how often they ran and, in an analysis, their firings.
    pub(crate) counts: Vec<(u64, u64)>,
    /// The rounds of joins.
    pub(crate) rounds: u64,
    /// A matrix kernel's own steps.
    pub(crate) steps: u64,
    pub(crate) derived: u64,
    pub(crate) time: Duration,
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

impl<'a> Engine<'a> {
    pub(super) fn new(
        program: &'a Program,
        data: Data,
        inputs: Statistics,
        workers: Vec<Worker>,
        forced: Option<Strategy>,
        purpose: Purpose,
        control: Arc<Control>,
    ) -> Self {
        Self {
            program,
            data,
            measured: Measured::new(inputs),
            jit: None,
            cold_steps: super::code::COLD_STEPS,
            generated: None,
            workers,
            control,
            sources: None,
            reuse: 1.0,
            purpose,
            times: Times::default(),
            plans_made: 0,
            forced,
        }
    }

    pub(super) fn run(&mut self, stratum: &Stratum) -> Result<StratumRun, Error> {
        let mut joins = Joins::new(self, stratum);
        self.run_with(stratum, &mut joins)
    }

    /// `joins` must not have run yet.
    pub(super) fn run_with(
        &mut self,
        stratum: &Stratum,
        joins: &mut Joins,
    ) -> Result<StratumRun, Error> {
        self.control.check()?;
        self.control.position.enter(self.program, stratum, self.sources);
        if let Some(plan) = merge::Plan::of(self.program, stratum) {
            return super::merge::run(self, stratum, &plan, joins);
        }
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
                &self.control.flag,
            )
            .ok_or_else(|| self.control.reason())?,
            None => 0,
        };
        stratum
            .relations
            .iter()
            .for_each(|&relation| self.measured.statistics.relations[relation].growth = 0.0);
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
        let forced = self.forced;
        let head_start = effort::head_start(stratum);
        let offers = match equations.is_ok() && forced.is_none() && head_start > 0.0 {
            true => self.offers(stratum, &Err(Declined::NotPriced)),
            false => self.offers(stratum, equations),
        };
        let mut choice =
            offers.choose(forced, || (!stratum.recursive).then(|| joins.time_of_once(self)));
        if choice.strategy != Strategy::Join {
            return Ok(choice);
        }
        joins.run_once(self, |rule| !seeds.contains(&rule))?;

        let mut spent = 0.0;
        let mut next_look =
            if equations.is_ok() && forced.is_none() { head_start } else { f64::INFINITY };
        let mut plans_made = None;
        while let Some(time) = joins.plan_round(self) {
            let replans = self.plans_made - plans_made.unwrap_or(self.plans_made);
            plans_made = Some(self.plans_made);
            spent += time + ROUND_TIME + REPLAN_TIME * replans as f64;
            if spent >= next_look {
                choice = self.offers(stratum, equations).take_over(spent);
                next_look = choice.offers.next_look(spent);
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
            let mut offers = Offers::new(equations, &self.measured.statistics, memory);
            if !cfg!(feature = "solve") {
                offers.solve = Err(Declined::NoSolver);
            }
            offers
        };
        // Asking the system for its limits can take as long as a small kernel does. Only an
        // analysis has to say whether the losers would have fitted.
        (equations.is_err() || self.purpose == Purpose::Results)
            .then(|| within(f64::INFINITY))
            .filter(|offers| memory::fits(offers.bytes(self.forced)))
            .unwrap_or_else(|| within(memory::available()))
    }

    /// Brings the statistics of the relations in a rule up to date.
    pub(super) fn measure(&mut self, rule: usize) {
        self.program.rules[rule]
            .atoms()
            .for_each(|atom| self.measured.refresh(&self.data, atom.relation));
    }

    pub(super) fn size_of(&self, stratum: &Stratum) -> u64 {
        stratum.relations.iter().map(|&relation| self.data.relations[relation].len()).sum()
    }
}
