//! Which names a piece of syntax mentions and binds, before they are resolved to variables.

use std::collections::HashSet;

use super::horn::Closure;
use super::normal::{Condition, conjunction};
use super::schema::Schema;
use crate::ir::{Comparison, Functor};
use crate::source::Span;
use crate::syntax::ast::{Aggregate, Atom, Expr, ExprKind, Goal};

/// What stands directly in some expressions, which is to say outside their aggregates.
#[derive(Default)]
pub(super) struct Mentions<'a> {
    /// Every occurrence, from left to right.
    pub names: Vec<(&'a str, Span)>,
    pub aggregates: Vec<&'a Aggregate>,
}

impl<'a> Mentions<'a> {
    pub fn of(exprs: impl IntoIterator<Item = &'a Expr>) -> Self {
        let mut mentions = Self::default();
        exprs.into_iter().for_each(|expr| mentions.add(expr));
        mentions
    }

    /// Those of an aggregate's own target and body.
    pub fn inside(aggregate: &'a Aggregate) -> Self {
        let mut mentions = Self::default();
        aggregate.for_each_expr(&mut |expr: &'a Expr| mentions.add(expr));
        mentions
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|(other, _)| *other == name)
    }

    fn add(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Variable(name) => self.names.push((name, expr.span)),
            ExprKind::Aggregate(aggregate) => self.aggregates.push(aggregate),
            kind => kind.for_each_child(&mut |child: &'a Expr| self.add(child)),
        }
    }
}

/// The first occurrence of each name in an aggregate, at any depth.
pub(super) fn names_within(aggregate: &Aggregate) -> Vec<(&str, Span)> {
    let mut occurrences = Occurrences::default();
    aggregate.for_each_expr(&mut |expr: &Expr| occurrences.add(expr));
    occurrences.first
}

/// The columns of a goal: the names that stand outside its aggregates, by first occurrence.
pub(super) fn answer_variables(Goal { body, span: whole, .. }: &Goal) -> Vec<Expr> {
    let mut mentions = Mentions::default();
    let mut occurrences = Occurrences::default();
    let mut exprs = Vec::new();
    body.for_each_expr(&mut |expr: &Expr| exprs.push(expr));
    // Arguments that name their columns have been moved.
    if exprs.iter().all(|expr| {
        expr.span.file == whole.file && whole.range().contains(&expr.span.range().start)
    }) {
        exprs.sort_by_key(|expr| expr.span.start);
    }
    for expr in exprs {
        mentions.add(expr);
        occurrences.add(expr);
    }
    let direct: HashSet<&str> = mentions.names.iter().map(|name| name.0).collect();
    (occurrences.first.into_iter())
        .filter(|(name, _)| direct.contains(name))
        .map(|(name, span)| Expr::new(ExprKind::Variable(name.to_owned()), span))
        .collect()
}

#[derive(Default)]
struct Occurrences<'a> {
    first: Vec<(&'a str, Span)>,
    seen: HashSet<&'a str>,
}

impl<'a> Occurrences<'a> {
    fn add(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Variable(name) if self.seen.insert(name) => {
                self.first.push((name, expr.span));
            }
            kind => kind.for_each_child(&mut |child: &'a Expr| self.add(child)),
        }
    }
}

/// The built-in conditions whose names no relation has taken. They look like atoms, and bind nothing.
#[derive(Clone, Copy)]
pub(super) struct Tests([Option<Functor>; Functor::NAMED.len()]);

impl Tests {
    pub fn of(schema: &Schema) -> Self {
        let is_free = |test: &Functor| test.is_condition() && !schema.has(test.spelling());
        Self(std::array::from_fn(|place| Some(Functor::NAMED[place]).filter(is_free)))
    }

    /// The test that an atom is, if it is one.
    pub fn find(self, atom: &Atom) -> Option<Functor> {
        self.0.into_iter().flatten().find(|test| test.spelling() == atom.relation.text)
    }
}

/// The names that `conditions` bind when the `given` ones are bound. Every aggregate but
/// `without` counts as a bound value.
pub(super) fn grounded<'a>(
    conditions: &[Condition<'a>],
    given: impl Fn(&str) -> bool,
    without: Option<&Aggregate>,
    tests: Tests,
) -> Closure<&'a str> {
    let mut bound = Closure::new();
    for condition in conditions {
        match *condition {
            Condition::Atom(atom) if tests.find(atom).is_none() => {
                atom.args.iter().flat_map(matched_names).for_each(|name| bound.insert(name));
            }
            Condition::Compare(Comparison::Equal, [left, right]) => {
                for (target, source) in [directed(left, right), directed(right, left)].concat() {
                    let needs = Mentions::of([source]);
                    let is_excluded = |aggregate: &&Aggregate| {
                        without.is_some_and(|other| std::ptr::eq(*aggregate, other))
                    };
                    if !needs.aggregates.iter().any(is_excluded) {
                        for name in matched_names(target) {
                            if needs.aggregates.iter().any(|it| must_be_given(it, name, tests)) {
                                continue;
                            }
                            let premises = needs.names.iter().map(|name| name.0);
                            bound.imply(premises.filter(|name| !given(name)), name);
                        }
                    }
                }
            }
            _ => {}
        }
    }
    bound
}

/// Whether an aggregate uses a name that nothing in it can bind, so that its result cannot be what
/// binds that name.
fn must_be_given(aggregate: &Aggregate, name: &str, tests: Tests) -> bool {
    let inside = Mentions::inside(aggregate);
    if !inside.has(name) {
        return inside.aggregates.iter().any(|inner| must_be_given(inner, name, tests));
    }
    let conditions = conjunction(&aggregate.body).unwrap_or_default();
    !grounded(&conditions, |other| other != name, None, tests).contains(name)
}

/// Each part of `target` with the part of `source` that it must equal.
fn directed<'a>(target: &'a Expr, source: &'a Expr) -> Vec<(&'a Expr, &'a Expr)> {
    match (&target.kind, &source.kind) {
        (ExprKind::Record(_, a), ExprKind::Record(_, b)) if a.len() == b.len() => {
            a.iter().zip(b).flat_map(|(a, b)| directed(a, b)).collect()
        }
        _ => vec![(target, source)],
    }
}

/// The names that matching an expression with a value binds.
pub(super) fn matched_names(expr: &Expr) -> Vec<&str> {
    match &expr.kind {
        ExprKind::Record(_, fields) => fields.iter().flat_map(matched_names).collect(),
        ExprKind::Cast(operand, _) => matched_names(operand),
        _ => Vec::from_iter(plain_name(expr)),
    }
}

pub(super) fn plain_name(expr: &Expr) -> Option<&str> {
    match &expr.kind {
        ExprKind::Variable(name) => Some(name),
        _ => None,
    }
}
