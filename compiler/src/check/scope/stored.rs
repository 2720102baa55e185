//! Which bodies of aggregates Soufflé stores before it folds them, as found by experiment.

use std::collections::{BTreeSet, HashSet};

use super::Visible;
use crate::check::grounding::{Mentions, Tests, plain_name};
use crate::check::normal::Condition;
use crate::ir::Comparison;
use crate::syntax::ast::{Atom, Expr, ExprKind};

/// So many definitions are followed for one atom.
const MOST_DEFINITIONS: usize = 64;

/// Soufflé drops an atom that repeats an earlier one letter for letter.
pub(super) fn without_repeats<'a>(conditions: &[Condition<'a>]) -> Vec<Condition<'a>> {
    let mut kept = Vec::new();
    for &condition in conditions {
        let repeats = |earlier: &Condition| match (earlier, condition) {
            (Condition::Atom(a), Condition::Atom(b)) => {
                a.relation.text == b.relation.text && are_same(&a.args, &b.args)
            }
            _ => false,
        };
        if !kept.iter().any(repeats) {
            kept.push(condition);
        }
    }
    kept
}

fn are_same(left: &[Expr], right: &[Expr]) -> bool {
    use ExprKind::{Call, Literal, Operator, Record, Variable, Wildcard};
    let is_same = |(a, b): (&Expr, &Expr)| match (&a.kind, &b.kind) {
        (Wildcard, Wildcard) => true,
        (Variable(a), Variable(b)) => a == b,
        (Literal(a), Literal(b)) => a == b,
        (Operator(f, a), Operator(g, b)) => f == g && are_same(a, b),
        (Call(f, a), Call(g, b)) => f.text == g.text && are_same(a, b),
        (Record(f, a), Record(g, b)) => {
            f.as_ref().map(|it| &it.text) == g.as_ref().map(|it| &it.text) && are_same(a, b)
        }
        _ => false,
    };
    left.len() == right.len() && left.iter().zip(right).all(is_same)
}

/// Whether a body has several positive atoms, or one that holds a variable twice. `shared` are the
/// names that come from the conditions `around` it.
pub(super) fn has_join<'a>(
    body: &[Condition<'a>],
    around: &[Condition<'a>],
    shared: &Visible<'a>,
    tests: Tests,
) -> bool {
    let atom = match atoms(body, tests).collect::<Vec<_>>()[..] {
        [] => return false,
        [only] => only,
        _ => return true,
    };
    let mut open: Vec<(&str, bool)> = (Mentions::of(&atom.args).names.into_iter())
        .map(|(name, _)| (name, shared.contains_key(name)))
        .collect();
    let (mut seen, mut definitions) = (HashSet::new(), 0);
    while let Some((name, is_outer)) = open.pop() {
        let names = match is_outer {
            true => aliases(name, around, |_| true),
            false => aliases(name, body, |name| !shared.contains_key(name)),
        };
        match definition(&names, around, tests).filter(|_| is_outer) {
            Some(value) if definitions < MOST_DEFINITIONS => {
                definitions += 1;
                open.extend(value.names.into_iter().map(|(name, _)| (name, true)));
            }
            _ if !seen.insert((names, is_outer)) => return true,
            _ => {}
        }
    }
    false
}

fn atoms<'a>(conditions: &[Condition<'a>], tests: Tests) -> impl Iterator<Item = &'a Atom> {
    conditions.iter().filter_map(move |condition| match *condition {
        Condition::Atom(atom) if tests.find(atom).is_none() => Some(atom),
        _ => None,
    })
}

/// Each name that stands alone on one side of an equality, with the other side.
fn equalities<'a>(conditions: &[Condition<'a>]) -> impl Iterator<Item = (&'a str, &'a Expr)> {
    let sides = conditions.iter().filter_map(|condition| match *condition {
        Condition::Compare(Comparison::Equal, [left, right]) => {
            Some([(left, right), (right, left)])
        }
        _ => None,
    });
    sides.flatten().filter_map(|(name, value)| Some((plain_name(name)?, value)))
}

/// A name, and those `wanted` that equalities make the same variable.
fn aliases<'a>(
    name: &'a str,
    conditions: &[Condition<'a>],
    wanted: impl Fn(&str) -> bool,
) -> BTreeSet<&'a str> {
    let (mut names, mut open) = (BTreeSet::from([name]), vec![name]);
    while let Some(name) = open.pop() {
        let others = equalities(conditions).filter(|(left, _)| *left == name);
        let others = others.filter_map(|(_, right)| plain_name(right));
        open.extend(others.filter(|other| wanted(other) && names.insert(other)));
    }
    names
}

/// What the expression mentions that takes the place of a variable which no atom binds.
fn definition<'a>(
    names: &BTreeSet<&str>,
    conditions: &[Condition<'a>],
    tests: Tests,
) -> Option<Mentions<'a>> {
    let mut args = atoms(conditions, tests).flat_map(|atom| &atom.args);
    if args.any(|arg| plain_name(arg).is_some_and(|name| names.contains(name))) {
        return None;
    }
    let is_plain = |value: &Expr| match &value.kind {
        ExprKind::Call(function, _) => !matches!(&*function.text, "range" | "split"),
        kind => !matches!(kind, ExprKind::Variable(_) | ExprKind::Aggregate(_)),
    };
    let (_, value) =
        equalities(conditions).find(|(name, value)| names.contains(name) && is_plain(value))?;
    Some(Mentions::of([value]))
}
