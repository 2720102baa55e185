//! Chain rules as Boolean matrix equations, solved by bit kernels or by faer.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::Program;
use fixplan_compiler::plan::matrix::{Equations, Method};
use fixplan_compiler::plan::{Declined, DeltaRule, Offer, Shape, StrategyKind};
use fixplan_runtime::matrix;

use super::{Outcome, Recognised, Strategy};
use crate::joins::Joins;
use crate::{Error, Evaluator};

struct Matrices<'a> {
    equations: &'a Equations,
    /// What it last offered.
    methods: Vec<Method>,
}

pub(super) fn recognise<'a>(_: &Program, _: &Stratum, shape: &'a Shape) -> Recognised<'a> {
    match shape {
        Shape::Sets(Ok(equations)) => {
            Some(Ok(Box::new(Matrices { equations, methods: Vec::new() })))
        }
        Shape::Sets(Err(declined)) => Some(Err(declined.clone())),
        Shape::Merged(_) => None,
    }
}

impl Strategy for Matrices<'_> {
    fn offers(&mut self, statistics: &Statistics, memory: f64) -> Vec<Result<Offer, Declined>> {
        self.methods.clear();
        let mut offer = |method: Method| self.methods.push_mut(method).offer();
        self.equations.best_methods(statistics, memory).map(|best| best.map(&mut offer)).into()
    }

    fn leaves_to_joins(&self, delta_rule: DeltaRule) -> bool {
        self.equations.seed_rules().contains(&delta_rule.rule)
    }

    fn run(
        &self,
        kind: StrategyKind,
        evaluator: &mut Evaluator,
        _: &mut Joins,
    ) -> Result<Outcome, Error> {
        let method =
            self.methods.iter().find(|method| method.kind() == kind).expect("it was offered");
        let control = evaluator.context.control;
        let steps = matrix::solve(&method.system, &mut evaluator.data.relations, &control.flag);
        Ok(Outcome { steps: steps.ok_or_else(|| control.reason())?, declined: None })
    }
}
