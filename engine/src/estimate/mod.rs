//! Predicts what a run will take, stratum by stratum, by the best means that a brief time allows.
//!
//! A cheap stratum is run as a run would, on one thread. One that proves dear is sampled as the planner
//! samples it, or if it is recursive, scaled up from how far it got. What reads it then runs on the part
//! that was derived, and is scaled likewise. Statistics stand in for all that there is no time for.

mod forecast;
mod hub;
mod interval;
mod trial;

use std::time::Duration;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::effort;
use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::plan::{Domains, Policy, StrategyKind, StratumPlan};
use fixplan_compiler::rewrite::Rewritten;
use fixplan_runtime::parallel;

use self::forecast::Setting;
use self::forecast::{forecast, resize};
pub use self::hub::Hub;
pub use self::interval::Interval;
use crate::statistics::Measured;
use crate::{Budgets, Cache, Context, Data, Error, Work, memory};

/// For all strata together, beside their samples.
const TIME: Duration = Duration::from_secs(2);
/// Each rule that is reached adds this. Forecasts that build on each other for hundreds of strata say
/// nothing, so a large program is followed to its end.
const TIME_PER_RULE: Duration = Duration::from_millis(8);
/// With less than this left, nothing is tried.
const LEAST_TIME: Duration = Duration::from_millis(20);
/// Statistics are not believed past this factor on the largest relation that has been seen.
const PLAUSIBLE_GROWTH: f64 = 100.0;
/// What a tuple takes beside its ids, where none has been stored.
const TUPLE_BYTES: f64 = 24.0;
/// What a value takes in its dictionary.
const VALUE_BYTES: f64 = 12.0;

/// Where a stratum's figures come from, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// It was run.
    Measured,
    /// A part of it was run, or all of it on a part of its input.
    Trial,
    /// Statistics of columns.
    Statistics,
}

/// What one stratum should take.
pub struct Estimate {
    /// Where the figures come from.
    pub basis: Basis,
    /// The plan that finishes it.
    pub plan: StratumPlan,
    /// The strategy that runs first.
    pub starts_as: StrategyKind,
    /// The tuples that it derives.
    pub rows: Interval,
    /// On one thread.
    pub seconds: Interval,
    /// Those of its kernel.
    pub steps: f64,
    /// In the stratum's order.
    pub rules: Vec<Work>,
}

/// What a program should take.
#[derive(Default)]
pub struct Estimates {
    /// In the order of evaluation.
    pub strata: Vec<Estimate>,
    /// The likely tuples of each relation.
    pub sizes: Vec<f64>,
    /// The most that relations, their indexes and their values take at one time.
    pub bytes: f64,
    /// The slowest rule, by its place in the program, and its hub.
    pub hub: Option<(usize, Hub)>,
}

/// Estimates one stage of a program after another. It leaves what it derives in the data.
pub struct Estimator<'a> {
    context: Context<'a>,
    cache: Cache,
    time: Duration,
    /// What `time` may grow to.
    most_time: Duration,
    spent: Duration,
    memory: u64,
    /// By what factor each relation is larger than what is stored of it. Nothing, if none of it is.
    scales: Vec<Option<Interval>>,
    found: Estimates,
}

impl Estimate {
    /// The same for a stratum that does more by a factor.
    fn scaled(mut self, by: Interval) -> Self {
        for Work { firings, turns, seconds } in &mut self.rules {
            [firings, turns, seconds].into_iter().for_each(|figure| *figure *= by.likely);
        }
        let (rows, seconds) = (self.rows * by, self.seconds * by);
        Self { basis: Basis::Trial, rows, seconds, steps: self.steps * by.likely, ..self }
    }
}

impl Estimates {
    /// Those of a program with no data, from statistics that stand in for it.
    pub fn of_statistics(
        rewritten: &Rewritten,
        inputs: &Statistics,
        domains: &Domains,
        policy: Policy,
    ) -> Self {
        // With no facts to limit them, the sizes of a large program are too wild to repay a search.
        let is_rough = effort::has_many_rules(&rewritten.program);
        let (mut known, setting) =
            (inputs.clone(), Setting { domains, forced: policy.forced, is_rough });
        let one =
            |it: &Stratum| forecast(&rewritten.program, it, &mut known, setting, f64::INFINITY);
        let strata = rewritten.strata.iter().map(one).collect();
        Self {
            strata,
            sizes: known.relations.iter().map(|of| of.size).collect(),
            ..Self::default()
        }
    }
}

impl<'a> Estimator<'a> {
    /// It takes a small part of the caller's budgets. Unless it `may_run` rules, it only forecasts.
    pub fn new(context: Context<'a>, budgets: Budgets, may_run: bool) -> Self {
        let policy = Policy { interpreted_steps: None, ..context.policy };
        let most_time = budgets.time.map_or(Duration::MAX, |limit| limit / 4);
        let most_time = if may_run && !policy.is_tabled { most_time } else { Duration::ZERO };
        Self {
            context: Context { policy, ..context },
            cache: Cache::default(),
            time: TIME,
            most_time,
            spent: Duration::ZERO,
            memory: budgets
                .memory
                .map_or(u64::MAX, |it| it / 4)
                .min(memory::available() as u64 / 2),
            scales: Vec::new(),
            found: Estimates::default(),
        }
    }

