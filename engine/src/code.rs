//! Where a delta rule's code comes from: the interpreter while it is cold and then Cranelift, or the
//! functions of a backend. Where no native code can run, the interpreter does it all.

use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::execution;
use fixplan_compiler::effort;
#[cfg(feature = "jit")]
pub(super) use fixplan_compiler::jit::{self, Jit};
use fixplan_compiler::loops::{Loops, Sink, TableRef};
use fixplan_compiler::plan::join::{self, JoinPlan, Request};
use fixplan_compiler::plan::{DeltaRule, DomainId};
use fixplan_runtime::dictionary::TooManyValues;
use fixplan_runtime::store::{Relation, Table};

use super::data::Data;
use super::interpret::{self, Inputs};
use super::plans::{Code, Plans};
use super::rounds::{self, Job};
use crate::Error;
use crate::Evaluator;
use crate::{Function, Purpose};

/// Without Cranelift there never is one.
#[cfg(not(feature = "jit"))]
pub(super) enum Jit {}

/// Native code that the evaluations of several threads have in common.
#[derive(Clone, Default)]
pub struct SharedCode {
    #[cfg(feature = "jit")]
    library: jit::Library,
}

pub(super) enum Compiled {
    #[cfg(feature = "jit")]
    Native(jit::Compiled),
    Generated(Function),
}

impl Compiled {
    /// The domains that it may add values to.
    pub(super) fn domains(&self) -> &[DomainId] {
        match self {
            #[cfg(feature = "jit")]
            Self::Native(native) => native.probed(),
            Self::Generated(function) => &function.domains,
        }
    }
}

/// The best plan that there can be code for, with that code if it exists already.
pub(super) fn plan(
    evaluator: &Evaluator,
    delta_rule: DeltaRule,
    request: Request,
) -> (JoinPlan, Option<Function>) {
    let Some(backend) = evaluator.context.backend else {
        if evaluator.context.policy.assumes_large
            && let Some(plan) = join::plan_sorted(request)
        {
            return (plan, None);
        }
        let is_hasty = effort::has_many_rules(evaluator.program) && evaluator.context.reuse <= 1.0;
        return (if is_hasty { join::plan_hastily(request) } else { join::plan(request) }, None);
    };
    let (plan, function) = backend.cheapest(delta_rule, request);
    (plan, Some(function))
}

/// Interprets the jobs whose plans are cold and takes them off the list, and compiles the rest.
pub(super) fn run_cold(
    evaluator: &mut Evaluator,
    stratum: &Stratum,
    delta_rules: &mut [Plans],
    deltas: &[Relation],
    jobs: &mut Vec<Job>,
) -> Result<(), Error> {
    let steps = if evaluator.context.control.fallback.has_begun() {
        u64::MAX
    } else {
        execution::interpreted_steps(&evaluator.context.policy)
    };
    let mut hot = 0;
    for at in 0..jobs.len() {
        let plans = &mut delta_rules[jobs[at].delta_rule];
        let code = &mut plans.programs[jobs[at].program];
        if code.compiled.is_none() {
            evaluator.context.control.position.start_rule(plans.delta_rule.rule);
            if let Some(found) = try_cold(evaluator, stratum, deltas, code, steps, jobs[at].time)? {
                evaluator.context.control.position.end_rule(plans.delta_rule.rule, found.words());
                let pending = &mut evaluator.cache.workers[0].pending[plans.head];
                found.iter().for_each(|(key, row)| pending.add(key, row));
                continue;
            }
        }
        jobs.swap(hot, at);
        hot += 1;
    }
    jobs.truncate(hot);
    let lacks_code =
        |job: &&Job| delta_rules[job.delta_rule].programs[job.program].compiled.is_none();
    let fresh: Vec<&Job> = jobs.iter().filter(lacks_code).collect();
    if fresh.is_empty() {
        return Ok(());
    }
    if steps == u64::MAX {
        // With no limit on its steps, the interpreter gives up only when a domain is full.
        return Err(Error::too_many_values(TooManyValues));
    }
    let loops = fresh.iter().map(|job| &delta_rules[job.delta_rule].programs[job.program].loops);
    let Some(compiled) = compile(&loops.collect::<Vec<&Loops>>(), evaluator)? else {
        return run_cold(evaluator, stratum, delta_rules, deltas, jobs);
    };
    for (job, compiled) in fresh.iter().zip(compiled) {
        delta_rules[job.delta_rule].programs[job.program].compiled = Some(compiled);
    }
    Ok(())
}

/// Compiles a plan if need be. Returns whether it then has native code.
pub(super) fn make_native(evaluator: &mut Evaluator, code: &mut Code) -> Result<bool, Error> {
    if code.compiled.is_none() && !evaluator.context.control.fallback.has_begun() {
        code.compiled = compile(&[&code.loops], evaluator)?.and_then(|mut only| only.pop());
    }
    Ok(code.compiled.as_ref().is_some_and(|it| !matches!(it, Compiled::Generated(_))))
}

