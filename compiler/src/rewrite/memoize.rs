//! Computes a grouped aggregate once for each group.
//!
//! In `best(k, v) :- score(_, k, v), v = max w : { score(_, k, w) }.` the aggregate would run for
//! every row of `score`, which is quadratic in the size of a group. It gets a relation of its own,
//! over the distinct values of its outer variables.

use super::hoist::loops_over_host_code;
use super::strata_with_rules;
use crate::cost::{Cardinality, Forecast, Statistics};
use crate::effort;
use crate::ir::{Atom, Literal, Program, Rule, Term, evaluable};

/// With fewer bindings ahead of an aggregate than this, repeats cost less than two more rules.
const FEWEST_BINDINGS: f64 = 500.0;

pub(super) fn memoize_aggregates(program: &mut Program, inputs: &Statistics) {
    let has_repeats =
        |rule: &Rule| (0..rule.body.len()).any(|place| context(rule, place).is_some());
    if !program.rules.iter().any(has_repeats) {
        return;
    }
    // Without a forecast every such aggregate gets its relation, which is never much worse.
    let mut statistics = (!effort::is_mostly_rules(program, inputs))
        .then(|| Forecast::of(program, &strata_with_rules(program), inputs).statistics);
    let is_fixed = super::merge::fixed_rules(program);
    for rule in (0..is_fixed.len()).filter(|&rule| !is_fixed[rule]) {
        let written = program.rules[rule].clone();
        for place in 0..written.body.len() {
            let Some(context) = context(&written, place) else { continue };
            let has_many = |statistics: &Statistics| {
                let bindings = written.with(written.head.clone(), context.clone());
                Cardinality::through(&bindings, &[], statistics).firings.estimate()
                    >= FEWEST_BINDINGS
            };
            if statistics.as_ref().is_none_or(has_many) {
                program.rules[rule].body[place] =
                    Literal::Atom(memoize(program, &written, place, context));
                statistics.iter_mut().for_each(|known| known.extend_schema(program));
            }
        }
    }
}

/// The literals that bind the outer variables of the aggregate at `place`, if they have other
/// variables too and so can bring the same values again.
fn context(rule: &Rule, place: usize) -> Option<Vec<Literal>> {
    let Literal::Aggregate(aggregate) = &rule.body[place] else { return None };
    if rule.body.iter().any(loops_over_host_code) {
        return None;
    }
    let mut bound = vec![false; rule.variables.len()];
    let others = rule.body.iter().filter(|literal| !matches!(literal, Literal::Aggregate(_)));
    let context = evaluable(others, &mut bound);
    let varies = |arg: &Term| {
        *arg == Term::Any || arg.var().is_some_and(|var| !aggregate.outer.contains(&var))
    };
    let repeats =
        context.iter().filter_map(Literal::positive).any(|atom| atom.args.iter().any(varies));
    (repeats && !aggregate.outer.is_empty() && aggregate.outer.iter().all(|&var| bound[var]))
        .then_some(context)
}

/// Adds the relations of an aggregate's groups and of its results, and returns the atom for those.
fn memoize(program: &mut Program, rule: &Rule, place: usize, context: Vec<Literal>) -> Atom {
    let aggregate = &rule.body[place];
    let variables = aggregate.variables();
    let groups = program.add_helper_for(rule, "groups", &variables[..variables.len() - 1]);
    let results = program.add_helper_for(rule, "by_group", &variables);
    program.rules.push(rule.with(groups.clone(), context));
    program.rules.push(rule.with(results.clone(), vec![Literal::Atom(groups), aggregate.clone()]));
    results
}
