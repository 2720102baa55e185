//! The parts of an explanation that come from Tekle and Liu's analysis of annotated rules.

use std::collections::BTreeMap;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{Complexity, Cost, Forecast, Statistics};
use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::rewrite::{AnnotatedRule, Annotation, Method, Rewritten};
use serde::Serialize;

use super::{Count, Explanation, StratumReport};
use crate::Strategy;
use crate::engine::Tabling;

/// About how many seconds a firing takes top-down.
const TABLED_FIRING: f64 = 200e-9;

/// The table of one annotated predicate.
#[derive(Clone, Debug, Serialize)]
pub(super) struct TableReport {
    pub(super) pattern: String,
    /// The formula for the number of entries.
    pub(super) predicted_entries: String,
    /// The formula for the answers of one entry.
    pub(super) entry_size: String,
    pub(super) entries: Option<u64>,
    pub(super) answers: Option<u64>,
    pub(super) invocations: Option<u64>,
    pub(super) rules: Vec<AnnotatedReport>,
}

#[derive(Clone, Debug, Serialize)]
pub(super) struct AnnotatedReport {
    pub(super) rule: String,
    pub(super) time: String,
}

impl Explanation {
    /// Puts in the paper's formulas if the rules were annotated for one of its evaluations, and
    /// for tabling replaces what was said of joins.
    pub(super) fn with_paper(
        mut self,
        rewritten: &Rewritten,
        inputs: &Statistics,
        run: Option<&Tabling>,
    ) -> Self {
        let Some(annotation) = &rewritten.decision.annotation else { return self };
        let program = &rewritten.program;
        let forecast = Forecast::of(program, &rewritten.strata, inputs);
        let complexity = Complexity::of(program, annotation, &forecast.statistics);
        (self.time, self.space) = (complexity.time.order(program), complexity.space.order(program));
        if annotation.method == Method::TopDown {
            let tabled = Tabled::new(program, annotation, &complexity, run);
            let in_strata =
                |of: &Self| of.strata.iter().filter_map(|it| it.predicted_seconds).sum::<f64>();
            let around = self.predicted_seconds.map(|all| (all - in_strata(&self)).max(0.0));
            let strata = self.strata.iter_mut().zip(&rewritten.strata);
            for (report, stratum) in strata.skip(rewritten.decision.untabled) {
                tabled.describe(stratum, report);
            }
            let estimates = self.strata.iter().filter_map(|report| report.estimate);
            let total: f64 = estimates.map(|estimate| estimate.0).sum();
            self.estimate = self.estimate.and(Some(Count(total)));
            self.predicted_seconds = around.map(|around| around + in_strata(&self));
            (self.seconds_low, self.seconds_high, self.predicted_bytes) = (None, None, None);
        }
        self.concluded()
    }
}

struct Tabled<'a> {
    program: &'a ir::Program,
    annotation: &'a Annotation,
    complexity: &'a Complexity,
    run: Option<&'a Tabling>,
    /// The time of each rule under each of its subgoals.
    times: Vec<Vec<Cost>>,
    subgoals: BTreeMap<RelId, Vec<usize>>,
}

impl<'a> Tabled<'a> {
    fn new(
        program: &'a ir::Program,
        annotation: &'a Annotation,
        complexity: &'a Complexity,
        run: Option<&'a Tabling>,
    ) -> Self {
        let mut times = vec![Vec::new(); program.rules.len()];
        let mut subgoals: BTreeMap<RelId, Vec<usize>> = BTreeMap::new();
        for (place, subgoal) in annotation.subgoals.iter().enumerate() {
            subgoals.entry(subgoal.pattern.relation).or_default().push(place);
            for (rule, time) in subgoal.rules.iter().zip(&complexity.subgoals[place].rules) {
                times[rule.place].push(time.clone());
            }
        }
        Self { program, annotation, complexity, run, times, subgoals }
    }

    /// Under one subgoal a rule meets each assignment of the full model at most once, so what was
    /// predicted for joins, times the subgoals, limits what is predicted here.
    fn describe(&self, stratum: &Stratum, report: &mut StratumReport) {
        for (rule, &place) in report.rules.iter_mut().zip(&stratum.rules) {
            let time: Cost = self.times[place].iter().cloned().sum();
            rule.time = time.order(self.program);
            // The paper's parameters are averages here, which skew would fool.
            if !self.is_asked_whole(self.program.rules[place].head.relation) {
                rule.estimate = rule.estimate.map(|joined| {
                    Count(time.estimate().min(joined.0 * self.times[place].len() as f64))
                });
            }
            rule.bound = times_over(rule.bound, self.times[place].len());
            rule.turns = rule.estimate.map_or(time.estimate(), |estimate| estimate.0);
            rule.predicted_seconds = rule.estimate.map(|estimate| estimate.0 * TABLED_FIRING);
            rule.reasons.clear();
            rule.firings = self.run.map(|run| run.firings[place]);
            rule.plans.clear();
        }
        let times = stratum.rules.iter().map(|&rule| &self.times[rule]);
        let most = times.clone().map(Vec::len).max().unwrap_or(0);
        let estimates = report.rules.iter().filter_map(|rule| rule.estimate);
        let estimate: f64 = estimates.map(|estimate| estimate.0).sum();
        report.bound = times_over(report.bound, most);
        let limit = report.bound.map_or(f64::INFINITY, |bound| bound.0);
        report.estimate = report.estimate.and(Some(Count(estimate.min(limit))));
        report.time = times.flatten().cloned().sum::<Cost>().order(self.program);
        report.strategy = Strategy::TopDown.to_string();
        report.starts_as.clone_from(&report.strategy);
        report.predicted_seconds = report.estimate.map(|estimate| estimate.0 * TABLED_FIRING);
        report.candidates.clear();
        report.indexes.clear();
        (report.rows, report.rows_low, report.rows_high) = (None, None, None);
        let subgoals = stratum.relations.iter().filter_map(|of| self.subgoals.get(of));
        report.tables = subgoals.flatten().map(|&place| self.table(place)).collect();
        if let Some(run) = self.run {
            report.firings = Some(stratum.rules.iter().map(|&rule| run.firings[rule]).sum());
            report.derived = Some(stratum.relations.iter().map(|&of| run.derived[of]).sum());
        }
    }

    /// Whether a subgoal binds none of a relation's columns.
    fn is_asked_whole(&self, relation: RelId) -> bool {
        let mut places = self.subgoals.get(&relation).into_iter().flatten();
        places.any(|&place| self.annotation.subgoals[place].pattern.bound.is_empty())
    }

    fn table(&self, place: usize) -> TableReport {
        let (subgoal, cost) = (&self.annotation.subgoals[place], &self.complexity.subgoals[place]);
        let counts = self.run.map(|run| run.tables[place]);
        let rule = |(rule, time): (&AnnotatedRule, &Cost)| AnnotatedReport {
            rule: rule.text(&subgoal.pattern, self.program),
            time: time.order(self.program),
        };
        TableReport {
            pattern: subgoal.pattern.label(self.program),
            predicted_entries: cost.entries.order(self.program),
            entry_size: cost.entry_size.order(self.program),
            entries: counts.map(|counts| counts.entries),
            answers: counts.map(|counts| counts.answers),
            invocations: counts.map(|counts| counts.invocations),
            rules: subgoal.rules.iter().zip(&cost.rules).map(rule).collect(),
        }
    }
}

fn times_over(bound: Option<Count>, times: usize) -> Option<Count> {
    bound.map(|bound| Count(bound.0 * times as f64)).filter(|all| all.0.is_finite())
}
