//! One goal over stored relations: planned once, and run any number of times.
//!
//! The relations that only the goal needs follow the stored ones, and exist only during a run.

use std::mem::{swap, take};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::decide::{execution, replanning, takeover};
use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::plan::{Domains, Policy, Strategy};
use fixplan_compiler::rewrite::{self, Prepared, Rewritten};
use fixplan_compiler::source::Sources;
use fixplan_runtime::rows;
use fixplan_runtime::store::{Relation, Table};

use crate::joins::{Joins, Suspended};
use crate::statistics::{self, Measured};
use crate::store::empty;
use crate::{Cache, Context, Data, Error, Evaluator, Store};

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
    columns: Domains,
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
        program.rules.retain(|rule| store.complete.get(rule.head.relation) != Some(&true));
        let prepared = rewrite::prepare(program, vec![answers]);
        let assumed = assume(&prepared, store);
        let (count, columns) = (store.complete.len(), store.data.columns.clone());
        let inputs = store.measured.statistics.clone();
        let planned = rewrite_for(&prepared, seed, inputs, &mut store.data, policy);
        store.data.relations.truncate(count);
        let columns = std::mem::replace(&mut store.data.columns, columns);
        let (rewritten, inputs) = planned?;
        Ok(Self {
            kept: rewritten.strata.iter().map(|_| None).collect(),
            rewritten,
            answers,
            seed,
            columns,
            policy,
            reuse,
            cache: Cache::new(inputs),
            assumed,
            last_run: Duration::MAX,
        })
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

    /// Its rules, the statistics that they are planned from, and the domains of their columns.
    pub fn plan_basis(&self) -> (&Rewritten, &Statistics, &Domains) {
        (&self.rewritten, &self.cache.measured.statistics, &self.columns)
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
        let (clock, count) = (Instant::now(), store.complete.len());
        let own = self.rewritten.program.relations[count..].iter();
        store.data.relations.extend(own.map(|of| empty(of.arity())));
        swap(&mut store.data.columns, &mut self.columns);
        // The store is put in order before a panic goes on, so it stays whole.
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            sow(&mut store.data, self.seed, arguments)?;
            self.evaluate(store, sources).map(|()| read(&store.data, self.answers))
        }));
        let has_succeeded = matches!(outcome, Ok(Ok(_)));
        swap(&mut store.data.columns, &mut self.columns);
        store.data.relations.truncate(count);
        self.keep_complete(store, has_succeeded && !self.policy.is_tabled);
        self.last_run = if has_succeeded { clock.elapsed() } else { Duration::MAX };
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    fn evaluate(&mut self, store: &mut Store, sources: &Sources) -> Result<(), Error> {
        let Self { rewritten, cache, kept, .. } = self;
        let context =
            Context { reuse: self.reuse, ..Context::new(self.policy, &store.control, sources) };
        cache.workers = take(&mut store.workers);
        let mut evaluator = Evaluator::new(&rewritten.program, context, &mut store.data, cache);
        let outcome = evaluator.run_each(rewritten, |evaluator, place, stratum| {
            let strategy = run_stratum(evaluator, stratum, &mut kept[place])?;
            for &relation in &stratum.relations {
                if let Some(last) = store.strategies.get_mut(relation) {
                    *last = Some(strategy);
                }
            }
            Ok(())
        });
        cache.rest(outcome.is_ok());
        store.workers = take(&mut cache.workers);
        outcome.map(|_| store.data.symbols.settle())
    }

    /// Of the stored relations that it derived, keeps those that had no demand.
    fn keep_complete(&self, store: &mut Store, may_keep: bool) {
        let demand = &self.rewritten.decision.patterns;
        for &relation in self.rewritten.strata.iter().flat_map(|stratum| &stratum.relations) {
            if relation >= store.complete.len() {
                continue;
            }
            if may_keep && demand.iter().all(|pattern| pattern.relation != relation) {
                store.complete[relation] = true;
                store.version += 1;
            } else {
                store.data.clear(relation);
            }
        }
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
    (0..store.complete.len()).filter(|&relation| needed[relation]).map(assumption).collect()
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
) -> Result<Strategy, Error> {
    if !evaluator.program.are_plain(&stratum.relations) {
        let mut joins = match kept.take() {
            Some(Kept { joins, .. }) => Joins::resume(evaluator, stratum, joins),
            None => Joins::new(evaluator, stratum),
        };
        let run = evaluator.run_with(stratum, &mut joins)?;
        *kept = joins.suspend().map(|joins| Kept { joins, has_rival: false });
        return Ok(run.plan.choice.strategy);
    }
    if let Some(Kept { joins, has_rival }) = kept.take() {
        evaluator.announce(stratum);
        let mut joins = Joins::resume(evaluator, stratum, joins);
        let limit = takeover::unopposed(has_rival);
        let finished = join_within(evaluator, &mut joins, limit);
        *kept = joins.suspend().map(|joins| Kept { joins, has_rival });
        if finished? {
            return Ok(Strategy::Join);
        }
    }
    let mut joins = Joins::new(evaluator, stratum);
    let run = evaluator.run_with(stratum, &mut joins)?;
    if kept.is_none() && run.plan.choice.strategy == Strategy::Join {
        let has_rival = run.plan.equations.is_ok();
        *kept = joins.suspend().map(|joins| Kept { joins, has_rival });
    }
    Ok(run.plan.choice.strategy)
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
