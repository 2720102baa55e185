//! A model that follows its inputs: batches of rows come and go, and its strata are brought up to
//! date one after another.
//!
//! Invariants:
//! - Between batches every relation is what a run on the present inputs would give.
//! - Within a batch the log says how each relation differs from what it was, so a batch can be
//!   undone, or a stratum handed over to be computed again, after any step.

mod alarm;
mod choice;
mod indexes;
mod log;
mod maintain;
mod recompute;
mod removal;
mod report;
mod rows;
mod steps;

use std::mem::take;
use std::sync::Arc;
use std::time::Duration;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::{Program, RelId, Rule};
use fixplan_compiler::maintain::{Declined, Maintenance, Phases};
use fixplan_compiler::plan::Strategy;
use fixplan_compiler::rewrite::Rewritten;
use fixplan_compiler::source::Sources;
use fixplan_runtime::exec::Domain;
use fixplan_runtime::store::Difference;

use self::choice::Batch;
use self::indexes::Allowance;
use self::log::Log;
pub(crate) use self::log::{Action, Edit};
use self::report::Decision;
use self::steps::PhasePlans;
use super::code::{COLD_STEPS, Jit};
use super::statistics::{self, Measured};
use super::stratum::Engine;
use super::{Control, Data, Purpose, Worker, check_faults, workers};
use crate::embedded::Generated;
use crate::{Error, Options};

/// Rules, and all that is kept between batches but the tuples.
pub(crate) struct IncrementalView {
    rewritten: Rewritten,
    maintenance: Maintenance,
    /// For each stratum.
    members: Vec<Member>,
    phase_plans: PhasePlans,
    log: Log,
    /// Of the last batch.
    decisions: Vec<Decision>,
    parts: Parts,
    maintained_steps: Option<u64>,
}

/// What a call borrows from its caller.
pub(crate) struct ViewContext<'a> {
    pub(crate) control: &'a Arc<Control>,
    pub(crate) sources: &'a Sources,
    /// A macro's code, which computes strata. Maintenance never runs it.
    pub(crate) generated: Option<&'a Generated<'a>>,
    /// Whether only that code can run a rule.
    pub(crate) is_opaque: &'a dyn Fn(&Rule) -> bool,
}

/// What is known of one stratum.
struct Member {
    phases: Result<Phases, Declined>,
    /// The lower relations that it reads.
    reads: Vec<RelId>,
    /// Those of its relations that are also given rows, each with the helper that holds those.
    stores: Vec<(RelId, RelId)>,
    /// How long it last took to compute, and its rows and those that it read then.
    time: Duration,
    size: u64,
    /// See [`removal::Race::run`].
    favour: f64,
}

/// What each call's engine is made of.
#[derive(Default)]
struct Parts {
    measured: Measured,
    jit: Option<Jit>,
    workers: Vec<Worker>,
    forced: Option<Strategy>,
    cold_steps: u64,
}

impl IncrementalView {
    /// Evaluates rules on the inputs in `data`, which must cover them and gains some helpers.
    pub(crate) fn start(
        rewritten: Rewritten,
        data: &mut Data,
        options: &Options,
        context: &ViewContext,
    ) -> Result<Self, Error> {
        let mut maintenance = Maintenance::new(&rewritten.program);
        let member = |stratum: &Stratum| Member::new(stratum, &mut maintenance, data, context);
        let mut members: Vec<Member> = rewritten.strata.iter().map(member).collect();
        if options.prefers_proofs {
            members.iter_mut().for_each(|member| member.favour = f64::INFINITY);
        }
        data.extend_schema(&maintenance.program)?;
        for &(relation, store) in members.iter().flat_map(|member| &member.stores) {
            data.relations.swap(relation, store);
        }
        let mut parts = Parts {
            measured: Measured::new(statistics::of_all(data, false)),
            forced: options.strategy.forced(),
            cold_steps: options.interpreted_steps.unwrap_or(COLD_STEPS),
            ..Parts::default()
        };
        parts.with_engine(&rewritten.program, data, context, |engine| {
            for (stratum, member) in rewritten.strata.iter().zip(&mut members) {
                member.compute(engine, stratum, false, context)?;
                check_faults(&rewritten.faults, stratum, &engine.data, context.sources)?;
            }
            Ok(())
        })?;
        let phase_plans = PhasePlans::new(maintenance.phases, Allowance::new(&rewritten));
        Ok(Self {
            rewritten,
            maintenance,
            members,
            phase_plans,
            log: Log::new(data),
            decisions: Vec::new(),
            parts,
            maintained_steps: options.maintained_steps,
        })
    }

