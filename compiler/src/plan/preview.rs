//! The plan of a stratum, made from forecasts without running anything.

use super::join::{TypicalRound, choose_set_columns};
use super::matrix::{Declined, Equations};
use super::merge::{self, Summary};
use super::walk::Walk;
use super::{Choice, DeltaRule, Domains, Offers, Strategy};
use crate::check::Stratum;
use crate::cost::{Cost, Statistics};
use crate::ir::Program;
use crate::loops::Loops;

/// How a stratum ran, or would run.
#[derive(Clone, Debug)]
pub struct StratumPlan {
    /// The stratum as matrix equations, if it has that form.
    pub equations: Result<Equations, Declined>,
    /// The strategy that finishes it.
    pub choice: Choice,
    /// The loops of the rules that run as joins. A delta rule is listed again for each new plan.
    pub loops: Vec<(DeltaRule, Loops)>,
    /// The delta rules that run as walks.
    pub walks: Vec<Walk>,
    /// The plan for relations that do not simply keep every tuple, if it has any.
    pub merge: Option<Summary>,
}

impl StratumPlan {
    /// The plan of a stratum with such relations, which are no Boolean matrices.
    pub fn of_merged(summary: Summary, strategy: Strategy, loops: Vec<(DeltaRule, Loops)>) -> Self {
        let equations = Err(Declined::NotSet { relation: summary.relation });
        let offers = Offers::new(&equations, &Statistics::default(), 0.0);
        let choice = Choice { strategy, offers, joins: None };
        Self { equations, choice, loops, walks: Vec::new(), merge: Some(summary) }
    }
}

/// The likely plan of a stratum. `statistics` describe the lower strata and the tuples that this
/// one starts with. A real run plans from measured sizes, and so may differ.
pub fn preview(
    program: &Program,
    stratum: &Stratum,
    statistics: &Statistics,
    domains: &Domains,
    forced: Option<Strategy>,
    memory: f64,
) -> StratumPlan {
    let equations = Equations::recognise(program, &stratum.relations, &stratum.rules, domains);
    let (mut typical, _) = TypicalRound::forecast(program, stratum, statistics, domains);
    for (place, column) in
        choose_set_columns(program, stratum, statistics, domains).into_iter().enumerate()
    {
        typical.lay_out(place, column);
    }
    let mut delta_rules = DeltaRule::of_stratum(program, stratum);
    if let Some(plan) = merge::Plan::of(program, stratum) {
        let strategy = plan.strategy(forced);
        delta_rules.retain(|&delta_rule| plan.joins(delta_rule, strategy));
        let loops =
            delta_rules.iter().map(|&delta_rule| (delta_rule, typical.plan(delta_rule).loops));
        return StratumPlan::of_merged(plan.summary(program, stratum), strategy, loops.collect());
    }
    let joins: Cost = delta_rules.iter().map(|&delta_rule| typical.total(delta_rule)).sum();
    let mut choice =
        Offers::new(&equations, statistics, memory).choose(forced, || Some(joins.clone()));
    choice.joins = Some(joins);
    if let (Ok(equations), Strategy::Matrix | Strategy::Solve) = (&equations, choice.strategy) {
        delta_rules.retain(|delta_rule| equations.seed_rules().contains(&delta_rule.rule));
    }
    let (mut loops, mut walks) = (Vec::new(), Vec::new());
    for delta_rule in delta_rules {
        match typical.walk(delta_rule) {
            Some(walk) => walks.push(walk),
            None => loops.push((delta_rule, typical.plan(delta_rule).loops)),
        }
    }
    StratumPlan { equations, choice, loops, walks, merge: None }
}
