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

use std::time::Duration;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::{Program, RelId, Rule};
use fixplan_compiler::maintain::{Declined, Maintenance, Phases};
use fixplan_compiler::plan::Policy;
use fixplan_compiler::rewrite::Rewritten;
use fixplan_runtime::exec::Domain;
use fixplan_runtime::store::Difference;

use self::choice::Batch;
use self::indexes::Allowance;
use self::log::Log;
pub use self::log::{Action, Edit};
use self::report::Decision;
use self::steps::PhasePlans;
use crate::{Cache, Context, Data, Error, Evaluator, statistics};

/// Rules, and all that is kept between batches but the tuples.
pub struct IncrementalView {
    rewritten: Rewritten,
    maintenance: Maintenance,
    /// For each stratum.
    members: Vec<Member>,
    phase_plans: PhasePlans,
    log: Log,
    /// Of the last batch.
    decisions: Vec<Decision>,
    cache: Cache,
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

impl IncrementalView {
    /// Evaluates rules on the inputs in `data`, which must cover them and gains some helpers.
    pub fn start(rewritten: Rewritten, data: &mut Data, context: Context) -> Result<Self, Error> {
        let mut maintenance = Maintenance::new(&rewritten.program);
        let member = |stratum: &Stratum| Member::new(stratum, &mut maintenance, data, context);
        let mut members: Vec<Member> = rewritten.strata.iter().map(member).collect();
        if context.policy.prefers_proofs {
            members.iter_mut().for_each(|member| member.favour = f64::INFINITY);
        }
        data.extend_schema(&maintenance.program)?;
        for &(relation, store) in members.iter().flat_map(|member| &member.stores) {
            data.relations.swap(relation.index(), store.index());
        }
        let mut cache = Cache::new(statistics::of_all(data, false));
        let context = Context { policy: Policy { is_tabled: false, ..context.policy }, ..context };
        let outcome = Evaluator::new(&rewritten.program, context, data, &mut cache)
            .run_each(&rewritten, |evaluator, place, stratum| {
                members[place].compute(evaluator, stratum, false)
            });
        rest(data, &mut cache, outcome.is_ok());
        outcome?;
        let phase_plans = PhasePlans::new(maintenance.phases, Allowance::new(&rewritten));
        Ok(Self {
            rewritten,
            maintenance,
            members,
            phase_plans,
            log: Log::new(data),
            decisions: Vec::new(),
            cache,
        })
    }

    /// The rules that it was started with.
    pub fn program(&self) -> &Program {
        &self.rewritten.program
    }

    /// What the last batch did to a relation. Nothing, if it failed.
    pub fn difference(&self, relation: RelId) -> &Difference {
        self.log.of(relation)
    }

    /// Applies edits in order, and brings every stratum up to date. If that fails, no tuple has
    /// changed. A derived relation may be edited if it had data at the start.
    pub fn update(
        &mut self,
        data: &mut Data,
        edits: Vec<Edit>,
        context: Context,
    ) -> Result<(), Error> {
        let Self { rewritten, maintenance, members, phase_plans, log, decisions, cache } = self;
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
        let mut batch = Batch { rewritten, maintenance, phase_plans, log };
        let mut evaluator = Evaluator::new(&rewritten.program, context, data, cache);
        let mut visit = |(place, member)| {
            batch.visit(&mut evaluator, place, member).map(|it| decisions.extend(it))
        };
        let outcome = members
            .iter_mut()
            .enumerate()
            .try_for_each(&mut visit)
            .and_then(|()| context.control.check());
        rest(data, cache, outcome.is_ok());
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
        context: Context,
    ) -> Self {
        let rule = |&rule: &usize| maintenance.program.rules[rule].clone();
        let mut rules: Vec<Rule> = stratum.rules.iter().map(rule).collect();
        let is_opaque = context
            .backend
            .is_some_and(|it| rules.iter().any(|rule| it.is_opaque(rule.head.relation)));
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

/// Leaves the data and the cache fit for the next batch.
fn rest(data: &mut Data, cache: &mut Cache, has_succeeded: bool) {
    data.symbols.settle();
    cache.rest(has_succeeded);
    if !has_succeeded {
        data.domains.iter_mut().for_each(Domain::break_promises);
    }
}
