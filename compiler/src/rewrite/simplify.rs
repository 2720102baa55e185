//! Substitutes plain equalities, and drops repeated literals and rules that derive nothing new.

use std::collections::HashSet;

use super::faults::may_fault;
use crate::ir::{Atom, Comparison, Expr, Literal, Rule, Term, VarId};

/// The simplified rule, or nothing if its head is in its body and it cannot fail.
pub(super) fn simplify(rule: Rule) -> Option<Rule> {
    let rule = reuse_records(substitute(rule));
    let is_idle = rule.body.iter().any(|literal| literal.positive() == Some(&rule.head));
    (!is_idle || rule.body.iter().any(may_fault)).then_some(rule)
}

/// Gives the head a record that the body has taken apart, where it would build the same again.
fn reuse_records(mut rule: Rule) -> Rule {
    for place in (0..rule.body.len()).rev() {
        let uses = |var: VarId| rule.body.iter().filter(|it| it.variables().contains(&var)).count();
        if let Some((&Expr::Var(built), same)) = rule.body[place].rebuilds(&rule.body)
            && let Some(&&Expr::Var(whole)) = same.first()
            && uses(built) == 1
        {
            rule.body.remove(place);
            rule.substitute(&|var: VarId| Term::Var(if var == built { whole } else { var }));
        }
    }
    rule
}

/// The rule without its plain equalities and its repeated literals.
pub(super) fn substitute(mut rule: Rule) -> Rule {
    loop {
        let results = results_in(&rule.body);
        let Some((var, term)) = take_equality(&mut rule.body, &[], &results) else { break };
        rule.substitute(&|other: VarId| if other == var { term.clone() } else { Term::Var(other) });
    }
    let mut seen = HashSet::new();
    rule.body.retain(|literal| seen.insert(literal.clone()));
    rule
}

/// The results of aggregates and ranges, at any depth.
fn results_in(body: &[Literal]) -> Vec<VarId> {
    let inner = |literal: &Literal| {
        if let Literal::Aggregate(aggregate) = literal {
            results_in(&aggregate.body)
        } else {
            Vec::new()
        }
    };
    body.iter().filter_map(Literal::result).chain(body.iter().flat_map(inner)).collect()
}

/// Removes one `x = y` or `x = constant`, at any depth, and returns the substitution that it
/// stands for. An aggregate's body says nothing about its `outer` variables outside it, so those
/// are kept, and the `results` of the rule must stay variables.
fn take_equality(
    body: &mut Vec<Literal>,
    outer: &[VarId],
    results: &[VarId],
) -> Option<(VarId, Term)> {
    for place in 0..body.len() {
        let found = match &mut body[place] {
            Literal::Aggregate(aggregate) => {
                match take_equality(&mut aggregate.body, &aggregate.outer, results) {
                    Some(inner) => return Some(inner),
                    None => None,
                }
            }
            Literal::Compare { op: Comparison::Equal, left, right, .. } => {
                let sides = left.as_term().zip(right.as_term());
                sides.and_then(|(left, right)| substitution(left, right, outer, results))
            }
            _ => None,
        };
        if found.is_some() {
            body.remove(place);
            return found;
        }
    }
    None
}

fn substitution(
    left: Term,
    right: Term,
    outer: &[VarId],
    results: &[VarId],
) -> Option<(VarId, Term)> {
    let allowed = |from: &Term, to: &Term| -> Option<(VarId, Term)> {
        let var = from.var()?;
        (!outer.contains(&var) && (to.var().is_some() || !results.contains(&var)))
            .then(|| (var, to.clone()))
    };
    // The user's variables come before the generated ones, and their names should survive.
    let (early, late) = if left.var() <= right.var() { (&left, &right) } else { (&right, &left) };
    allowed(late, early).or_else(|| allowed(early, late))
}

/// A rule with its variables numbered in order of occurrence, to compare it up to renaming.
pub(super) fn renumbered(mut rule: Rule) -> (Atom, Vec<Literal>) {
    let order: Vec<VarId> =
        rule.head.variables().chain(rule.body.iter().flat_map(Literal::variables)).collect();
    rule.substitute(&|var: VarId| {
        let unlisted = VarId::new(order.len() + var.index());
        Term::Var(VarId::find(&order, |&other| other == var).unwrap_or(unlisted))
    });
    (rule.head, rule.body)
}
