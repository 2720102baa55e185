//! The plan of a program, as a record that prints as text, JSON, dot or HTML.

mod access;
mod build;
mod graph;
mod ground;
mod html;
mod measured;
mod paper;
mod ranking;
mod rules;
mod summary;
mod text;
mod verdict;

use std::time::Duration;

use fixplan_compiler::cost::Statistics;
use fixplan_compiler::plan::Domains;
use fixplan_compiler::rewrite::{Prepared, Rewritten};
use serde::Serialize;

use self::build::Builder;
use self::graph::Dependency;
pub(crate) use self::ground::GroundReport;
pub use self::rules::RuleCost;
use self::verdict::Dominant;
use crate::Error;
use crate::engine::{Estimates, Place};
use crate::run::{self, Call, CheckedProgram, Prediction};

/// What fixplan chose for a program and what that should cost. It prints as text: for a large program
/// only the first screen, unless the format is `{:#}`.
///
/// Numbers need facts, and measurements need [`Program::analyze`](crate::Program::analyze); those
/// that are not there are left out of the text and are `null` in JSON.
///
/// ```
/// let mut db = fixplan::Database::new();
/// db.insert("edge", [(1, 2), (2, 3)])?;
/// let plan = db.explain("edge(x, y), edge(y, z)")?;
/// println!("{plan}");
/// assert!(plan.to_json().contains("\"strata\""));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug, Serialize)]
pub struct Explanation {
    verdict: String,
    demand: Vec<String>,
    /// The same patterns, each with the names of its bound columns.
    #[serde(skip)]
    adornments: Vec<String>,
    /// The patterns for which a recursion was turned round.
    converted: Vec<String>,
    /// The laws that were applied.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    laws: Vec<LawReport>,
    time: String,
    space: String,
    estimate: Option<Count>,
    /// On one thread, with loading and writing.
    predicted_seconds: Option<f64>,
    seconds_low: Option<f64>,
    seconds_high: Option<f64>,
    /// At the peak, of the whole process.
    predicted_bytes: Option<Count>,
    dominant: Option<Dominant>,
    warnings: Vec<Warning>,
    rejected: Vec<Rejected>,
    inputs: Vec<Input>,
    strata: Vec<StratumReport>,
    dependencies: Vec<Dependency>,
    seconds: Option<Seconds>,
    memory: Option<Memory>,
}

/// One of the lints.
#[derive(Clone, Debug, Serialize)]
struct Warning {
    line: usize,
    message: String,
}

/// In bytes.
#[derive(Clone, Debug, Serialize)]
struct Memory {
    relations: u64,
    /// Of the whole process, where the system tells.
    peak: Option<u64>,
}

/// Another way to rewrite the rules.
#[derive(Clone, Debug, Serialize)]
struct Rejected {
    what: String,
    time: String,
    estimate: Option<Count>,
}

#[derive(Clone, Debug, Serialize)]
struct Input {
    relation: String,
    tuples: Count,
    /// Whether those are only what the rules need of its files.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    sifted: bool,
}

#[derive(Clone, Debug, Default, Serialize)]
struct StratumReport {
    relations: Vec<String>,
    recursive: bool,
    /// The one that finishes it.
    strategy: String,
    starts_as: String,
    kernel: Option<&'static str>,
    /// What `bound`, `estimate` and `firings` count.
    unit: String,
    time: String,
    bound: Option<Count>,
    estimate: Option<Count>,
    /// Where the predictions come from: `measured`, `trials` of a part, or `statistics`.
    basis: &'static str,
    predicted_seconds: Option<f64>,
    firings: Option<u64>,
    /// What `derived` is predicted to be.
    rows: Option<Count>,
    rows_low: Option<Count>,
    rows_high: Option<Count>,
    derived: Option<u64>,
    /// Of its relations and their indexes, at the end of the run.
    bytes: Option<u64>,
    rounds: Option<u64>,
    seconds: Option<f64>,
    indexes: Vec<String>,
    equations: Vec<String>,
    /// What its relations keep, where that is not every tuple.
    keeps: Vec<String>,
    rules: Vec<RuleReport>,
    candidates: Vec<Candidate>,
    /// Of a top-down evaluation.
    tables: Vec<paper::TableReport>,
}

