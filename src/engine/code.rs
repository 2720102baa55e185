//! Where a variant's code comes from: the interpreter while it is cold and then Cranelift, or the
//! functions that a macro generated.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::effort;
#[cfg(feature = "jit")]
pub(super) use fixplan_compiler::jit::{self, Jit};
use fixplan_compiler::loops::{Loops, Sink, TableRef};
use fixplan_compiler::plan::join::{self, JoinPlan, Request};
use fixplan_compiler::plan::{DomainId, Variant};
use fixplan_runtime::store::{Relation, Table};

use super::interpret::{self, Inputs};
use super::plans::{Code, Plans};
use super::rounds::{self, Job};
use super::stratum::Engine;
use crate::Error;
use crate::embedded::Function;

/// How many steps of one plan are interpreted before it is compiled: about as long as that takes.
pub(super) const COLD_STEPS: u64 = if cfg!(feature = "jit") { 20_000 } else { u64::MAX };
/// How long compiled code takes for one of those steps, in nanoseconds.
const STEP_TIME: f64 = 5.0;

/// Without Cranelift there never is one.
#[cfg(not(feature = "jit"))]
pub(super) enum Jit {}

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
            Self::Native(native) => &native.domains,
            Self::Generated(function) => function.interned(),
        }
    }
}

/// The best plan that there can be code for, with that code if it exists already.
pub(super) fn plan(
    engine: &Engine,
    variant: Variant,
    request: Request,
) -> (JoinPlan, Option<Function>) {
    let Some(generated) = engine.generated else {
        let is_hasty: bool = effort::has_many_rules(engine.program) && engine.reuse <= 1.0;
        return (if is_hasty { join::plan_hastily(request) } else { join::plan(request) }, None);
    };
    let (plan, function): (JoinPlan, Function) = generated.cheapest(variant, request);
    (plan, Some(function))
}

/// Interprets the jobs whose plans are cold and takes them off the list, and compiles the rest.
pub(super) fn run_cold(
    engine: &mut Engine,
    stratum: &Stratum,
    variants: &mut [Plans],
    deltas: &[Relation],
    jobs: &mut Vec<Job>,
) -> Result<(), Error> {
    let mut hot: usize = 0;
    for at in 0..jobs.len() {
        let plans: &mut Plans = &mut variants[jobs[at].variant];
        let code: &mut Code = &mut plans.programs[jobs[at].program];
        if code.compiled.is_none() {
            engine.halt.position.start_rule(plans.variant.rule);
            if let Some(found) = try_cold(engine, stratum, deltas, code, jobs[at].time)? {
                engine.halt.position.end_rule(plans.variant.rule, found.words());
                let pending: &mut Table = &mut engine.lanes[0].pending[plans.head];
                found.iter().for_each(|(key, row): (&[u32], &[u64])| pending.add(key, row));
                continue;
            }
            code.compiled = Some(compile(&code.loops, engine)?);
        }
        jobs.swap(hot, at);
        hot += 1;
    }
    jobs.truncate(hot);
    Ok(())
}

/// The new tuples of one run, unless the plan turns out to be hot. Then that run counts for nothing,
/// and compiled code starts it again.
fn try_cold(
    engine: &mut Engine,
    stratum: &Stratum,
    deltas: &[Relation],
    code: &mut Code,
    time: f64,
) -> Result<Option<Table>, Error> {
    let mut budget: u64 = engine.cold_steps.saturating_sub(code.interpreted);
    if engine.cold_steps < u64::MAX && time >= STEP_TIME * budget as f64 {
        return Ok(None);
    }
    let Sink::Insert { key, .. } = &code.loops.nest.sink else {
        unreachable!("a rule ends in an insertion")
    };
    let mut found: Table = Table::new(key.len());
    let inputs: Inputs<'_> = Inputs {
        data: &engine.data,
        table: &|table: &TableRef| rounds::table(&engine.data, stratum, deltas, table),
        halt: &engine.halt.flag,
    };
    let firings: Option<u64> = interpret::run(&code.loops, inputs, &mut budget, &mut found);
    code.interpreted = engine.cold_steps - budget;
    engine.halt.check()?;
    for &domain in code.loops.domains.iter().flatten() {
        engine.data.domains[domain].settle().map_err(Error::too_many_values)?;
    }
    code.firings += firings.unwrap_or(0);
    Ok(firings.map(|_: u64| found))
}

#[cfg(feature = "jit")]
fn compile(loops: &Loops, engine: &mut Engine) -> Result<Compiled, Error> {
    let clock: std::time::Instant = std::time::Instant::now();
    let jit: &mut Jit = match &mut engine.jit {
        Some(jit) => jit,
        empty @ None => empty.insert(Jit::new().map_err(Error::no_code)?),
    };
    let compiled: jit::Compiled = jit
        .compile(loops, &engine.data, engine.purpose == super::Purpose::Analysis)
        .map_err(Error::no_code)?;
    engine.times.compile += clock.elapsed();
    Ok(Compiled::Native(compiled))
}

#[cfg(not(feature = "jit"))]
fn compile(_: &Loops, _: &mut Engine) -> Result<Compiled, Error> {
    // With no limit on its steps, the interpreter gives up only when a domain is full.
    Err(Error::too_many_values(fixplan_runtime::dictionary::TooManyValues))
}
