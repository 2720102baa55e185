//! Facts made of constants alone. They are data, so they skip the checks of rules.

use super::Context;
use super::{draft, lower, scope, typing};
use crate::ir::{Program, RelId};
use crate::syntax::ast::{Clause, Expr, ExprKind, Literal};

/// A fact and its repeats, whose constants are of the right kinds for their relation.
pub(super) struct Fact<'a> {
    relation: RelId,
    clause: &'a Clause,
    /// A fact with records is typed and lowered as a rule is.
    rule: Option<Box<draft::Rule>>,
}

pub(super) fn check<'a>(clause: &'a Clause, cx: &mut Context) -> Option<Fact<'a>> {
    let atom = &clause.heads[0];
    let relation = cx.schema.resolve(atom, &mut cx.diagnostics)?;
    if atom.args.iter().any(|arg| literal(arg).is_none()) {
        let mut rule = scope::draft(&atom.args, &[], atom.span, cx);
        rule.head.relation = Some(relation);
        return typing::check(&rule, cx).then(|| Fact {
            relation,
            clause,
            rule: Some(rule.into()),
        });
    }
    for (column, arg) in rows(clause).flat_map(|args| args.iter().enumerate()) {
        typing::check_constant(literal(arg)?, arg.span, relation, column, cx);
    }
    Some(Fact { relation, clause, rule: None })
}

fn rows(fact: &Clause) -> impl Iterator<Item = &[Expr]> {
    std::iter::once(&fact.heads[0].args[..]).chain(fact.repeated().map(|(args, _)| args))
}

/// Gives the constants the final types of their columns.
pub(super) fn store(facts: &[Fact<'_>], program: &mut Program, cx: &mut Context) {
    for fact in facts {
        if let Some(rule) = &fact.rule {
            if let Some(row) = lower::fact(rule, &program.relations, cx) {
                program.relations[fact.relation].facts.push(row);
            }
            continue;
        }
        let relation = &mut program.relations[fact.relation];
        for args in rows(fact.clause) {
            relation.facts.push(args.iter().zip(&relation.columns).map(|(arg, column)| {
                let value = literal(arg).expect("a fact holds only constants");
                lower::constant(value, column.ty, arg.span, &mut cx.diagnostics)
            }));
        }
    }
}

fn literal(expr: &Expr) -> Option<&Literal> {
    match &expr.kind {
        ExprKind::Literal(literal) => Some(literal),
        _ => None,
    }
}
