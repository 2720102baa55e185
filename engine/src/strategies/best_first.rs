//! A recursion through `min` or `max` as a best-first search.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::Program;
use fixplan_compiler::plan::merge::{Paths, Plan};
use fixplan_compiler::plan::{Declined, DeltaRule, Offer, Shape, StrategyKind};

use super::{Outcome, Recognised, Strategy};
use crate::joins::Joins;
use crate::merge::{Rounds, search};
use crate::{Error, Evaluator};

const UNSUITED: &str =
    "met a NaN, a negative factor, an overflow, or a cycle that improves its weight";

struct BestFirst<'a> {
    stratum: &'a Stratum,
    plan: &'a Plan,
    paths: &'a Paths,
}

pub(super) fn recognise<'a>(_: &Program, stratum: &'a Stratum, shape: &'a Shape) -> Recognised<'a> {
    let Shape::Merged(plan) = shape else { return None };
    Some(match &plan.paths {
        Ok(paths) => Ok(Box::new(BestFirst { stratum, plan, paths })),
        Err(reason) => Err(Declined::Because(reason)),
    })
}

impl Strategy for BestFirst<'_> {
    /// A search looks at each edge once, where rounds may do so many times.
    fn offers(&mut self, _: &Statistics, _: f64) -> Vec<Result<Offer, Declined>> {
        vec![Ok(Offer::unpriced("best-first search", true))]
    }

    fn leaves_to_joins(&self, delta_rule: DeltaRule) -> bool {
        delta_rule.delta.is_none()
    }

    fn run(
        &self,
        _: StrategyKind,
        evaluator: &mut Evaluator,
        joins: &mut Joins,
    ) -> Result<Outcome, Error> {
        let mut rounds = Rounds::start(evaluator, self.stratum, self.plan, joins)?;
        if let Some(steps) = search::run(evaluator, self.paths)? {
            return Ok(Outcome { steps, declined: None });
        }
        rounds.finish(evaluator)?;
        Ok(Outcome { steps: 0, declined: Some(UNSUITED) })
    }
}
