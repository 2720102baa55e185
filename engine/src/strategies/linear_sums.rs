//! A recursion that is linear in a `sum`, as a sparse system for faer.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::{Program, Type};
use fixplan_compiler::plan::merge::{Plan, Sums};
use fixplan_compiler::plan::{Declined, DeltaRule, Offer, Shape, StrategyKind};

use super::{Outcome, Recognised, Strategy};
use crate::joins::Joins;
use crate::{Error, Evaluator, merge};

const NOT_LINEAR: &str = "needs a recursion that is linear in a `sum`, and does not test it";

struct LinearSums<'a> {
    stratum: &'a Stratum,
    plan: &'a Plan,
    sums: &'a Sums,
}

pub(super) fn recognise<'a>(_: &Program, stratum: &'a Stratum, shape: &'a Shape) -> Recognised<'a> {
    let Shape::Merged(plan) = shape else { return None };
    Some(match plan.sums.as_ref().filter(|sums| sums.linear().is_some()) {
        Some(sums) => Ok(Box::new(LinearSums { stratum, plan, sums })),
        None => Err(Declined::Because(NOT_LINEAR)),
    })
}

impl Strategy for LinearSums<'_> {
    /// faer's kernels are for floats, so integers go to them only when forced.
    fn offers(&mut self, _: &Statistics, _: f64) -> Vec<Result<Offer, Declined>> {
        vec![Ok(Offer::unpriced("a sparse linear solve", self.sums.linear() == Some(Type::Float)))]
    }

    fn leaves_to_joins(&self, _: DeltaRule) -> bool {
        true
    }

    fn run(
        &self,
        kind: StrategyKind,
        evaluator: &mut Evaluator,
        joins: &mut Joins,
    ) -> Result<Outcome, Error> {
        merge::sums::run(evaluator, self.stratum, self.plan, self.sums, joins, kind)
    }
}
