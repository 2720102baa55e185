//! What each rule costs, where it is written.

use std::collections::HashMap;
use std::fmt;

use super::ranking::Ranked;
use super::{Explanation, RuleReport};
use crate::Span;
use crate::engine::Place;

/// The cost of one rule as it is written, whatever it was rewritten to. It prints as its plan.
///
/// ```
/// let rules = "pair(x, y) :- item(x, k), item(y, k).";
/// let program = fixplan::Program::parse("pairs.dl", rules, None)?;
/// let costs = program.rule_costs(&fixplan::Options::default())?;
/// assert_eq!((costs[0].span().line, costs[0].predicted_seconds), (1, None));
/// assert!(costs[0].time.contains("#item"));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleCost {
    /// The order of its costliest part, such as `O(#edge)`.
    pub time: String,
    /// For all its parts on one thread, if there were facts.
    pub predicted_seconds: Option<f64>,
    /// Whether it takes far more steps than it reads and derives rows. With no facts, that is on
    /// typical data.
    pub outgrows_its_rows: bool,
    /// Whether a result needs it. If none does, it does not run.
    pub is_needed: bool,
    /// Whether the plan does its work by other rules, which then bear its cost.
    pub is_replaced: bool,
    pub(crate) place: Place,
    plan: String,
}

impl RuleCost {
    /// Where the rule is.
    pub fn span(&self) -> Span<'_> {
        Span::of(&self.place)
    }
}

impl fmt::Display for RuleCost {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.plan)
    }
}

impl Explanation {
    /// The costliest first.
    pub(crate) fn rule_costs(&self) -> Vec<RuleCost> {
        let (mut groups, mut places): (Vec<Vec<Ranked<'_>>>, HashMap<&Place, usize>) =
            Default::default();
        for part in self.ranking().1 {
            let Some(place) = &part.rule.span else { continue };
            let group = *places.entry(place).or_insert(groups.len());
            groups.resize(groups.len().max(group + 1), Vec::new());
            groups[group].push(part);
        }
        groups.iter().filter_map(|parts| self.cost_of(parts)).collect()
    }

    fn cost_of(&self, parts: &[Ranked<'_>]) -> Option<RuleCost> {
        let first = parts.first()?.rule;
        let mut strata: Vec<usize> = parts.iter().map(|part| part.stratum).collect();
        strata.sort_unstable();
        strata.dedup();
        let is_part = |rule: &RuleReport| rule.span == first.span;
        let plans = fmt::from_fn(|out| {
            strata.iter().try_for_each(|&at| self.strata[at].write(out, &is_part))
        });
        let legend = first.reasons.iter().map(|reason| format!("\n{reason}"));
        Some(RuleCost {
            time: first.time.clone(),
            predicted_seconds: parts.iter().map(|part| part.rule.predicted_seconds).sum(),
            outgrows_its_rows: parts
                .iter()
                .any(|it| it.rule.outgrows_its_rows(&self.strata[it.stratum])),
            is_needed: true,
            is_replaced: false,
            place: first.span.clone()?,
            plan: plans.to_string().trim_start().to_owned() + &String::from_iter(legend),
        })
    }
}
