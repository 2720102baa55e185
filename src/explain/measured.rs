//! The explanation of a real run, with its times and its memory.

use std::io;
use std::time::Instant;

use super::build::Builder;
use super::{Explanation, Memory, Seconds};
use crate::engine::{Purpose, Times};
use crate::run::{self, Call, CheckedProgram, Evaluation};
use crate::{Error, Model};

impl Explanation {
    /// Runs a program, and gives its results and the plan that ran.
    pub(crate) fn of_run(program: &CheckedProgram, call: Call<'_>) -> Result<(Model, Self), Error> {
        let threads = call.threads();
        let (evaluation, mut explanation) = run::on(&threads, || {
            let mut evaluation = run::evaluate(program, call, Purpose::Analysis)?;
            Self::of_evaluation(program, &mut evaluation, call).map(|it| (evaluation, it))
        })?;
        let Times { load, plan, compile, total } = evaluation.times;
        let model = Model::new(evaluation, program.prepared.roots.clone(), call, threads);
        let clock = Instant::now();
        for relation in model.relations().filter(|relation| relation.is_output()) {
            _ = relation.write(&mut io::sink());
        }
        let [load, plan, compile, write, total] =
            [load, plan, compile, clock.elapsed(), total].map(|time| time.as_secs_f64());
        explanation.seconds = Some(Seconds { load, plan, compile, write, total: total + write });
        call.unless_stopped((model, explanation.concluded()))
    }

    fn of_evaluation(
        program: &CheckedProgram,
        evaluation: &mut Evaluation,
        call: Call<'_>,
    ) -> Result<Self, Error> {
        let bytes = Vec::from_iter(evaluation.data.relations.iter().map(|it| it.bytes() as u64));
        let memory =
            Memory { relations: bytes.iter().sum(), peak: fixplan_values::budget::peak_resident() };
        let estimates = evaluation.estimate(program, call)?;
        let Evaluation { rewritten, inputs, strata, tabling, times, sifted, .. } = &*evaluation;
        // The planning of its rules is part of their strata.
        let in_strata = strata.iter().map(|run| run.time).sum();
        let start =
            [times.load, (times.total - times.load).saturating_sub(in_strata).min(times.plan)];
        let mut explanation = Builder::new(program, rewritten, inputs, &estimates, Some(start))
            .build(strata)
            .with_paper(rewritten, inputs, tabling.as_ref())
            .with_sifted(sifted);
        for (report, stratum) in explanation.strata.iter_mut().zip(&rewritten.strata) {
            report.bytes = Some(stratum.relations.iter().map(|&of| bytes[of]).sum());
        }
        Ok(Self { memory: Some(memory), ..explanation })
    }
}
