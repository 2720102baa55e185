//! Bodies in disjunctive normal form.

use crate::diagnostic::Diagnostic;
use crate::ir::Comparison;
use crate::source::Span;
use crate::syntax::ast::{Atom, Body, Expr};

/// How many plain rules one body may stand for.
pub(super) const MAX_ALTERNATIVES: usize = 10_000;

/// A part of a body with no connective in it.
#[derive(Clone, Copy)]
pub(super) enum Condition<'a> {
    Atom(&'a Atom),
    Not(&'a Atom),
    Compare(Comparison, &'a [Expr; 2]),
    /// Kept, so that the conditions beside it are still checked.
    False(Span),
}

pub(super) type Conjunction<'a> = Vec<Condition<'a>>;

impl<'a> Condition<'a> {
    pub fn exprs(self) -> &'a [Expr] {
        match self {
            Self::Atom(atom) | Self::Not(atom) => &atom.args,
            Self::Compare(_, sides) => sides,
            Self::False(_) => &[],
        }
    }
}

/// The conjunctions of which one must hold, or none after an error at `span`.
pub(super) fn alternatives<'a>(
    body: &'a Body,
    span: Span,
    errors: &mut Vec<Diagnostic>,
) -> Vec<Conjunction<'a>> {
    if count(body, false) <= MAX_ALTERNATIVES {
        return expand(body, false);
    }
    let message = format!("this body has more than {MAX_ALTERNATIVES} alternatives");
    let help = "disjunctions multiply; give some of them relations of their own";
    errors.push(Diagnostic::error(message, span).with_help(help));
    Vec::new()
}

/// The body as one conjunction, unless it has alternatives.
pub(super) fn conjunction(body: &Body) -> Option<Conjunction<'_>> {
    if count(body, false) == 1 { expand(body, false).pop() } else { None }
}

/// How many alternatives a body or its negation has. The count saturates.
pub(super) fn count(body: &Body, negated: bool) -> usize {
    match (body, negated) {
        (Body::All(parts), false) | (Body::Any(parts), true) => {
            parts.iter().map(|part| count(part, negated)).fold(1, usize::saturating_mul)
        }
        (Body::All(parts) | Body::Any(parts), _) => {
            parts.iter().map(|part| count(part, negated)).fold(0, usize::saturating_add)
        }
        (Body::Not(inner), _) => count(inner, !negated),
        _ => 1,
    }
}

fn expand(body: &Body, negated: bool) -> Vec<Conjunction<'_>> {
    let condition: Condition<'_> = match (body, negated) {
        (Body::All(parts), false) | (Body::Any(parts), true) => {
            let factors = parts.iter().map(|part| expand(part, negated));
            return factors.fold(vec![Vec::new()], product);
        }
        (Body::All(parts) | Body::Any(parts), _) => {
            return parts.iter().flat_map(|part| expand(part, negated)).collect();
        }
        (Body::Not(inner), _) => return expand(inner, !negated),
        (Body::Truth(value, _), _) if *value != negated => return vec![Vec::new()],
        (Body::Truth(_, span), _) => Condition::False(*span),
        (Body::Atom(atom), false) => Condition::Atom(atom),
        (Body::Atom(atom), true) => Condition::Not(atom),
        (Body::Compare(op, sides), false) => Condition::Compare(*op, sides),
        (Body::Compare(op, sides), true) => Condition::Compare(op.opposite(), sides),
    };
    vec![vec![condition]]
}

/// Extends each left side in place for the last right side, so a long plain body is linear.
fn product<'a>(left: Vec<Conjunction<'a>>, right: Vec<Conjunction<'a>>) -> Vec<Conjunction<'a>> {
    let Some((last, others)) = right.split_last() else { return Vec::new() };
    let mut all = Vec::new();
    for mut start in left {
        all.extend(others.iter().map(|end| [&start[..], end].concat()));
        start.extend(last);
        all.push(start);
    }
    all
}
