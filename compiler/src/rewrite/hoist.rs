//! Moves what does not change out of recursive rules.
//!
//! A round must cost in proportion to its new tuples. An aggregate that takes no variable from the
//! rule, or a test that shares none with it, would be worked out again in every round.

use super::strata_with_rules;
use crate::check::Stratum;
use crate::ir::{Expr, Literal, Operator, Program, Rule, VarId, components};

pub(super) fn hoist_invariants(program: &mut Program) {
    for stratum in strata_with_rules(program).iter().filter(|stratum| stratum.recursive) {
        for &place in &stratum.rules {
            while let Some((literals, result)) = invariant(&program.rules[place], stratum) {
                hoist(program, place, &literals, result);
            }
        }
    }
}

/// The places of some literals of a recursive rule that are worth a relation, and the variable
/// that they give to the rest.
fn invariant(rule: &Rule, stratum: &Stratum) -> Option<(Vec<usize>, Option<VarId>)> {
    let is_recursive =
        |literal: &Literal| literal.positive().is_some_and(|atom| stratum.has(atom.relation));
    if !rule.body.iter().any(is_recursive) || rule.body.iter().any(loops_over_host_code) {
        return None;
    }
    let is_closed = |literal: &Literal| matches!(literal, Literal::Aggregate(aggregate) if aggregate.outer.is_empty());
    if let Some(place) = rule.body.iter().position(is_closed) {
        return Some((vec![place], rule.body[place].result()));
    }
    let variables: Vec<Vec<VarId>> = rule.body.iter().map(Literal::variables).collect();
    let stands_apart = |&place: &usize| {
        !is_recursive(&rule.body[place])
            && !rule.head.variables().any(|var| variables[place].contains(&var))
    };
    let test = components(&variables)
        .into_iter()
        .find(|part| part.len() > 1 && part.iter().all(stands_apart));
    test.map(|part| (part, None))
}

/// What such a loop binds may be a Rust value that no relation can hold.
pub(super) fn loops_over_host_code(literal: &Literal) -> bool {
    let is_call = |end: &Expr| matches!(end, Expr::Apply { op: Operator::Call(_), .. });
    matches!(literal, Literal::Range(_)) && literal.expressions().into_iter().any(is_call)
}

fn hoist(program: &mut Program, place: usize, literals: &[usize], result: Option<VarId>) {
    let rule = program.rules[place].clone();
    let atom = program.add_helper_for(&rule, "invariant", result.as_slice());
    let body = &mut program.rules[place].body;
    let moved: Vec<Literal> = literals.iter().rev().map(|&literal| body.remove(literal)).collect();
    body.push(Literal::Atom(atom.clone()));
    program.rules.push(rule.with(atom, moved.into_iter().rev().collect()));
}
