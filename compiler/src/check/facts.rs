//! Facts made of constants alone. They are data, so they skip the checks of rules.

use super::Context;
use super::{lower, typing};
use crate::ir::{Column, Constant, Program, RelId, Relation};
use crate::syntax::ast::{Atom, Clause, Expr, ExprKind, Literal};

/// A fact whose constants are of the right kinds for its relation.
pub(super) struct Fact<'a> {
    relation: RelId,
    args: &'a [Expr],
}

/// The head of a clause, if it is such a fact.
pub(super) fn constant_atom(clause: &Clause) -> Option<&Atom> {
    match (&clause.heads[..], &clause.body) {
        ([head], None) if head.args.iter().all(|arg: &Expr| literal(arg).is_some()) => Some(head),
        _ => None,
    }
}

pub(super) fn check<'a>(atom: &'a Atom, cx: &mut Context) -> Option<Fact<'a>> {
    let relation: RelId = cx.schema.resolve(atom, &mut cx.diagnostics)?;
    for (column, arg) in atom.args.iter().enumerate() {
        typing::check_constant(literal(arg)?, arg.span, relation, column, cx);
    }
    Some(Fact { relation, args: &atom.args })
}

/// Gives the constants the final types of their columns.
pub(super) fn store(facts: &[Fact<'_>], program: &mut Program, cx: &mut Context) {
    for fact in facts {
        let relation: &mut Relation = &mut program.relations[fact.relation];
        let mut row: Vec<Constant> = Vec::with_capacity(fact.args.len());
        for (arg, Column { ty, .. }) in fact.args.iter().zip(&relation.columns) {
            let value: &Literal = literal(arg).expect("a fact holds only constants");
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
