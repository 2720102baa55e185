//! Fills an explanation from decisions, forecasts and measurements.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{Cardinality, Cost, Forecast, Parameter, Statistics};
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::plan::{self, Choice, DeltaRule, Shape, StratumPlan, merge};
use fixplan_compiler::rewrite::{Decision, Pattern, Priced, Rewritten};

use super::{
    Candidate, Count, Explanation, Input, LoopsReport, Rejected, RuleReport, Seconds, StratumReport,
};
use super::{Warning, access, graph};
use crate::engine::{StratumRun, Times, Trial, Work};
use crate::run::CheckedProgram;
use crate::{Dialect, Strategy};

/// A stratum's plan, and its run if it has had one.
type Planned<'p> = (&'p StratumPlan, Option<&'p StratumRun>);

pub(super) struct Builder<'a> {
    source: &'a CheckedProgram,
    rewritten: &'a Rewritten,
    program: &'a ir::Program,
    forecast: Forecast,
    /// Sure limits on the strata so far.
    limits: Statistics,
    /// Whether the statistics are of real facts, so that numbers mean something.
    has_facts: bool,
    trial: Option<&'a Trial>,
}

impl<'a> Builder<'a> {
    pub(super) fn new(
        source: &'a CheckedProgram,
        rewritten: &'a Rewritten,
        inputs: &Statistics,
        forecast: Forecast,
        trial: Option<&'a Trial>,
    ) -> Self {
        Self {
            source,
            rewritten,
            program: &rewritten.program,
            forecast,
            limits: inputs.clone(),
            has_facts: trial.is_some(),
            trial,
        }
    }