#[derive(Clone, Debug, Serialize)]
struct RuleReport {
    rule: String,
    head: String,
    /// Absent for a goal that was given apart from the program.
    line: Option<usize>,
    file: Option<String>,
    /// All of the rule that it comes from.
    #[serde(skip)]
    span: Option<Place>,
    /// The user's rule, if this one was rewritten from it.
    written: Option<String>,
    time: String,
    bound: Option<Count>,
    estimate: Option<Count>,
    predicted_seconds: Option<f64>,
    /// The turns of its loops, also inside aggregates, even if statistics only stand in for facts.
    #[serde(skip)]
    turns: f64,
    /// With no facts, the combinations that it tests, if a test may reject most of them.
    #[serde(skip)]
    tried: Option<f64>,
    /// The rows of all that it reads, as predicted, and of its head unless it has `tried`.
    #[serde(skip)]
    rows_in_and_out: f64,
    /// What the parameters of `time` mean, and the value that makes its join large.
    #[serde(skip)]
    reasons: Vec<String>,
    seconds: Option<f64>,
    firings: Option<u64>,
    plans: Vec<LoopsReport>,
}

#[derive(Clone, Debug, Serialize)]
struct LoopsReport {
    /// The relations, outermost first.
    order: Vec<String>,
    /// Indented lines.
    loops: Vec<String>,
    runs: Option<u64>,
    firings: Option<u64>,
}

/// A strategy, with its predicted time or its reason to decline.
#[derive(Clone, Debug, Serialize)]
struct Candidate {
    strategy: String,
    kernel: Option<&'static str>,
    seconds: Option<f64>,
    declined: Option<String>,
}

#[derive(Clone, Debug, Serialize)]
struct Seconds {
    load: f64,
    plan: f64,
    compile: f64,
    write: f64,
    total: f64,
}

/// A finite count, which is an integer in JSON while `f64` holds it exactly.
#[derive(Clone, Copy, Debug)]
struct Count(f64);

impl Serialize for Count {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0 < 9e15 {
            serializer.serialize_u64(self.0.ceil() as u64)
        } else {
            serializer.serialize_f64(self.0)
        }
    }
}

impl Explanation {
    /// One JSON object.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("the record has only strings and numbers")
    }

    /// The plan and its predicted cost. If it `runs`, the plan that ran, with measurements.
    pub(crate) fn of(program: &CheckedProgram, call: Call<'_>, runs: bool) -> Result<Self, Error> {
        match runs {
            true => Self::of_run(program, call).map(|(_, explanation)| explanation),
            false => call.on_threads(|| Self::predict(program, call)),
        }
    }

    fn predict(program: &CheckedProgram, call: Call<'_>) -> Result<Self, Error> {
        let (prepared, policy) = (&program.prepared, call.options.policy());
        let needed = prepared.program.needed_for(&prepared.roots);
        let mut relations = prepared.program.relations.iter().zip(needed);
        let reads_files = relations.any(|(relation, needed)| needed && !relation.inputs.is_empty());
        if call.options.facts.is_some() || !reads_files {
            let Prediction { rewritten, inputs, sifted, estimates, start } =
                run::predict(program, call)?;
            return Ok(Self::of_plan(program, &rewritten, &inputs, &estimates, Some(start))
                .with_sifted(&sifted));
        }
        let (mut inputs, mut domains) =
            (Statistics::nominal(&prepared.program), Domains::default());
        // Whether a relation is worth storing depends on its size, so all are shown.
        let rewritten =
            policy.rewrite(&Prepared { is_run_once: false, ..prepared.clone() }, &inputs);
        inputs.extend_schema(&rewritten.program);
        domains.extend_schema(&rewritten.program);
        let estimates = Estimates::of_statistics(&rewritten, &inputs, &domains, policy);
        Ok(Self::of_plan(program, &rewritten, &inputs, &estimates, None))
    }

    fn with_sifted(mut self, names: &[String]) -> Self {
        self.inputs.iter_mut().for_each(|input| input.sifted = names.contains(&input.relation));
        self
    }

    /// `start` has the times of loading and of rewriting, unless statistics only stand in for facts.
    pub(crate) fn of_plan(
        program: &CheckedProgram,
        rewritten: &Rewritten,
        inputs: &Statistics,
        estimates: &Estimates,
        start: Option<[Duration; 2]>,
    ) -> Self {
        Builder::new(program, rewritten, inputs, estimates, start)
            .build(&[])
            .with_paper(rewritten, inputs, None)
    }
}

/// A law, the relation that it was applied to, and what it does for that.
#[derive(Clone, Debug, Serialize)]
struct LawReport {
    law: &'static str,
    relation: String,
    effect: &'static str,
}
