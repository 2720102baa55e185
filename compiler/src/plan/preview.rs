//! The plan of a stratum, made from forecasts without running anything.

use super::join::{TypicalRound, choose_row_columns};
use super::keep::{self, Summary};
use super::matrix::{Declined, Equations};
use super::walk::Walk;
use super::{Choice, Domains, Offers, Strategy, Variant};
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
    /// The loops of the rules that run as joins. A variant is listed again for each new plan.
    pub loops: Vec<(Variant, Loops)>,
    /// The variants that run as walks.
    pub walks: Vec<Walk>,
    /// The plan for relations that do not simply keep every tuple, if it has any.
    pub keep: Option<Summary>,
}

impl StratumPlan {
    /// The plan of a stratum with such relations, which are no Boolean matrices.
    pub fn of_kept(summary: Summary, strategy: Strategy, loops: Vec<(Variant, Loops)>) -> Self {
        let equations = Err(Declined::NotSet { relation: summary.relation });
        let offers = Offers::new(&equations, &Statistics::default(), 0.0);
        let choice = Choice { strategy, offers, joins: None };
        Self { equations, choice, loops, walks: Vec::new(), keep: Some(summary) }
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
        choose_row_columns(program, stratum, statistics, domains).into_iter().enumerate()
    {
        typical.set_row_column(place, column);
    }
    let mut variants = Variant::of_stratum(program, stratum);
    if let Some(plan) = keep::Plan::of(program, stratum) {
        let strategy = plan.strategy(forced);
        variants.retain(|&variant| plan.joins(variant, strategy));
        let loops = variants.iter().map(|&variant| (variant, typical.plan(variant).loops));
        return StratumPlan::of_kept(plan.summary(program, stratum), strategy, loops.collect());
    }
    let joins: Cost = variants.iter().map(|&variant| typical.total(variant)).sum();
    let mut choice =
        Offers::new(&equations, statistics, memory).choose(forced, || Some(joins.clone()));
    choice.joins = Some(joins);
    if let (Ok(equations), Strategy::Matrix | Strategy::Solve) = (&equations, choice.strategy) {
        variants.retain(|variant| equations.seed_rules().contains(&variant.rule));
    }
    let (mut loops, mut walks) = (Vec::new(), Vec::new());
    for variant in variants {
        match typical.walk(variant) {
            Some(walk) => walks.push(walk),
            None => loops.push((variant, typical.plan(variant).loops)),
        }
    }
    StratumPlan { equations, choice, loops, walks, keep: None }
}