    /// Estimates the next stage, and gives `known` its relations as they are likely to be.
    pub fn stage(
        &mut self,
        stage: &Rewritten,
        data: &mut Data,
        known: &mut Statistics,
    ) -> Result<(), Error> {
        self.scales.resize(data.relations.len(), Some(Interval::exactly(1.0)));
        self.cache.measured = Measured::new(known.clone());
        for stratum in &stage.strata {
            self.context.control.check()?;
            let earned = TIME_PER_RULE * stratum.rules.len() as u32;
            self.time = (self.time + earned).min(self.most_time);
            let estimate = parallel::alone(|| self.stratum(&stage.program, stratum, data, known));
            self.found.strata.push(estimate);
        }
        self.found.sizes = known.relations.iter().map(|of| of.size).collect();
        Ok(())
    }

    fn stratum(
        &mut self,
        program: &Program,
        stratum: &Stratum,
        data: &mut Data,
        known: &mut Statistics,
    ) -> Estimate {
        let atoms = stratum.rules.iter().flat_map(|&rule| program.rules[rule].body_atoms());
        let scales: Option<Vec<Interval>> = atoms.map(|atom| self.scales[atom.relation]).collect();
        let largest = data.relations.iter().map(|it| it.len() as f64).fold(1e4, f64::max);
        let is_whole = scales.iter().flatten().all(|scale| scale.high == 1.0) && scales.is_some();
        // A join of known relations is as large as it is, and only a recursion or a guess runs away.
        let most =
            if is_whole && !stratum.recursive { f64::INFINITY } else { PLAUSIBLE_GROWTH * largest };
        let (forced, left) = (self.context.policy.forced, self.time.saturating_sub(self.spent));
        let Some(scales) = scales.filter(|_| left >= LEAST_TIME) else {
            stratum.relations.iter().for_each(|&relation| self.scales[relation] = None);
            return forecast(program, stratum, known, Setting::new(&data.columns, forced), most);
        };
        let guess = |data: &Data| {
            forecast(
                program,
                stratum,
                &mut known.clone(),
                Setting::new(&data.columns, forced),
                most,
            )
        };
        // A sample tells what is left of a join, and nothing tells that of a recursion.
        let time = if stratum.recursive { left * 7 / 8 } else { left / 3 };
        let before = trial::stored(data, stratum) as f64;
        let mut estimate = self.try_out(program, stratum, data, time, guess);
        if estimate.basis == Basis::Statistics {
            stratum.relations.iter().for_each(|&relation| self.scales[relation] = None);
            forecast(program, stratum, known, Setting::new(&data.columns, forced), most);
            return estimate;
        }
        if let Some(&scale) =
            scales.iter().max_by(|a, b| a.high.total_cmp(&b.high)).filter(|_| !is_whole)
        {
            let (rows, plausible) = (estimate.rows, guess(data).rows);
            estimate = estimate.scaled(scale);
            estimate.rows.likely = estimate.rows.likely.min(plausible.likely.max(rows.likely));
            estimate.rows.low = rows.low.min(estimate.rows.likely);
            estimate.rows.high = estimate.rows.high.max(scale.high);
        }
        let held = (trial::stored(data, stratum) as f64).max(1.0);
        let scale = match estimate.basis {
            Basis::Measured => Interval::exactly(1.0),
            _ => ((estimate.rows + Interval::exactly(before)) * Interval::exactly(1.0 / held))
                .at_least(1.0),
        };
        for &relation in &stratum.relations {
            known.relations[relation] = self.cache.recount(data, relation).clone();
            resize(known, relation, known[relation].size * scale.likely);
            self.scales[relation] = Some(scale);
        }
        estimate
    }

    /// All the estimates, for the rules of all stages, of which only the `roots` are kept to the end.
    pub fn finish(self, rewritten: &Rewritten, roots: &[RelId], data: &Data) -> Estimates {
        let Self { mut found, scales, .. } = self;
        let bytes = |relation: RelId| match scales[relation] {
            Some(scale) => data.relations[relation].bytes() as f64 * scale.likely,
            None => {
                found.sizes[relation] * (TUPLE_BYTES + 4.0 * data.columns.of(relation).len() as f64)
            }
        };
        let writers = rewritten.program.rules_by_head();
        let given = RelId::all(writers.len()).filter(|&relation| writers[relation].is_empty());
        let mut held: f64 = given.map(bytes).sum();
        let mut peak = held;
        for (stratum, freed) in rewritten.strata.iter().zip(rewritten.last_reads()) {
            held += stratum.relations.iter().copied().map(bytes).sum::<f64>();
            peak = peak.max(held);
            held -= freed.into_iter().filter(|it| !roots.contains(it)).map(bytes).sum::<f64>();
        }
        let values: usize = data.domains.iter().map(|domain| domain.dictionary.len()).sum();
        found.bytes = peak + VALUE_BYTES * values as f64 + data.symbols.bytes() as f64;
        let rules = rewritten
            .strata
            .iter()
            .zip(&found.strata)
            .flat_map(|(it, of)| it.rules.iter().zip(&of.rules));
        let slowest =
            rules.max_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds)).map(|(&rule, _)| rule);
        found.hub =
            slowest.and_then(|rule| Some((rule, hub::of(&rewritten.program.rules[rule], data)?)));
        found
    }
}
