//! One goal over stored relations: planned once, and run any number of times.
//!
//! What it derives lies in an [`Overlay`], and the store gets only relations that came out complete.

use std::mem::take;
use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::decide::{execution, replanning, takeover};
use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::plan::{Policy, StrategyKind};
use fixplan_compiler::rewrite::{self, Prepared, Rewritten};
use fixplan_compiler::source::Sources;
use fixplan_runtime::rows;
use fixplan_runtime::store::{Relation, Table};

use crate::joins::{Joins, Suspended};
use crate::overlay::Overlay;
use crate::statistics::{self, Measured};
use crate::store::empty;
use crate::{
    Budgets, Cache, Context, Data, Error, Estimates, Estimator, Evaluator, SharedCode, Store,
};

/// A checked goal, after the stored relations and their rules.
pub struct Question {
    /// The stored relations and their rules, then those of the goal.
    pub program: Program,
    /// The relation that the goal derives.
    pub answers: RelId,
    /// The relation whose one tuple is the arguments.
    pub seed: RelId,
}

/// A goal, rewritten by demand, with the plans and code of its earlier runs.
pub struct PreparedQuery {
    rewritten: Rewritten,
    answers: RelId,
    seed: RelId,
    /// A place for each relation of `rewritten`. Between runs it holds no value, and no tuple but the seed's.
    data: Data,
    /// The stored relations that it reads.
    borrowed: Vec<RelId>,
    /// The relations that a run fills.
    derived: Vec<RelId>,
    policy: Policy,
    reuse: f64,
    cache: Cache,
    /// For each stratum, once joins have finished it.
    kept: Vec<Option<Kept>>,
    /// The stored relations that it needs, as they were when it was planned.
    assumed: Vec<Assumption>,
    last_run: Duration,
}

struct Kept {
    joins: Suspended,
    /// Whether a matrix kernel could run the stratum.
    has_rival: bool,
}

struct Assumption {
    relation: RelId,
    /// Absent if the goal derives the relation.
    size: Option<u64>,
}

impl PreparedQuery {
    /// Plans a goal, and gives its constants ids. `reuse` is how many runs will profit from an
    /// index.
    pub fn plan(
        question: Question,
        store: &mut Store,
        policy: Policy,
        reuse: f64,
    ) -> Result<Self, Error> {
        let Question { mut program, answers, seed } = question;
        program.rules.retain(|rule| store.complete.get(rule.head.relation.index()) != Some(&true));
        let prepared = rewrite::prepare(program, vec![answers]);
        let assumed = assume(&prepared, store);
        let is_read = |assumed: &Assumption| assumed.size.map(|_| assumed.relation);
        let borrowed: Vec<RelId> = assumed.iter().filter_map(is_read).collect();
        let inputs = store.measured.statistics.clone();
        let stored = &prepared.program.relations[..store.complete.len()];
        let mut data = Data {
            columns: store.data.columns.clone(),
            relations: stored.iter().map(|of| empty(of.arity())).collect(),
            ..Data::default()
        };
        let overlay = Overlay::new(store, &mut data, &borrowed, &[]);
        let (rewritten, inputs) = rewrite_for(&prepared, seed, inputs, overlay.data, policy)?;
        drop(overlay);
        let heads = rewritten.strata.iter().flat_map(|stratum| &stratum.relations);
        let derived = heads.copied().filter(|relation| !borrowed.contains(relation)).collect();
        Ok(Self {
            kept: rewritten.strata.iter().map(|_| None).collect(),
            rewritten,
            answers,
            seed,
            data,
            borrowed,
            derived,
            policy,
            reuse,
            cache: Cache::new(inputs),
            assumed,
            last_run: Duration::MAX,
        })
    }

    /// Makes it look for native code there, and add its own.
    pub fn share_code(&mut self, code: &SharedCode) {
        self.cache.shared_code.get_or_insert_with(|| code.clone());
    }

    /// Whether it derives just what is missing, and the rest is about as large as it was.
    pub fn is_current(&self, store: &Store) -> bool {
        self.assumed.iter().all(|&Assumption { relation, size }| match size {
            None => !store.complete[relation],
            Some(size) => {
                store.complete[relation]
                    && replanning::still_suits(size, store.data.relations[relation].len())
            }
        })
    }

    /// Whether it is better run on the caller's thread. Workers must be made in the pool.
    pub fn is_brief(&self, store: &Store) -> bool {
        execution::is_brief(self.last_run) && !store.workers.is_empty()
    }

    /// Its rules, and the statistics that they are planned from.
    pub fn plan_basis(&self) -> (&Rewritten, &Statistics) {
        (&self.rewritten, &self.cache.measured.statistics)
    }

    /// What a run with no arguments should take. The store gains no tuples, but may gain values.
    pub fn estimate(
        &mut self,
        store: &mut Store,
        sources: &Sources,
        budgets: Budgets,
    ) -> Result<Estimates, Error> {
        let mut overlay = Overlay::new(store, &mut self.data, &self.borrowed, &self.derived);
        let Overlay { data, store, .. } = &mut overlay;
        sow(data, self.seed, &[])?;
        let context =
            Context { reuse: self.reuse, ..Context::new(self.policy, &store.control, sources) };
        let mut estimator = Estimator::new(context, budgets, true);
        estimator.stage(&self.rewritten, data, &mut self.cache.measured.statistics.clone())?;
        Ok(estimator.finish(&self.rewritten, &self.derived, data))
    }

