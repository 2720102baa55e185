//! The plan of a program, as a record that prints as text, JSON, dot or HTML.

mod access;
mod build;
mod graph;
mod ground;
mod html;
mod memory;
mod paper;
mod summary;
mod text;
mod verdict;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{Forecast, Statistics};
use fixplan_compiler::plan::{Domains, StratumPlan};
use fixplan_compiler::rewrite::{Prepared, Rewritten};
use serde::Serialize;

use self::build::Builder;
use self::graph::Dependency;
pub(crate) use self::ground::GroundReport;
use self::verdict::Dominant;
use crate::engine::{self, Purpose, Trial};
use crate::run::{self, Call, CheckedProgram, Evaluation};
use crate::{Error, Options, Strategy};

/// What fixplan chose for a program and what that should cost. It prints as text.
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
    time: String,
    space: String,
    estimate: Option<Count>,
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
    strategy: String,
    kernel: Option<&'static str>,
    /// What `bound`, `estimate` and `firings` count.
    unit: String,
    time: String,
    bound: Option<Count>,
    estimate: Option<Count>,
    /// Where `estimate` and `rows` come from: `statistics`, or `trials` on part of the facts.
    basis: &'static str,
    firings: Option<u64>,
    /// What `derived` is predicted to be.
    rows: Option<Count>,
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
    /// The user's rule, if this one was rewritten from it.
    written: Option<String>,
    time: String,
    bound: Option<Count>,
    estimate: Option<Count>,
    /// The estimate, even if the statistics only stand in for facts.
    #[serde(skip)]
    nominal: f64,
    /// The likely work inside its aggregates, which no count of firings includes.
    #[serde(skip)]
    inside: f64,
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
        call.on_threads(|| match runs {
            true => Ok(Self::of_run(program, &run::evaluate(program, call, Purpose::Analysis)?)),
            false => Self::predict(program, call),
        })
    }

    fn predict(program: &CheckedProgram, call: Call<'_>) -> Result<Self, Error> {
        let options = call.options;
        let needed = program.prepared.program.needed_for(&program.prepared.roots);
        let reads_files = program
            .prepared
            .program
            .relations
            .iter()
            .zip(needed)
            .any(|(relation, needed)| needed && !relation.inputs.is_empty());
        let has_facts = options.facts.is_some() || !reads_files;
        let (mut trial, mut sifted) = (None, Vec::new());
        let (rewritten, inputs, domains) = if has_facts {
            let Evaluation { data, rewritten, inputs, trial: tried, sifted: names, .. } =
                run::start(program, call, Purpose::Analysis)?;
            (trial, sifted) = (Some(tried), names);
            (rewritten, inputs, data.columns)
        } else {
            let mut inputs = Statistics::nominal(&program.prepared.program);
            // Whether a relation is worth storing depends on its size, so all are shown.
            let prepared = Prepared { is_run_once: false, ..program.prepared.clone() };
            let (rewritten, mut domains) =
                (options.policy().rewrite(&prepared, &inputs), Domains::default());
            inputs.extend_schema(&rewritten.program);
            domains.extend_schema(&rewritten.program);
            (rewritten, inputs, domains)
        };
        Ok(Self::of_plan(program, &rewritten, &inputs, &domains, options, trial.as_ref())
            .with_sifted(&sifted))
    }

    fn with_sifted(mut self, names: &[String]) -> Self {
        self.inputs.iter_mut().for_each(|input| input.sifted = names.contains(&input.relation));
        self
    }

    /// There is no `trial` if the statistics are only stand-ins for facts.
    pub(crate) fn of_plan(
        program: &CheckedProgram,
        rewritten: &Rewritten,
        inputs: &Statistics,
        domains: &Domains,
        options: &Options,
        trial: Option<&Trial>,
    ) -> Self {
        let plans = preview(rewritten, inputs, domains, options.strategy);
        let forecast = Forecast::of(&rewritten.program, &rewritten.strata, inputs);
        Builder::new(program, rewritten, inputs, forecast, trial)
            .build(plans.iter().map(|plan| (plan, None)), None)
            .with_paper(rewritten, inputs, None)
    }

    fn of_run(program: &CheckedProgram, evaluation: &Evaluation) -> Self {
        let Evaluation { data, rewritten, inputs, strata, tabling, trial, times, .. } = evaluation;
        let forecast = Forecast::of(&rewritten.program, &rewritten.strata, inputs);
        let mut limits = inputs.clone();
        engine::statistics::extend_schema(&mut limits, &rewritten.program, data);
        let unrun = match tabling {
            Some(_) => preview(rewritten, inputs, &data.columns, Strategy::TopDown),
            None => Vec::new(),
        };
        let plans = (strata.iter().map(|run| (&run.plan, Some(run))))
            .chain(unrun.iter().skip(strata.len()).map(|plan| (plan, None)));
        Builder::new(program, rewritten, &limits, forecast, Some(trial))
            .build(plans, Some(times))
            .with_paper(rewritten, inputs, tabling.as_ref())
            .with_sifted(&evaluation.sifted)
            .with_memory(evaluation)
    }
}

/// The likely plan of each stratum.
fn preview(
    rewritten: &Rewritten,
    inputs: &Statistics,
    domains: &Domains,
    strategy: Strategy,
) -> Vec<StratumPlan> {
    let mut likely = inputs.clone();
    let preview = |stratum: &Stratum| {
        let plan =
            engine::preview(&rewritten.program, stratum, &likely, domains, strategy.forced());
        likely.forecast(&rewritten.program, stratum);
        plan
    };
    rewritten.strata.iter().map(preview).collect()
}
