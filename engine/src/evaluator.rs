//! The one evaluator. A run, a goal, the macro, an update, a cluster's share and `why` all call it.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Duration;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{RelationStatistics, Statistics};
use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::plan::Policy;
use fixplan_compiler::rewrite::Rewritten;
use fixplan_compiler::source::Sources;
use fixplan_runtime::store::Relation;

use crate::code::{Jit, SharedCode};
use crate::joins::Joins;
use crate::rounds::Worker;
use crate::statistics::Measured;
use crate::{Backend, Control, Data, Error, StratumRun, Tabling, top_down};

/// Why a program is evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// For its rows.
    Results,
    /// Firings are counted too, and inputs are measured exactly.
    Analysis,
}

/// On whose behalf an evaluator works. It never changes while that lives.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    /// What the caller asks of the planner.
    pub policy: Policy,
    /// What stops it.
    pub control: &'a Arc<Control>,
    /// For the errors that name a rule.
    pub sources: &'a Sources,
    /// What it must record.
    pub purpose: Purpose,
    /// Runs every rule, if there is one.
    pub backend: Option<&'a dyn Backend>,
    /// How many evaluations are expected to profit from an index that this one builds.
    pub reuse: f64,
}

impl<'a> Context<'a> {
    /// That of one evaluation for its results, by the interpreter and the JIT.
    pub fn new(policy: Policy, control: &'a Arc<Control>, sources: &'a Sources) -> Self {
        Self { policy, control, sources, purpose: Purpose::Results, backend: None, reuse: 1.0 }
    }
}

/// Where a run's time went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Times {
    /// Reading and numbering the facts.
    pub load: Duration,
    /// Rewriting and planning.
    pub plan: Duration,
    /// Cranelift.
    pub compile: Duration,
    /// Those and the rest.
    pub total: Duration,
}

/// What evaluations of one program keep for the next: statistics, code and buffers.
#[derive(Default)]
pub struct Cache {
    pub(crate) measured: Measured,
    /// Started when the first rule needs it.
    pub(crate) jit: Option<Jit>,
    /// Code that others may have compiled already.
    pub shared_code: Option<SharedCode>,
    /// One for each thread, or none yet.
    pub(crate) workers: Vec<Worker>,
    /// What has gone into plans and code.
    pub times: Times,
}

impl Cache {
    /// For tuples with these statistics.
    pub fn new(inputs: Statistics) -> Self {
        Self { measured: Measured::new(inputs), ..Self::default() }
    }

    /// Measures a relation whose tuples were replaced.
    pub fn recount(&mut self, data: &Data, relation: RelId) -> &RelationStatistics {
        self.measured.recount(data, relation);
        &self.measured.statistics[relation]
    }

    /// Hands over its statistics.
    pub fn take_statistics(&mut self) -> Statistics {
        std::mem::take(&mut self.measured).statistics
    }

    /// Makes the workers fit for another evaluation. One that was halted may hold half a set.
    pub fn rest(&mut self, has_succeeded: bool) {
        self.workers.retain(|_| has_succeeded);
        self.workers.iter_mut().for_each(|worker| worker.pending.clear());
    }
}

/// Derives the relations of a program in some data, which must have a place for each.
pub struct Evaluator<'a> {
    pub(crate) program: &'a Program,
    pub(crate) context: Context<'a>,
    pub(crate) data: &'a mut Data,
    pub(crate) cache: &'a mut Cache,
    /// How many join plans it has asked for.
    pub(crate) plans_made: u64,
}

impl<'a> Evaluator<'a> {
    /// If the cache is new, it must be called on the threads that will do the work.
    pub fn new(
        program: &'a Program,
        context: Context<'a>,
        data: &'a mut Data,
        cache: &'a mut Cache,
    ) -> Self {
        if cache.workers.is_empty() {
            cache.workers = Worker::for_each_thread();
        }
        Self { program, context, data, cache, plans_made: 0 }
    }

    /// Derives all of its program, which is that of `rewritten`. Returns what happened in the strata
    /// that ran bottom-up, and in the tables if the rest ran top-down.
    pub fn run(
        &mut self,
        rewritten: &Rewritten,
    ) -> Result<(Vec<StratumRun>, Option<Tabling>), Error> {
        let mut strata = Vec::new();
        let tabling = self.run_each(rewritten, |evaluator, _, stratum| {
            evaluator.run_stratum(stratum).map(|run| strata.push(run))
        })?;
        Ok((strata, tabling))
    }

    /// The same, where `derive` runs the stratum at each place.
    pub(crate) fn run_each(
        &mut self,
        rewritten: &Rewritten,
        mut derive: impl FnMut(&mut Self, usize, &Stratum) -> Result<(), Error>,
    ) -> Result<Option<Tabling>, Error> {
        let is_tabled = self.context.policy.is_tabled;
        for (place, stratum) in rewritten.bottom_up(is_tabled).iter().enumerate() {
            derive(self, place, stratum)?;
            self.check_faults(&rewritten.faults, stratum)?;
        }
        is_tabled.then(|| top_down::run(rewritten, self.data, &self.context)).transpose()
    }

    /// Derives one stratum, by the strategy that its costs choose.
    pub fn run_stratum(&mut self, stratum: &Stratum) -> Result<StratumRun, Error> {
        let mut joins = Joins::new(self, stratum);
        self.run_with(stratum, &mut joins)
    }

    /// Derives one stratum by joins in which a round reads only what the earlier ones derived.
    /// `observe` sees the new tuples of each of its relations: first those of the rules that read
    /// none of them, and then those of each round.
    pub fn run_by_levels(
        &mut self,
        stratum: &Stratum,
        mut observe: impl FnMut(&[Relation]) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let mut joins = Joins::by_levels(self, stratum);
        joins.run_once(self, |_| true)?;
        while observe(&joins.deltas).is_continue() && joins.plan_round(self).is_some() {
            joins.run_round(self)?;
        }
        Ok(())
    }

    /// Tells those who watch which stratum is at work.
    pub(crate) fn announce(&self, stratum: &Stratum) {
        self.context.control.position.enter(self.program, stratum, self.context.sources);
    }

    /// Brings the statistics of the relations in a rule up to date.
    pub(crate) fn measure(&mut self, rule: usize) {
        for atom in self.program.rules[rule].atoms() {
            self.cache.measured.refresh(self.data, atom.relation);
        }
    }

    pub(crate) fn size_of(&self, stratum: &Stratum) -> u64 {
        stratum.relations.iter().map(|&relation| self.data.relations[relation].len()).sum()
    }
}
