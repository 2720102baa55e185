//! Facts made of constants alone. They are data, so they skip the checks of rules.

use super::Context;
use super::{draft, lower, scope, typing};
use crate::ir::{Column, Program, RelId};
use crate::syntax::ast::{Atom, Clause, Expr, ExprKind, Literal};

/// A fact whose constants are of the right kinds for its relation.
pub(super) struct Fact<'a> {
    relation: RelId,
    args: &'a [Expr],
    /// A fact with records is typed and lowered as a rule is.
    rule: Option<Box<draft::Rule>>,
}

/// The head of a clause, if it is such a fact.
pub(super) fn constant_atom(clause: &Clause) -> Option<&Atom> {
    match (&clause.heads[..], &clause.body) {
        ([head], None) if head.args.iter().all(Expr::is_constant) => Some(head),
        _ => None,
    }
}

pub(super) fn check<'a>(atom: &'a Atom, cx: &mut Context) -> Option<Fact<'a>> {
    let relation = cx.schema.resolve(atom, &mut cx.diagnostics)?;
    if atom.args.iter().any(|arg| literal(arg).is_none()) {
        let mut rule = scope::draft(&atom.args, &[], atom.span, cx);
        rule.head.relation = Some(relation);
        return typing::check(&rule, cx).then(|| Fact {
            relation,
            args: &[],
            rule: Some(rule.into()),
        });
    }
    for (column, arg) in atom.args.iter().enumerate() {
        typing::check_constant(literal(arg)?, arg.span, relation, column, cx);
    }
    Some(Fact { relation, args: &atom.args, rule: None })
}

/// Gives the constants the final types of their columns.
pub(super) fn store(facts: &[Fact<'_>], program: &mut Program, cx: &mut Context) {
    for fact in facts {
        if let Some(rule) = &fact.rule {
            let row = lower::fact(rule, &program.relations, cx);
            program.relations[fact.relation].facts.extend(row);
            continue;
        }
        let relation = &mut program.relations[fact.relation];
        let mut row = Vec::with_capacity(fact.args.len());
        for (arg, Column { ty, .. }) in fact.args.iter().zip(&relation.columns) {
            let value = literal(arg).expect("a fact holds only constants");
            row.push(lower::constant(value, *ty, arg.span, &mut cx.diagnostics));
        }
        relation.facts.push(row);
    }
}

fn literal(expr: &Expr) -> Option<&Literal> {
    match &expr.kind {
        ExprKind::Literal(literal) => Some(literal),
        _ => None,
    }
}
