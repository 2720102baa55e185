//! One run of a program: its facts are loaded, its rules rewritten for them, and those evaluated.

mod call;
mod checked;
pub(crate) mod files;
mod functors;
mod inputs;
mod load;
mod reread;
mod sieve;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Instant;

use fixplan_compiler::cost::Statistics;
use fixplan_compiler::rewrite::Rewritten;
use fixplan_runtime::parallel::Threads;

pub(crate) use self::call::Call;
pub(crate) use self::checked::CheckedProgram;
pub(crate) use self::functors::expressions;
pub(crate) use self::inputs::{Input, read_text};
pub(crate) use self::load::{load, read as read_inputs};
pub(crate) use self::reread::{evaluate_view, reread};
use crate::engine::{
    Cache, Context, Control, Data, Evaluator, Purpose, StratumRun, Tabling, Times, Trial,
    statistics,
};
use crate::{Error, ErrorKind};

/// Facts, and the rules that were chosen for them. Once those have run, also their results.
pub(crate) struct Evaluation {
    pub(crate) data: Data,
    pub(crate) rewritten: Rewritten,
    /// Of the tuples that no rule derives.
    pub(crate) inputs: Statistics,
    /// The inputs of which only the rows and columns that rules need were kept.
    pub(crate) sifted: Vec<String>,
    /// Those that ran bottom-up. Tabling does not go stratum by stratum.
    pub(crate) strata: Vec<StratumRun>,
    pub(crate) tabling: Option<Tabling>,
    /// Empty except in an analysis.
    pub(crate) trial: Trial,
    /// What could have stopped it, for work that carries on from it.
    pub(crate) control: Arc<Control>,
    pub(crate) times: Times,
}

impl Evaluation {
    /// With no record of how the data came about.
    pub(crate) fn new(data: Data, rewritten: Rewritten, control: Arc<Control>) -> Self {
        let (inputs, sifted, strata, trial, times) = Default::default();
        Self { data, rewritten, inputs, sifted, strata, tabling: None, trial, control, times }
    }
}

/// Does some work on a call's threads.
pub(crate) fn on<T: Send>(
    threads: &Threads,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    threads.run(work).map_err(|cause| Error::new(ErrorKind::Limit, cause))?
}

/// Loads the facts and decides on demand from them. For an analysis, it also makes trial runs.
pub(crate) fn start(
    program: &CheckedProgram,
    call: Call<'_>,
    purpose: Purpose,
) -> Result<Evaluation, Error> {
    let (clock, control) = (Instant::now(), Arc::clone(call.control));
    let (mut data, sifted) = load(&program.prepared, call)?;
    let mut inputs = statistics::of_all(&data, purpose == Purpose::Analysis);
    let load = clock.elapsed();
    let rewritten = call.options.policy().rewrite(&program.prepared, &inputs);
    data.extend_schema(&rewritten.program)?;
    statistics::extend_schema(&mut inputs, &rewritten.program, &data);
    let total = clock.elapsed();
    let trial = match purpose {
        Purpose::Results => Trial::default(),
        Purpose::Analysis => {
            Trial::of(&rewritten, &mut data, call.options.policy(), &program.sources)
        }
    };
    let times = Times { load, plan: total - load, total, ..Times::default() };
    Ok(Evaluation { inputs, sifted, trial, times, ..Evaluation::new(data, rewritten, control) })
}

pub(crate) fn evaluate(
    program: &CheckedProgram,
    call: Call<'_>,
    purpose: Purpose,
) -> Result<Evaluation, Error> {
    program.check_links()?;
    let mut run = start(program, call, purpose)?;
    let (clock, mut cache) = (Instant::now(), Cache::new(run.inputs.clone()));
    cache.times = run.times;
    let context =
        Context { purpose, ..Context::new(call.options.policy(), &run.control, &program.sources) };
    let mut evaluator = Evaluator::new(&run.rewritten.program, context, &mut run.data, &mut cache);
    if program.prepared.is_run_once && purpose == Purpose::Results && !context.policy.is_tabled {
        run.strata = evaluator.run_for(&run.rewritten, &program.prepared.roots)?;
    } else {
        (run.strata, run.tabling) = evaluator.run(&run.rewritten)?;
    }
    run.times = Times { total: run.times.total + clock.elapsed(), ..cache.times };
    Ok(run)
}
