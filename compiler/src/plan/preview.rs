//! The record of a stratum's plan, and its joins as forecasts suggest them.

use super::join::{TypicalRound, choose_set_columns, plan_greedily};
use super::matrix::Equations;
use super::walk::Walk;
use super::{Choice, Declined, DeltaRule, Domains, merge};
use crate::check::Stratum;
use crate::cost::{Cost, Statistics};
use crate::ir::Program;
use crate::loops::Loops;

/// What a stratum's rules are, whatever the data.
#[derive(Clone, Debug)]
pub enum Shape {
    /// Its relations keep every tuple. It may be a system of matrix equations.
    Sets(Result<Equations, Declined>),
    /// Some relation has a merge policy.
    Merged(merge::Plan),
}

/// How a stratum ran, or would run.
#[derive(Clone, Debug)]
pub struct StratumPlan {
    /// What the strategies were shown.
    pub shape: Shape,
    /// The strategy that finishes it.
    pub choice: Choice,
    /// The loops of the rules that run as joins. A delta rule is listed again for each new plan.
    pub loops: Vec<(DeltaRule, Loops)>,
    /// The delta rules that run as walks.
    pub walks: Vec<Walk>,
}

impl Shape {
    /// `is_seeded` says that the relations hold tuples which the program does not account for.
    pub fn of(program: &Program, stratum: &Stratum, domains: &Domains, is_seeded: bool) -> Self {
        if let Some(plan) = merge::Plan::of(program, stratum) {
            return Self::Merged(plan);
        }
        let equations = Equations::recognise(program, &stratum.relations, &stratum.rules, domains);
        Self::Sets(equations.map(|equations| equations.seeded_if(is_seeded)))
    }
}

/// The likely joins of a stratum. A run plans from measured sizes, and so may differ.
pub struct Preview<'a> {
    typical: TypicalRound<'a>,
    delta_rules: Vec<DeltaRule>,
    is_merged: bool,
}

impl<'a> Preview<'a> {
    /// `statistics` describe the lower strata and the tuples that this one starts with. If it
    /// `is_rough`, it searches neither for layouts nor for loops.
    pub fn new(
        program: &'a Program,
        stratum: &'a Stratum,
        shape: &Shape,
        statistics: &Statistics,
        domains: &'a Domains,
        is_rough: bool,
    ) -> Self {
        let (mut typical, _) = TypicalRound::forecast(program, stratum, statistics, domains);
        if is_rough {
            typical.planner = plan_greedily;
        } else {
            let set_columns = choose_set_columns(program, stratum, statistics, domains);
            for (place, column) in set_columns.into_iter().enumerate() {
                typical.lay_out(place, column);
            }
        }
        let (delta_rules, is_merged) = match shape {
            Shape::Sets(_) => (DeltaRule::of_stratum(program, stratum), false),
            Shape::Merged(plan) => (plan.delta_rules.clone(), true),
        };
        Self { typical, delta_rules, is_merged }
    }

    /// What they take to finish the stratum. How many tuples a merge policy drops is not foretold.
    pub fn time(&mut self) -> Option<Cost> {
        let total = |&delta_rule: &DeltaRule| self.typical.total(delta_rule);
        (!self.is_merged).then(|| self.delta_rules.iter().map(total).sum())
    }

    /// The loops and the walks of the `wanted` delta rules.
    pub fn plans(self, wanted: impl Fn(DeltaRule) -> bool) -> (Vec<(DeltaRule, Loops)>, Vec<Walk>) {
        let (mut loops, mut walks) = (Vec::new(), Vec::new());
        for delta_rule in self.delta_rules.into_iter().filter(|&delta_rule| wanted(delta_rule)) {
            match self.typical.walk(delta_rule).filter(|_| !self.is_merged) {
                Some(walk) => walks.push(walk),
                None => loops.push((delta_rule, self.typical.plan(delta_rule).loops)),
            }
        }
        (loops, walks)
    }
}
