//! Runs a program: loads its facts, has it rewritten, and evaluates it stratum by stratum.

mod aot;
pub(crate) mod arithmetic;
mod code;
mod control;
mod data;
mod fallback;
mod following;
mod inputs;
mod interpret;
mod joins;
mod levels;
mod load;
mod memory;
mod merge;
mod plans;
mod query;
mod reread;
mod rounds;
#[cfg(feature = "cluster")]
mod shares;
mod statistics;
mod store;
mod stratum;
mod top_down;
mod trial;
mod values;
mod view;
mod walks;

use std::sync::Arc;
use std::time::{Duration, Instant};

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::rewrite::{Fault, Rewritten};
use fixplan_compiler::source::Sources;
use fixplan_runtime::parallel::Threads;

pub(crate) use self::aot::evaluate_generated;
pub(crate) use self::control::{Control, lock};
pub(crate) use self::data::Data;
pub(crate) use self::inputs::Input;
pub(crate) use self::levels::by_levels;
pub(crate) use self::load::{read as read_inputs, room_to_store};
pub(crate) use self::memory::available as available_memory;
pub(crate) use self::query::{PreparedQuery, Question};
pub(crate) use self::reread::{evaluate_view, reread};
use self::rounds::Worker;
#[cfg(feature = "cluster")]
pub(crate) use self::shares::Shares;
pub(crate) use self::statistics::extend_schema as extend_statistics;
pub(crate) use self::store::Store;
use self::stratum::Engine;
pub(crate) use self::stratum::StratumRun;
pub(crate) use self::top_down::Tabling;
pub(crate) use self::trial::{Trial, Work};
#[cfg(feature = "jit")]
pub(crate) use self::values::constructors_of;
pub(crate) use self::values::{bits_of, constant_of, intern, kind_of, layout_of, layouts_of};
pub(crate) use self::view::{Action, Edit, IncrementalView, ViewContext};
use crate::{Error, ErrorKind, Options, Program, Strategy};

/// Why a program is evaluated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Results,
    /// Firings are counted too, and inputs are measured exactly.
    Analysis,
}

/// Facts, and the rules that were chosen for them.
pub(crate) struct Start {
    pub(crate) data: Data,
    pub(crate) rewritten: Rewritten,
    /// Of the tuples that no rule derives.
    pub(crate) inputs: Statistics,
}

/// A finished run.
pub(crate) struct Evaluation {
    pub(crate) data: Data,
    pub(crate) rewritten: Rewritten,
    pub(crate) inputs: Statistics,
    /// Those that ran bottom-up. Tabling does not go stratum by stratum.
    pub(crate) strata: Vec<StratumRun>,
    pub(crate) tabling: Option<Tabling>,
    /// Empty except in an analysis.
    pub(crate) trial: Trial,
    /// What could have stopped it, for work that carries on from it.
    pub(crate) control: Arc<Control>,
    pub(crate) times: Times,
}

/// Where a run's time went.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Times {
    pub(crate) load: Duration,
    pub(crate) plan: Duration,
    pub(crate) compile: Duration,
    pub(crate) total: Duration,
}

/// The threads that the options ask for.
pub(crate) fn threads(options: &Options) -> Threads {
    Threads::new(
        options.threads,
        options.control.as_ref().map(|control| Arc::clone(&control.meter)),
    )
}

/// Does some work on them.
pub(crate) fn on<T: Send>(
    threads: &Threads,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    threads.run(work).map_err(|cause| Error::new(ErrorKind::Limit, cause))?
}

/// Loads the facts and decides on demand from them.
pub(crate) fn start(
    program: &Program,
    options: &Options,
    purpose: Purpose,
    times: &mut Times,
) -> Result<Start, Error> {
    let clock = Instant::now();
    let mut data = load::load(&program.prepared, options)?;
    data.functions = crate::program::functors::linked(&program.prepared.program);
    let mut inputs = statistics::of_all(&data, purpose == Purpose::Analysis);
    times.load = clock.elapsed();
    let rewritten = options.rewrite(&program.prepared, &inputs);
    data.extend_schema(&rewritten.program)?;
    statistics::extend_schema(&mut inputs, &rewritten.program, &data);
    times.plan = clock.elapsed() - times.load;
    Ok(Start { data, rewritten, inputs })
}

pub(crate) fn evaluate(
    program: &Program,
    options: &Options,
    purpose: Purpose,
) -> Result<Evaluation, Error> {
    let mut times = Times::default();
    program.check_links()?;
    let Start { mut data, rewritten, inputs } = start(program, options, purpose, &mut times)?;
    let trial = match purpose {
        Purpose::Results => Trial::default(),
        Purpose::Analysis => Trial::of(&rewritten, &mut data, options),
    };
    let clock = Instant::now() - times.load - times.plan;
    let mut engine = Engine::new(
        &rewritten.program,
        data,
        inputs.clone(),
        workers(),
        options.strategy.forced(),
        purpose,
        options.control.clone().unwrap_or_default(),
    );
    engine.cold_steps = options.interpreted_steps.unwrap_or(engine.cold_steps);
    (engine.sources, engine.times) = (Some(&program.sources), times);
    let is_tabled = options.strategy == Strategy::TopDown;
    let mut strata = Vec::new();
    for stratum in rewritten.bottom_up(is_tabled) {
        strata.push(engine.run(stratum)?);
        check_faults(&rewritten.faults, stratum, &engine.data, &program.sources)?;
    }
    let context = top_down::Context {
        early_completion: options.early_completion,
        purpose,
        control: &engine.control,
        sources: &program.sources,
    };
    let tabling: Option<Tabling> =
        is_tabled.then(|| top_down::run(&rewritten, &mut engine.data, &context)).transpose()?;
    let control = engine.control;
    let (data, times) = (engine.data, Times { total: clock.elapsed(), ..engine.times });
    Ok(Evaluation { data, rewritten, inputs, strata, tabling, trial, control, times })
}

/// One for each thread of the current pool.
fn workers() -> Vec<Worker> {
    (0..fixplan_runtime::parallel::width()).map(|_| Worker::default()).collect()
}

/// Fails if a stratum that has just run found a zero divisor.
fn check_faults(
    faults: &[Fault],
    stratum: &Stratum,
    data: &Data,
    sources: &Sources,
) -> Result<(), Error> {
    let is_found =
        |fault: &&Fault| stratum.has(fault.relation) && !data.relations[fault.relation].is_empty();
    faults.iter().find(is_found).map_or(Ok(()), |fault| Err(division_by_zero(fault, sources)))
}

pub(crate) fn division_by_zero(fault: &Fault, sources: &Sources) -> Error {
    if let Some(functor) = fault.functor {
        return crate::program::functors::bad_argument(functor, fault, sources);
    }
    let diagnostic = Diagnostic::error(
        format!("division by zero in a rule for `{}`", fault.head),
        fault.division,
    )
    .with_label("the divisor is 0 for some tuples")
    .with_help("rule that out anywhere in the same body, with a guard such as `divisor != 0`");
    Error::in_program(&[diagnostic], sources)
}
