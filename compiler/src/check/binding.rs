//! Range restriction: every variable of a rule gets its values from the body.

use std::collections::HashSet;

use super::draft::{self, Aggregate, Literal, Rule, Value, ValueKind};
use super::horn::Closure;
use crate::diagnostic::{Diagnostic, Kind, nearest};
use crate::ir::{Comparison, VarId};
use crate::source::Span;

/// An error for each unbound variable, but not for those that binding it would bind.
pub(super) fn check(rule: &Rule, has_alternatives: bool) -> Vec<Diagnostic> {
    let mut unbound = unbound_in(rule, &rule.body, &rule.head.args, &[]);
    draft::walk(&rule.body, &mut |literal: &Literal, _: Option<&Aggregate>| {
        if let Literal::Aggregate(Aggregate { body, target, outer, .. }) = literal {
            unbound.extend(unbound_in(rule, body, target.as_slice(), outer));
        }
    });
    if unbound.is_empty() {
        return Vec::new();
    }
    let advisor = Advisor::new(rule, &unbound, has_alternatives);
    let errors = unbound.iter().map(|&(variable, span)| {
        let name = rule.variables[variable].name.as_deref().unwrap_or("_");
        let error = Diagnostic::error(format!("`{name}` is not bound"), span);
        Diagnostic { kind: Some(Kind::Unbound), ..error.with_help(advisor.advice(variable, name)) }
    });
    errors.collect()
}

fn unbound_in(
    rule: &Rule,
    body: &[Literal],
    results: &[Value],
    given: &[(VarId, Span)],
) -> Vec<(VarId, Span)> {
    let mut bound = Closure::new();
    let mut computed = HashSet::new();
    given.iter().for_each(|(variable, _)| bound.insert(*variable));
    for (inputs, variable) in body.iter().flat_map(bindings) {
        bound.imply(inputs.into_iter().map(|(input, _)| input), variable);
        computed.insert(variable);
    }
    let mut suspects = Vec::new();
    results.iter().for_each(|value| value.occurrences(&mut suspects));
    body.iter().for_each(|literal| literal.occurrences(&mut suspects));
    suspects.retain(|(variable, _)| {
        !bound.contains(*variable) && rule.variables[*variable].name.is_some()
    });
    // Causes before consequences: what is reported then counts as bound.
    suspects.sort_by_key(|(variable, span)| (computed.contains(variable), *span));
    suspects.retain(|&(variable, _)| {
        let is_cause = !bound.contains(variable);
        bound.insert(variable);
        is_cause
    });
    suspects
}

/// The variables that a literal can bind, each with those that must be bound first.
fn bindings(literal: &Literal) -> Vec<(Vec<(VarId, Span)>, VarId)> {
    let inputs = |values: &[Value]| {
        let mut found = Vec::new();
        values.iter().for_each(|value| value.occurrences(&mut found));
        found
    };
    match literal {
        Literal::Atom(atom) => (atom.args.iter().flat_map(Value::matched_variables))
            .map(|variable| (Vec::new(), variable))
            .collect(),
        Literal::Compare { op: Comparison::Equal, sides: [left, right], ty } => {
            (draft::pairs(left, right, *ty).into_iter())
                .flat_map(|(left, right, _)| [(left, right), (right, left)])
                .filter(|(_, source)| !source.has_wildcard())
                .flat_map(|(target, source)| {
                    let variables = target.matched_variables().into_iter();
                    variables.map(move |variable| (inputs(std::slice::from_ref(source)), variable))
                })
                .collect()
        }
        Literal::Aggregate(aggregate) => vec![(aggregate.outer.clone(), aggregate.result)],
        Literal::Range { result, args, .. } => vec![(inputs(args), *result)],
        Literal::Not(_) | Literal::Compare { .. } => Vec::new(),
    }
}

/// Where the variables of a rule stand, to say why one is unbound.
struct Advisor<'a> {
    is_fact: bool,
    has_alternatives: bool,
    bound_names: Vec<&'a str>,
    in_negation: HashSet<VarId>,
    in_expression: HashSet<VarId>,
    /// By name, since a target has variables of its own.
    in_aggregate: HashSet<&'a str>,
}

impl<'a> Advisor<'a> {
    fn new(rule: &'a Rule, unbound: &[(VarId, Span)], has_alternatives: bool) -> Self {
        let name =
            |variable: VarId| -> Option<&'a str> { rule.variables[variable].name.as_deref() };
        let unbound: HashSet<VarId> = unbound.iter().map(|one| one.0).collect();
        let bound = VarId::all(rule.variables.len()).filter(|one| !unbound.contains(one));
        let mut negated = Vec::new();
        let mut computed = Vec::new();
        let mut in_aggregate = HashSet::new();
        draft::walk(
            &rule.body,
            &mut |literal: &Literal, around: Option<&Aggregate>| match literal {
                Literal::Not(_) => literal.occurrences(&mut negated),
                Literal::Atom(atom) => {
                    for arg in &atom.args {
                        match arg.kind {
                            ValueKind::Var(_) if around.is_none() => {}
                            ValueKind::Var(variable) => in_aggregate.extend(name(variable)),
                            _ => arg.occurrences(&mut computed),
                        }
                    }
                }
                _ => {}
            },
        );
        Self {
            is_fact: rule.body.is_empty(),
            has_alternatives,
            bound_names: bound.filter_map(name).collect(),
            in_negation: negated.into_iter().map(|one| one.0).collect(),
            in_expression: computed.into_iter().map(|one| one.0).collect(),
            in_aggregate,
        }
    }

    fn advice(&self, variable: VarId, name: &str) -> String {
        let bind = format!("use `{name}` in a positive atom, or write `{name} = ...`");
        if name == "_" {
            "give the other side a value".to_owned()
        } else if self.is_fact && !self.has_alternatives {
            format!("a fact holds only constants; a symbol is written `\"{name}\"`")
        } else if let Some(meant) = nearest(name, self.bound_names.iter().copied()) {
            format!("did you mean `{meant}`?")
        } else if self.in_aggregate.contains(name) {
            format!(
                "only `min` and `max` bind for the rest of the rule; outside the aggregate, {bind}"
            )
        } else if self.in_expression.contains(&variable) {
            format!("an atom does not bind a variable inside an expression; {bind}")
        } else if self.in_negation.contains(&variable) {
            format!("a negated atom binds nothing; write `_` for any value, or {bind}")
        } else if self.has_alternatives {
            format!("in every alternative, {bind}")
        } else {
            bind
        }
    }
}