    pub(super) fn build<'p>(
        mut self,
        plans: impl Iterator<Item = Planned<'p>>,
        times: Option<&Times>,
    ) -> Explanation {
        let (rewritten, time) = (self.rewritten, self.time(0..self.program.rules.len()));
        let space = Cost::space(self.program, &self.forecast.statistics);
        let likely = |(place, stratum): (usize, &Stratum)| {
            let forecast = stratum.rules.iter().map(|&rule| self.firings(rule).estimate());
            self.tried(place).map_or_else(|| forecast.sum(), Work::total)
        };
        let estimate: f64 = rewritten.strata.iter().enumerate().map(likely).sum();
        Explanation {
            demand: rewritten.demand(),
            adornments: self.adornments(),
            converted: rewritten
                .decision
                .converted
                .iter()
                .map(|pattern| pattern.label(self.program))
                .collect(),
            time,
            space: space.order(self.program),
            estimate: self.count(estimate),
            warnings: self.warnings(),
            dependencies: graph::dependencies(self.program),
            rejected: self.rejected(&rewritten.decision),
            inputs: self.inputs(),
            strata: rewritten
                .strata
                .iter()
                .zip(plans)
                .enumerate()
                .map(|(place, (stratum, (plan, run)))| {
                    let joins = plan.choice.winner.is_none();
                    self.stratum(stratum, plan, run, self.tried(place).filter(|_| joins))
                })
                .collect(),
            seconds: times.map(|times| Seconds {
                load: times.load.as_secs_f64(),
                plan: times.plan.as_secs_f64(),
                compile: times.compile.as_secs_f64(),
                total: times.total.as_secs_f64(),
            }),
            memory: None,
            verdict: String::new(),
            dominant: None,
        }
        .concluded()
    }

    /// Those of the rule at a place. One that is implied never runs.
    fn firings(&self, rule: usize) -> Cost {
        match self.program.rules[rule].is_implied(self.program) {
            true => Cost::constant(0.0),
            false => self.forecast.firings[rule].clone(),
        }
    }

    /// The formula for some rules: their firings, the work inside their aggregates, and the pairs
    /// that an equivalence writes out.
    fn time(&self, rules: impl Iterator<Item = usize>) -> String {
        let work = |place: usize| {
            let (rule, statistics) = (&self.program.rules[place], &self.forecast.statistics);
            let head = rule.head.relation;
            if rule.is_implied(self.program) && self.program.relations[head].merge.is_equivalence {
                return Cost::of(Parameter::Size(head), statistics);
            }
            self.firings(place) + Cardinality::inside(rule, &[], statistics)
        };
        rules.map(work).sum::<Cost>().order(self.program)
    }

    /// What a trial says of the stratum at a place.
    fn tried(&self, place: usize) -> Option<&'a Work> {
        self.trial?.strata.get(place)?.as_ref()
    }

    fn adornments(&self) -> Vec<String> {
        let describe = |pattern: &Pattern| {
            let columns = &self.program.relations[pattern.relation].columns;
            let bound = pattern.bound.iter().map(|&column| columns[column].name.as_str());
            let bound = bound.collect::<Vec<&str>>().join(", ");
            format!("{}, only for the values asked of ({bound})", pattern.label(self.program))
        };
        self.rewritten.decision.patterns.iter().map(describe).collect()
    }

    fn warnings(&self) -> Vec<Warning> {
        let warning = |lint: Diagnostic| Warning {
            line: self.source.sources.line_and_column(lint.span).0,
            message: lint.message,
        };
        self.source.lints(Dialect::Souffle).into_iter().map(warning).collect()
    }

    fn count(&self, value: f64) -> Option<Count> {
        (self.has_facts && value.is_finite()).then_some(Count(value))
    }

    fn name(&self, relation: RelId) -> String {
        self.program.relations[relation].name.clone()
    }

    fn inputs(&self) -> Vec<Input> {
        let loaded = RelId::all(self.program.relations.len())
            .filter(|&relation| self.has_facts && self.limits[relation].size > 0.0);
        loaded
            .map(|relation| Input {
                relation: self.name(relation),
                tuples: Count(self.limits[relation].size),
                sifted: false,
            })
            .collect()
    }

    fn rejected(&self, decision: &Decision) -> Vec<Rejected> {
        let rejected = |what: String, Priced { firings, inside, names }: &Priced| {
            let time = (firings.clone() + inside.clone()).order(names);
            Rejected { what, time, estimate: self.count(firings.estimate()) }
        };
        let as_written = (decision.as_written.iter())
            .map(|priced| rejected("the rules as written".to_owned(), priced));
        let unprofitable = decision
            .unprofitable
            .iter()
            .map(|(of, priced)| rejected(format!("demand on {}", self.name(*of)), priced));
        as_written.chain(unprofitable).collect()
    }

    fn stratum(
        &mut self,
        stratum: &Stratum,
        plan: &StratumPlan,
        run: Option<&StratumRun>,
        tried: Option<&Work>,
    ) -> StratumReport {
        let firings: Vec<Cost> =
            stratum.rules.iter().map(|&rule| self.forecast.firings[rule].clone()).collect();
        let size = |of: &Statistics| -> f64 {
            stratum.relations.iter().map(|&relation| of[relation].size).sum()
        };
        let rows =
            tried.map_or(size(&self.forecast.statistics) - size(&self.limits), |work| work.rows);
        self.limits.raise_limits(self.program, stratum, &firings);
        let (method, equations) = match &plan.shape {
            Shape::Sets(equations) => (None, equations.as_ref().ok()),
            Shape::Merged(merged) => (merged.method(self.program, stratum), None),
        };
        let offer = plan.choice.offer();
        let kernel = offer.map(|offer| offer.kernel).or(method);
        let steps = offer.and_then(|offer| offer.steps.as_ref());
        // A cycle may be gone round any number of times.
        let is_unbounded = steps.is_none() && stratum.recursive && counts_steps(kernel);
        let unit = if is_unbounded { "firings and kernel steps" } else { "firings" };
        // Each delta rule of a rule may meet the same assignment once.
        let repeats = |rule: usize| {
            Cost::guess(1.0, DeltaRule::of_rule(self.program, stratum, rule).len() as f64)
        };
        let joined = stratum.rules.iter().map(|&rule| self.firings(rule) * repeats(rule));
        // A kernel counts its own steps. Joins that ran before it are counted under their rules.
        let counted = steps.map_or_else(|| joined.sum(), |(steps, _)| steps.clone());
        StratumReport {
            relations: stratum.relations.iter().map(|&relation| self.name(relation)).collect(),
            recursive: stratum.recursive,
            strategy: Strategy::of(plan.choice.kind()).to_string(),
            kernel,
            unit: steps.map_or(unit, |&(_, unit)| unit).to_owned(),
            time: self.time(stratum.rules.iter().copied()),
            bound: self.count(counted.bound(&self.limits)).filter(|_| !is_unbounded),
            estimate: self.count(
                tried.map_or(counted.estimate(), Work::total).min(counted.bound(&self.limits)),
            ),
            basis: if tried.is_some() { "trials" } else { "statistics" },
            firings: run.map(|run| match steps {
                Some(_) => run.steps,
                None => run.counts.iter().map(|&(_, firings)| firings).sum::<u64>() + run.steps,
            }),
            rows: self.count(rows.max(0.0)),
            bytes: None,
            indexes: access::indexes(plan, self.program),
            derived: run.map(|run| run.derived),
            rounds: run.map(|run| run.rounds),
            seconds: run.map(|run| run.time.as_secs_f64()),
            equations: equations
                .iter()
                .filter(|_| offer.is_some() || stratum.recursive)
                .flat_map(|equations| equations.describe(self.program))
                .collect(),
            rules: stratum
                .rules
                .iter()
                .enumerate()
                .map(|(place, &rule)| {
                    self.rule(rule, stratum, plan, run, tried.map(|work| work.firings[place]))
                })
                .collect(),
            candidates: self.candidates(&plan.choice, method),
            tables: Vec::new(),
            keeps: stratum
                .relations
                .iter()
                .flat_map(|&id| merge::keeps(self.program, id))
                .collect(),
        }
    }

    fn rule(
        &self,
        place: usize,
        stratum: &Stratum,
        plan: &StratumPlan,
        run: Option<&StratumRun>,
        tried: Option<f64>,
    ) -> RuleReport {
        let (rule, firings) = (&self.program.rules[place], self.firings(place));
        let loops = plan.loops.iter().map(|(delta_rule, loops)| {
            (delta_rule.rule == place)
                .then(|| (access::order(loops, self.program), loops.lines(self.program)))
        });
        let walks = plan.walks.iter().map(|walk| {
            (walk.delta_rule.rule == place)
                .then(|| (access::order_of_walk(walk, self.program), walk.lines(self.program)))
        });
        let mut plans = Vec::new();
        for (number, own) in loops.chain(walks).enumerate() {
            let (runs, firings): (Option<u64>, Option<u64>) =
                run.map(|run| run.counts[number]).unzip();
            plans.extend(own.map(|(order, loops)| LoopsReport { order, loops, runs, firings }));
        }
        let is_counted = run.is_some() && (plan.choice.winner.is_none() || !plans.is_empty());
        let delta_rules = DeltaRule::of_rule(self.program, stratum, place).len() as f64;
        let bound = firings.bound(&self.limits) * delta_rules;
        let estimate = tried.unwrap_or_else(|| firings.estimate());
        let sources = &self.source.sources;
        let is_goal = sources.get(rule.span.file).name == "<goal>";
        let words = sources.text(rule.span).split_whitespace();
        RuleReport {
            rule: rule.text(self.program),
            head: self.name(rule.head.relation),
            line: (!is_goal).then(|| sources.line_and_column(rule.span).0),
            written: (!self.source.prepared.program.rules.contains(rule))
                .then(|| words.collect::<Vec<&str>>().join(" ")),
            time: self.time(std::iter::once(place)),
            bound: self.count(bound),
            estimate: self.count(estimate.min(bound)),
            nominal: estimate,
            inside: Cardinality::inside(rule, &[], &self.forecast.statistics).estimate(),
            firings: is_counted.then(|| plans.iter().filter_map(|plan| plan.firings).sum()),
            plans,
        }
    }

    /// `method` is that of joins.
    fn candidates(&self, choice: &Choice, method: Option<&'static str>) -> Vec<Candidate> {
        let seconds = |time: &Cost| self.has_facts.then(|| time.estimate() / 1e9);
        let offered = |plan::Candidate { kind, offer }: &plan::Candidate| Candidate {
            strategy: Strategy::of(*kind).to_string(),
            kernel: offer.as_ref().ok().map(|offer| offer.kernel),
            seconds: offer.as_ref().ok().and_then(|offer| seconds(offer.time.as_ref()?)),
            declined: offer.as_ref().err().map(|declined| declined.describe(self.program)),
        };
        let joins = Candidate {
            strategy: Strategy::Join.to_string(),
            kernel: method,
            seconds: choice.joins.as_ref().and_then(seconds),
            declined: None,
        };
        std::iter::once(joins).chain(choice.offers.0.iter().map(offered)).collect()
    }
}

/// Whether the counts of a stratum with this kernel include steps of its own.
pub(super) fn counts_steps(kernel: Option<&str>) -> bool {
    kernel.is_some_and(|kernel| kernel != merge::UNION_FIND)
}