    /// The rules that it was started with.
    pub(crate) fn program(&self) -> &Program {
        &self.rewritten.program
    }

    /// What the last batch did to a relation. Nothing, if it failed.
    pub(crate) fn difference(&self, relation: RelId) -> &Difference {
        self.log.of(relation)
    }

    /// Applies edits in order, and brings every stratum up to date. If that fails, no tuple has
    /// changed. A derived relation may be edited if it had data at the start.
    pub(crate) fn update(
        &mut self,
        data: &mut Data,
        edits: Vec<Edit>,
        context: &ViewContext,
    ) -> Result<(), Error> {
        let Self { rewritten, maintenance, members, phase_plans, log, decisions, parts, .. } = self;
        log.clear();
        phase_plans.allowance.renew(members.iter().map(|member| member.time).sum());
        decisions.clear();
        for mut edit in edits {
            let mut stores = members.iter().flat_map(|member| &member.stores);
            if let Some(&(_, store)) = stores.find(|(of, _)| *of == edit.relation) {
                edit.relation = store;
            }
            log.edit(edit, data);
        }
        let mut batch = Batch {
            rewritten,
            maintenance,
            phase_plans,
            log,
            context,
            steps: self.maintained_steps,
        };
        let outcome = parts.with_engine(&rewritten.program, data, context, |engine| {
            for (place, member) in members.iter_mut().enumerate() {
                decisions.extend(batch.visit(engine, place, member)?);
            }
            engine.control.check()
        });
        if outcome.is_err() {
            log.undo(data);
            decisions.clear();
        }
        outcome
    }
}

impl Member {
    fn new(
        stratum: &Stratum,
        maintenance: &mut Maintenance,
        data: &mut Data,
        context: &ViewContext,
    ) -> Self {
        let rule = |&rule: &usize| maintenance.program.rules[rule].clone();
        let mut rules: Vec<Rule> = stratum.rules.iter().map(rule).collect();
        let is_opaque = rules.iter().any(context.is_opaque);
        let mut stores = Vec::new();
        for &relation in &stratum.relations {
            if maintenance.program.relations[relation].has_data()
                || !data.relations[relation].is_empty()
            {
                let (store, copy) = maintenance.add_store(relation, &mut data.columns);
                stores.push((relation, store));
                rules.push(copy);
            }
        }
        let mut reads: Vec<RelId> =
            rules.iter().flat_map(Rule::body_atoms).map(|atom| atom.relation).collect();
        reads.retain(|&relation| !stratum.has(relation));
        reads.sort_unstable();
        reads.dedup();
        let phases = match is_opaque {
            true => Err(Declined::Opaque),
            false => maintenance.add_phases(stratum, &rules, &mut data.columns),
        };
        Self { phases, reads, stores, time: Duration::ZERO, size: 0, favour: 1.0 }
    }
}

impl Parts {
    fn with_engine<'a>(
        &mut self,
        program: &'a Program,
        data: &mut Data,
        context: &ViewContext<'a>,
        work: impl FnOnce(&mut Engine<'a>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut engine = Engine::new(
            program,
            take(data),
            Statistics::default(),
            if self.workers.is_empty() { workers() } else { take(&mut self.workers) },
            self.forced,
            Purpose::Results,
            Arc::clone(context.control),
        );
        (engine.measured, engine.jit) = (take(&mut self.measured), self.jit.take());
        (engine.cold_steps, engine.sources) = (self.cold_steps, Some(context.sources));
        let outcome = work(&mut engine);
        (self.measured, self.jit, *data) = (engine.measured, engine.jit, engine.data);
        data.symbols.settle();
        // A lane that was halted may hold half a row.
        if outcome.is_ok() {
            engine.workers.iter_mut().for_each(|worker| worker.pending.clear());
            self.workers = engine.workers;
        } else {
            data.domains.iter_mut().for_each(Domain::break_promises);
        }
        outcome
    }
}