    /// Runs it on the bits of its arguments, and has `read` take the answers. Stored relations
    /// that came out complete stay.
    pub fn run<T>(
        &mut self,
        store: &mut Store,
        sources: &Sources,
        arguments: &[u64],
        read: impl FnOnce(&Data, RelId) -> T,
    ) -> Result<T, Error> {
        let clock = Instant::now();
        self.last_run = Duration::MAX;
        let Self { rewritten, cache, kept, .. } = self;
        let mut overlay = Overlay::new(store, &mut self.data, &self.borrowed, &self.derived);
        let Overlay { data, store, .. } = &mut overlay;
        sow(data, self.seed, arguments)?;
        let context =
            Context { reuse: self.reuse, ..Context::new(self.policy, &store.control, sources) };
        cache.workers = take(&mut store.workers);
        let mut evaluator = Evaluator::new(&rewritten.program, context, data, cache);
        let outcome = evaluator.run_each(rewritten, |evaluator, place, stratum| {
            let strategy = run_stratum(evaluator, stratum, &mut kept[place])?;
            for &relation in &stratum.relations {
                if let Some(last) = store.strategies.get_mut(relation.index()) {
                    *last = Some(strategy);
                }
            }
            Ok(())
        });
        cache.rest(outcome.is_ok());
        store.workers = take(&mut cache.workers);
        outcome?;
        data.symbols.settle();
        let answers = read(data, self.answers);
        let demand = &rewritten.decision.patterns;
        for &relation in self.derived.iter().filter(|_| !self.policy.is_tabled) {
            let is_missing = overlay.store.complete.get(relation.index()) == Some(&false);
            if is_missing && demand.iter().all(|pattern| pattern.relation != relation) {
                overlay.keep(relation);
            }
        }
        self.last_run = clock.elapsed();
        Ok(answers)
    }
}

/// Notes the state of the stored relations that a goal needs, and measures them.
fn assume(prepared: &Prepared, store: &mut Store) -> Vec<Assumption> {
    let needed = prepared.program.needed_for(&prepared.roots);
    let assumption = |relation: RelId| {
        store.measured.note_loss(&store.data, relation);
        store.measured.refresh(&store.data, relation);
        let size = store.data.relations[relation].len();
        Assumption { relation, size: store.complete[relation].then_some(size) }
    };
    RelId::all(store.complete.len()).filter(|&relation| needed[relation]).map(assumption).collect()
}

/// Rewrites a goal's rules for a seed of one tuple, and makes `data` cover them.
fn rewrite_for(
    prepared: &Prepared,
    seed: RelId,
    mut inputs: Statistics,
    data: &mut Data,
    policy: Policy,
) -> Result<(Rewritten, Statistics), Error> {
    data.extend_schema(&prepared.program)?;
    statistics::extend_schema(&mut inputs, &prepared.program, data);
    // A goal with no parameters does not read its seed, which should not pass for an input.
    if let width @ 1.. = data.columns.of(seed).len() {
        data.relations[seed] = one_tuple(vec![0; width]);
    }
    let mut measured = Measured::new(inputs);
    measured.recount(data, seed);
    let mut inputs = measured.statistics;
    let rewritten = policy.rewrite(prepared, &inputs);
    data.extend_schema(&rewritten.program)?;
    statistics::extend_schema(&mut inputs, &rewritten.program, data);
    Ok((rewritten, inputs))
}

/// Makes the arguments the seed's tuple.
fn sow(data: &mut Data, seed: RelId, arguments: &[u64]) -> Result<(), Error> {
    let mut ids = Vec::new();
    for (&value, &domain) in arguments.iter().zip(data.columns.of(seed)) {
        ids.push(data.domains[domain].dictionary.intern(value).map_err(Error::too_many_values)?);
    }
    data.relations[seed] = one_tuple(ids);
    Ok(())
}

fn one_tuple(mut ids: Vec<u32>) -> Relation {
    let last = ids.pop().unwrap_or(0);
    let mut table = Table::new(ids.len());
    table.add(&ids, &[rows::word_of(last)]);
    Relation::from_table(table, ids.len())
}

/// Runs a stratum with the code of earlier runs, if there is any, and says what finished it.
fn run_stratum(
    evaluator: &mut Evaluator,
    stratum: &Stratum,
    kept: &mut Option<Kept>,
) -> Result<StrategyKind, Error> {
    if !evaluator.program.are_plain(&stratum.relations) {
        let mut joins = match kept.take() {
            Some(Kept { joins, .. }) => Joins::resume(evaluator, stratum, joins),
            None => Joins::new(evaluator, stratum),
        };
        let run = evaluator.run_with(stratum, &mut joins)?;
        *kept = joins.suspend().map(|joins| Kept { joins, has_rival: false });
        return Ok(run.plan.choice.kind());
    }
    if let Some(Kept { joins, has_rival }) = kept.take() {
        evaluator.announce(stratum);
        let mut joins = Joins::resume(evaluator, stratum, joins);
        let limit = takeover::unopposed(has_rival);
        let finished = join_within(evaluator, &mut joins, limit);
        *kept = joins.suspend().map(|joins| Kept { joins, has_rival });
        if finished? {
            return Ok(StrategyKind::Join);
        }
    }
    let mut joins = Joins::new(evaluator, stratum);
    let run = evaluator.run_with(stratum, &mut joins)?;
    if kept.is_none() && run.plan.choice.kind() == StrategyKind::Join {
        *kept = joins.suspend().map(|joins| Kept { joins, has_rival: run.has_rival });
    }
    Ok(run.plan.choice.kind())
}

/// Whether the joins reached the fixed point before their expected time passed `limit`.
fn join_within(evaluator: &mut Evaluator, joins: &mut Joins, limit: f64) -> Result<bool, Error> {
    joins.run_once(evaluator, |_| true)?;
    let mut spent = 0.0;
    while let Some(time) = joins.plan_round(evaluator) {
        spent += time;
        if spent > limit {
            return Ok(false);
        }
        joins.run_round(evaluator)?;
    }
    Ok(true)
}
