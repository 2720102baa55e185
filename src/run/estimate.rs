//! What a run of a program should take, before it or beside it.

use std::time::{Duration, Instant};

use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::rewrite::{Prepared, Rewritten};
use fixplan_runtime::store::Relation;

use super::{Call, CheckedProgram, Evaluation, load};
use crate::Error;
use crate::engine::{Context, Data, Estimates, Estimator, in_stages, statistics};

/// The rules that a run would choose, and their estimates.
pub(crate) struct Prediction {
    pub(crate) rewritten: Rewritten,
    /// Of the tuples that no rule derives.
    pub(crate) inputs: Statistics,
    /// As in an [`Evaluation`].
    pub(crate) sifted: Vec<String>,
    pub(crate) estimates: Estimates,
    /// What loading and rewriting took.
    pub(crate) start: [Duration; 2],
}

/// Loads the facts, and runs no more of the rules than the estimator does.
pub(crate) fn predict(program: &CheckedProgram, call: Call<'_>) -> Result<Prediction, Error> {
    let (clock, prepared) = (Instant::now(), &program.prepared);
    let (mut data, sifted) = load(prepared, call)?;
    let (loading, mut inputs) = (clock.elapsed(), statistics::of_all(&data, true));
    let (mut estimator, mut rewriting, mut since) =
        (estimator(program, call), Duration::ZERO, Instant::now());
    let policy = call.options.policy();
    let rewritten =
        in_stages(prepared, policy, &mut data, inputs.clone(), |stage, _, data, known| {
            rewriting += since.elapsed();
            estimator.stage(stage, data, known).map(|()| since = Instant::now())
        })?;
    statistics::extend_schema(&mut inputs, &rewritten.program, &data);
    let estimates = estimator.finish(&rewritten, &prepared.roots, &data);
    Ok(Prediction { rewritten, inputs, sifted, estimates, start: [loading, rewriting] })
}

fn estimator<'a>(program: &'a CheckedProgram, call: Call<'a>) -> Estimator<'a> {
    let context = Context::new(call.options.policy(), call.control, &program.sources);
    Estimator::new(context, call.options.budgets(), program.check_links().is_ok())
}

/// Copies of the tuples that relations with rules have before those run.
pub(super) fn seeds(prepared: &Prepared, data: &Data) -> Vec<(RelId, Relation)> {
    let writers = prepared.program.rules_by_head();
    let derived = RelId::enumerate(&data.relations).filter(|&(it, _)| !writers[it].is_empty());
    derived.map(|(relation, stored)| (relation, stored.copy())).collect()
}

impl Evaluation {
    /// What would have been predicted of an analysis. Its results stay, but not its indexes.
    pub(crate) fn estimate(
        &mut self,
        program: &CheckedProgram,
        call: Call<'_>,
    ) -> Result<Estimates, Error> {
        let (mark, data) = (self.data.mark(), &mut self.data);
        data.relations.iter_mut().for_each(Relation::drop_indexes);
        let mut results = Vec::new();
        for &relation in self.rewritten.strata.iter().flat_map(|stratum| &stratum.relations) {
            let stored = &mut data.relations[relation];
            let start = match self.seeds.binary_search_by_key(&relation, |(it, _)| *it) {
                Ok(place) => self.seeds[place].1.copy(),
                Err(_) if relation.index() < program.prepared.program.relations.len() => {
                    stored.copy()
                }
                Err(_) => Relation::new(stored.columns(), stored.columns() - 1),
            };
            results.push((relation, std::mem::replace(stored, start)));
        }
        statistics::extend_schema(&mut self.inputs, &self.rewritten.program, data);
        let mut estimator = estimator(program, call);
        estimator.stage(&self.rewritten, data, &mut self.inputs.clone())?;
        let estimates = estimator.finish(&self.rewritten, &program.prepared.roots, data);
        results.into_iter().for_each(|(relation, tuples)| data.relations[relation] = tuples);
        data.roll_back(&mark);
        Ok(estimates)
    }
}
