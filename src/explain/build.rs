//! Fills an explanation from decisions, forecasts and measurements.

use std::time::Duration;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{Cardinality, Cost, Forecast, Parameter, Statistics};
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::plan::{self, Choice, DeltaRule, Shape, StratumPlan, merge};
use fixplan_compiler::prices::process as prices;
use fixplan_compiler::rewrite::{Decision, Pattern, Priced, Rewritten};

use super::{
    Candidate, Count, Explanation, Input, LoopsReport, Rejected, RuleReport, StratumReport,
};
use super::{Warning, access, graph};
use crate::engine::{Basis, Estimate, Estimates, Hub, Interval, Place, StratumRun, Work};
use crate::run::CheckedProgram;
use crate::{Dialect, Strategy};

pub(super) struct Builder<'a> {
    source: &'a CheckedProgram,
    rewritten: &'a Rewritten,
    program: &'a ir::Program,
    forecast: Forecast,
    /// Sure limits on the strata so far.
    limits: Statistics,
    estimates: &'a Estimates,
    /// The times of loading and of rewriting, if the statistics are of real facts.
    start: Option<[Duration; 2]>,
    has_facts: bool,
}

impl<'a> Builder<'a> {
    pub(super) fn new(
        source: &'a CheckedProgram,
        rewritten: &'a Rewritten,
        inputs: &Statistics,
        estimates: &'a Estimates,
        start: Option<[Duration; 2]>,
    ) -> Self {
        Self {
            source,
            rewritten,
            program: &rewritten.program,
            forecast: Forecast::of(&rewritten.program, &rewritten.strata, inputs),
            limits: inputs.clone(),
            estimates,
            start,
            has_facts: start.is_some(),
        }
    }

    /// `runs` has those of the first strata, or none.
    pub(super) fn build(mut self, runs: &[StratumRun]) -> Explanation {
        let (rewritten, time) = (self.rewritten, self.time(0..self.program.rules.len()));
        let space = Cost::space(self.program, &self.forecast.statistics);
        let rules = self.estimates.strata.iter().flat_map(|it| &it.rules);
        let (estimate, seconds) = (rules.map(|work| work.firings).sum(), self.seconds());
        let inputs = self.inputs();
        let each = rewritten.strata.iter().zip(&self.estimates.strata).enumerate();
        let strata = each
            .map(|(at, (stratum, estimate))| self.stratum(stratum, estimate, runs.get(at)))
            .collect();
        Explanation {
            demand: rewritten.demand(),
            adornments: self.adornments(),
            converted: rewritten
                .decision
                .converted
                .iter()
                .map(|pattern| pattern.label(self.program))
                .collect(),
            laws: (rewritten.decision.laws.iter())
                .map(|&(relation, law)| {
                    let [law, effect] = law.words();
                    super::LawReport {
                        law,
                        relation: self.program.relations[relation].name.clone(),
                        effect,
                    }
                })
                .collect(),
            time,
            space: space.order(self.program),
            estimate: self.count(estimate),
            predicted_seconds: seconds.map(|it| it.likely),
            seconds_low: seconds.map(|it| it.low),
            seconds_high: seconds.map(|it| it.high),
            predicted_bytes: self
                .count(prices::IDLE_BYTES + prices::TRANSIT * self.estimates.bytes),
            warnings: self.warnings(),
            dependencies: graph::dependencies(self.program),
            rejected: self.rejected(&rewritten.decision),
            inputs,
            strata,
            seconds: None,
            memory: None,
            verdict: String::new(),
            dominant: None,
        }
        .concluded()
    }