/// Panics unless the tuples of a stratum lie within their domains. Native code takes that on trust,
/// and a macro's functions, which any safe code can supply, may derive what it reads.
pub(super) fn check_ids(data: &Data, stratum: &Stratum) {
    for &relation in &stratum.relations {
        let domains = data.columns.of(relation).iter();
        let mut ends = Vec::from_iter(domains.map(|&it| data.domains[it].dictionary.len()));
        // A relation with no columns is stored with one, which holds id 0.
        ends.resize(ends.len().max(1), 1);
        assert!(data.relations[relation].is_within(&ends), "a rule made an id that has no value");
    }
}

/// The new tuples of one run, unless the plan turns out to be hot, with more than `steps` in all.
/// Then that run counts for nothing, and compiled code starts it again.
fn try_cold(
    evaluator: &mut Evaluator,
    stratum: &Stratum,
    deltas: &[Relation],
    code: &mut Code,
    steps: u64,
    time: f64,
) -> Result<Option<Table>, Error> {
    let mut budget = steps.saturating_sub(code.interpreted);
    if steps < u64::MAX && execution::outlasts(time, budget) {
        return Ok(None);
    }
    let Sink::Insert { key, .. } = &code.loops.nest.sink else {
        unreachable!("a rule ends in an insertion")
    };
    let mut found = Table::new(key.len());
    let inputs = Inputs {
        data: evaluator.data,
        table: &|table: &TableRef| rounds::table(evaluator.data, stratum, deltas, table),
        halt: &evaluator.context.control.flag,
    };
    let clock = (evaluator.context.purpose == Purpose::Analysis).then(Instant::now);
    let firings = interpret::run(&code.loops, inputs, &mut budget, &mut found);
    code.tally.turns += (steps - budget).saturating_sub(code.interpreted);
    code.tally.time += clock.map_or(Duration::ZERO, |clock| clock.elapsed());
    code.interpreted = steps - budget;
    evaluator.context.control.check()?;
    for &domain in code.loops.domains.iter().flatten() {
        evaluator.data.domains[domain].settle().map_err(Error::too_many_values)?;
    }
    code.tally.firings += firings.unwrap_or(0);
    Ok(firings.map(|_| found))
}

/// Gives nothing if no native code can run here. The fallback has then begun.
#[cfg(feature = "jit")]
fn compile(plans: &[&Loops], evaluator: &mut Evaluator) -> Result<Option<Vec<Compiled>>, Error> {
    let clock = Instant::now();
    let (threads, counting) =
        (evaluator.cache.workers.len(), evaluator.context.purpose == Purpose::Analysis);
    let define = |jit: &mut Jit, shapes: &[jit::Shape]| define_all(jit, shapes, threads);
    let compiled = (evaluator.cache.jit.take().map_or_else(Jit::new, Ok)).and_then(|mut jit| {
        jit.library = evaluator.cache.shared_code.as_ref().map(|it| it.library.clone());
        evaluator.cache.jit.insert(jit).compile(plans, evaluator.data, counting, define)
    });
    evaluator.cache.times.compile += clock.elapsed();
    match compiled {
        Ok(compiled) => Ok(Some(compiled.into_iter().map(Compiled::Native).collect())),
        Err(jit::JitError::Unavailable(reason)) => {
            evaluator.cache.jit = None;
            evaluator.context.control.fallback.begin(reason);
            Ok(None)
        }
        Err(failure) => Err(Error::new(crate::ErrorKind::Limit, failure)),
    }
}

/// Each thread takes an equal share of the shapes.
#[cfg(feature = "jit")]
fn define_all(
    jit: &mut Jit,
    shapes: &[jit::Shape],
    threads: usize,
) -> Result<Vec<jit::Native>, jit::JitError> {
    use fixplan_runtime::parallel::prelude::*;

    type Outcome = Result<Vec<jit::Native>, jit::JitError>;
    let all = |shapes: &[jit::Shape], jit: &mut Jit| -> Outcome {
        shapes.iter().map(|shape| jit.define(shape)).collect()
    };
    let (own, others) = shapes.split_at(shapes.len().div_ceil(threads));
    if others.is_empty() {
        return all(own, jit);
    }
    let share = |shapes: &[jit::Shape]| -> Outcome { all(shapes, &mut Jit::new()?) };
    let (first, rest): (Outcome, Vec<Outcome>) = fixplan_runtime::parallel::join(
        || all(own, jit),
        || others.par_chunks(own.len()).map(share).collect(),
    );
    let shares: Result<Vec<Vec<jit::Native>>, jit::JitError> =
        std::iter::once(first).chain(rest).collect();
    Ok(shares?.concat())
}

#[cfg(not(feature = "jit"))]
fn compile(_: &[&Loops], _: &mut Evaluator) -> Result<Option<Vec<Compiled>>, Error> {
    Ok(None)
}
