//! One run of a program: its facts are loaded, its rules rewritten for them, and those evaluated.

mod call;
mod checked;
mod doubts;
mod estimate;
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
use fixplan_compiler::ir::RelId;
use fixplan_compiler::rewrite::Rewritten;
use fixplan_runtime::parallel::Threads;
use fixplan_runtime::store::Relation;

pub(crate) use self::call::Call;
pub(crate) use self::checked::CheckedProgram;
pub(crate) use self::estimate::{Prediction, predict};
pub(crate) use self::functors::expressions;
pub(crate) use self::inputs::{Input, read_text, text_of};
pub(crate) use self::load::{load, read as read_inputs};
pub(crate) use self::reread::{evaluate_view, reread};
use crate::engine::{
    Cache, Context, Control, Data, Evaluator, Purpose, StratumRun, Tabling, Times, in_stages,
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
    /// In an analysis, the tuples that relations with rules started from.
    seeds: Vec<(RelId, Relation)>,
    /// What could have stopped it, for work that carries on from it.
    pub(crate) control: Arc<Control>,
    pub(crate) times: Times,
}

impl Evaluation {
    /// With no record of how the data came about.
    pub(crate) fn new(data: Data, rewritten: Rewritten, control: Arc<Control>) -> Self {
        let (inputs, sifted, strata, seeds, times) = Default::default();
        Self { data, rewritten, inputs, sifted, strata, tabling: None, seeds, control, times }
    }
}

/// Does some work on a call's threads.
pub(crate) fn on<T: Send>(
    threads: &Threads,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    threads.run(work).map_err(|cause| Error::new(ErrorKind::Limit, cause))?
}

pub(crate) fn evaluate(
    program: &CheckedProgram,
    call: Call<'_>,
    purpose: Purpose,
) -> Result<Evaluation, Error> {
    program.check_links()?;
    let (clock, prepared, policy) = (Instant::now(), &program.prepared, call.options.policy());
    let (mut data, sifted) = load(prepared, call)?;
    let mut inputs = statistics::of_all(&data, purpose == Purpose::Analysis);
    let mut times = Times { load: clock.elapsed(), ..Times::default() };
    let seeds =
        if purpose == Purpose::Analysis { estimate::seeds(prepared, &data) } else { Vec::new() };
    let context = Context { purpose, ..Context::new(policy, call.control, &program.sources) };
    let frees = prepared.is_run_once && purpose == Purpose::Results && !policy.is_tabled;
    let (mut strata, mut tabling, mut since) = (Vec::new(), None, Instant::now());
    let rewritten =
        in_stages(prepared, policy, &mut data, inputs.clone(), |stage, read, data, known| {
            let mut cache = Cache::new(std::mem::take(known));
            cache.times = Times { plan: times.plan + since.elapsed(), ..times };
            let mut evaluator = Evaluator::new(&stage.program, context, data, &mut cache);
            let runs;
            (runs, tabling) = if frees {
                (evaluator.run_for(stage, read)?, None)
            } else {
                evaluator.run(stage)?
            };
            strata.extend(runs);
            if read != prepared.roots {
                let derived = stage.strata.iter().flat_map(|stratum| &stratum.relations);
                derived.filter(|it| read.contains(it)).for_each(|&it| _ = cache.recount(data, it));
            }
            (*known, times, since) = (cache.take_statistics(), cache.times, Instant::now());
            Ok(())
        })?;
    inputs.extend_schema(&rewritten.program);
    times.total = clock.elapsed();
    let control = Arc::clone(call.control);
    Ok(Evaluation { data, rewritten, inputs, sifted, strata, tabling, seeds, control, times })
}