    /// Those of a whole run on one thread.
    fn seconds(&self) -> Option<Interval> {
        let [loading, rewriting] = self.start?.map(|time| time.as_secs_f64());
        let threads = fixplan_runtime::parallel::width() as f64;
        let written = |(relation, of): (RelId, &ir::Relation)| {
            let each = prices::WRITTEN_ROW + prices::WRITTEN_VALUE * of.arity() as f64;
            let is_written =
                !of.outputs.is_empty() && self.source.prepared.roots.contains(&relation);
            if is_written { each * self.estimates.sizes[relation] } else { 0.0 }
        };
        let writing: f64 = RelId::enumerate(&self.program.relations).map(written).sum();
        let around = Interval::between(loading, loading * threads)
            + Interval::around(prices::START + rewriting + writing, 2.0);
        Some(self.estimates.strata.iter().fold(around, |sum, it| sum + it.seconds))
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
    fn work(&self, rules: impl Iterator<Item = usize>) -> Cost {
        let work = |place: usize| {
            let (rule, statistics) = (&self.program.rules[place], &self.forecast.statistics);
            let head = rule.head.relation;
            if rule.is_implied(self.program) && self.program.relations[head].merge.is_equivalence {
                return Cost::of(Parameter::Size(head), statistics);
            }
            self.firings(place) + Cardinality::inside(rule, &[], statistics)
        };
        rules.map(work).sum()
    }

    fn time(&self, rules: impl Iterator<Item = usize>) -> String {
        self.work(rules).order(self.program)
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
        estimate: &Estimate,
        run: Option<&StratumRun>,
    ) -> StratumReport {
        let plan = run.map_or(&estimate.plan, |run| &run.plan);
        let firings: Vec<Cost> =
            stratum.rules.iter().map(|&rule| self.forecast.firings[rule].clone()).collect();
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
        let bound = counted.bound(&self.limits);
        let likely = match steps {
            Some((steps, _)) if estimate.plan.choice.kind() != plan.choice.kind() => {
                steps.estimate()
            }
            Some(_) => estimate.steps,
            None => estimate.rules.iter().map(|work| work.firings).sum::<f64>() + estimate.steps,
        };
        let rows =
            estimate.rows.at_most(stratum.relations.iter().map(|&it| self.limits[it].size).sum());
        let measured = run.map(|run| run.work(self.program, stratum));
        StratumReport {
            relations: stratum.relations.iter().map(|&relation| self.name(relation)).collect(),
            recursive: stratum.recursive,
            strategy: Strategy::of(plan.choice.kind()).to_string(),
            starts_as: Strategy::of(run.map_or(estimate.starts_as, |run| run.started_as))
                .to_string(),
            kernel,
            unit: steps.map_or(unit, |&(_, unit)| unit).to_owned(),
            time: self.time(stratum.rules.iter().copied()),
            bound: self.count(bound).filter(|_| !is_unbounded),
            estimate: self.count(if is_unbounded { likely } else { likely.min(bound) }),
            basis: match estimate.basis {
                Basis::Measured => "measured",
                Basis::Trial => "trials",
                Basis::Statistics => "statistics",
            },
            predicted_seconds: self.has_facts.then_some(estimate.seconds.likely),
            firings: run.map(|run| match steps {
                Some(_) => run.steps,
                None => run.counts.iter().map(|tally| tally.firings).sum::<u64>() + run.steps,
            }),
            rows: self.count(rows.likely),
            rows_low: self.count(rows.low.floor()),
            rows_high: self.count(rows.high),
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
                    let work = (estimate.rules[place], measured.as_ref().map(|all| all[place]));
                    self.rule(rule, stratum, plan, run, work)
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
        (likely, measured): (Work, Option<Work>),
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
                run.map(|run| (run.counts[number].runs, run.counts[number].firings)).unzip();
            plans.extend(own.map(|(order, loops)| LoopsReport { order, loops, runs, firings }));
        }
        let is_counted = run.is_some() && (plan.choice.winner.is_none() || !plans.is_empty());
        let delta_rules = DeltaRule::of_rule(self.program, stratum, place).len() as f64;
        let bound = firings.bound(&self.limits) * delta_rules;
        // A kernel has no firings, so those of its rules are the ones that joins would have.
        let estimate = if plans.is_empty() && plan.choice.winner.is_some() {
            firings.estimate()
        } else {
            likely.firings
        };
        let work = self.work(std::iter::once(place));
        let mut reasons = work.legend(self.program);
        reasons.extend(
            self.estimates
                .hub
                .iter()
                .filter(|(of, _)| *of == place)
                .map(|(_, hub)| self.hub(rule, hub)),
        );
        let tried = self.tried(place, plan);
        let sources = &self.source.sources;
        let is_goal = sources.get(rule.span.file).name == "<goal>";
        let words = sources.text(rule.span).split_whitespace();
        RuleReport {
            rule: rule.text(self.program),
            head: self.name(rule.head.relation),
            line: (!is_goal).then(|| sources.line_and_column(rule.span).0),
            file: (!is_goal).then(|| sources.get(sources.origin(rule.span).file).name.clone()),
            span: (!is_goal).then(|| Place::of(rule.span, sources)),
            written: (!self.source.prepared.program.rules.contains(rule))
                .then(|| words.collect::<Vec<&str>>().join(" ")),
            time: work.order(self.program),
            bound: self.count(bound),
            estimate: self.count(estimate.min(bound)),
            predicted_seconds: self.has_facts.then_some(likely.seconds),
            turns: estimate.max(measured.unwrap_or(likely).turns),
            tried,
            rows_in_and_out: rule
                .body_atoms()
                .chain(tried.is_none().then_some(&rule.head))
                .map(|atom| self.estimates.sizes[atom.relation])
                .sum(),
            reasons,
            seconds: measured.map(|work| work.seconds),
            firings: is_counted.then(|| plans.iter().filter_map(|plan| plan.firings).sum()),
            plans,
        }
    }

    /// With no facts, the combinations that a rule puts to its tests, unless it has none or its loops
    /// search for those that pass. How many do pass is a mere guess, and so is the size of the head.
    fn tried(&self, place: usize, plan: &StratumPlan) -> Option<f64> {
        let rule = &self.program.rules[place];
        let is_test = |literal: &&ir::Literal| match literal {
            ir::Literal::Compare { op: ir::Comparison::Equal, left, right, .. } => {
                [left, right].iter().all(|side| !matches!(side, ir::Expr::Var(_)))
            }
            ir::Literal::Compare { op, .. } => *op != ir::Comparison::NotEqual,
            _ => false,
        };
        let searches =
            || plan.loops.iter().any(|(of, it)| of.rule == place && !it.orders().is_empty());
        (!self.has_facts && rule.body.iter().any(|it| is_test(&it)) && !searches()).then(|| {
            let joins = rule.body.iter().filter(|it| !is_test(it)).cloned().collect();
            let joins = rule.with(rule.head.clone(), joins);
            Cardinality::through(&joins, &[], &self.forecast.statistics).firings.estimate()
        })
    }

    fn hub(&self, rule: &ir::Rule, Hub { var, value, relation, rows }: &Hub) -> String {
        let (var, rows) = (&rule.variables[*var].name, Count(*rows as f64));
        let value: String = value.chars().take(60).collect();
        format!("one value of `{var}`, {value}, has {rows} rows of {}", self.name(*relation))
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
