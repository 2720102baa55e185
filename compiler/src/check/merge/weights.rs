//! `min(e)`, `max(e)` and `sum(e)` as the last argument of a head.

use std::collections::HashMap;

use super::super::Context;
use super::super::unify::Types;
use super::{find, is_free};
use crate::diagnostic::Diagnostic;
use crate::ir::{Fold, Program, Relation, Weight};
use crate::source::Span;
use crate::syntax::ast::{Ast, Atom, Clause, Expr, ExprKind};

/// The fold of a head, its place, and what it folds.
pub(in crate::check) fn fold_of(head: &Atom) -> Option<(Fold, Span, &Expr)> {
    let ExprKind::Call(name, args) = &head.args.last()?.kind else { return None };
    let fold = match name.text.as_str() {
        "min" => Fold::Min,
        "max" => Fold::Max,
        "sum" => Fold::Sum,
        _ => return None,
    };
    if let [value] = &args[..] { Some((fold, name.span, value)) } else { None }
}

/// The clause with `e` in place of each fold of `e`, if it has any. Their columns become numeric.
pub(super) fn without_folds(clause: &Clause, cx: &mut Context) -> Option<Clause> {
    clause.heads.iter().find_map(fold_of)?;
    let mut plain = clause.clone();
    for (head, written) in plain.heads.iter_mut().zip(&clause.heads) {
        let Some((fold, span, value)) = fold_of(written) else { continue };
        let last = head.args.len() - 1;
        head.args[last] = value.clone();
        let slot = (cx.schema.resolve(head, &mut Vec::new()))
            .and_then(|id| cx.schema.relations[id].columns[last].slot);
        if slot.is_some_and(|slot| !cx.schema.unifier.narrow(slot, Types::NUMERIC, span)) {
            let name = &head.relation.text;
            let message = format!("`{fold}` needs numbers in the last column of `{name}`");
            cx.error(message, span, "to keep the best of other values, write a subsumption rule");
        }
    }
    Some(plain)
}

pub(super) fn attach(ast: &Ast, program: &mut Program, cx: &mut Context) {
    let mut firsts = HashMap::new();
    let rules = ast.clauses.iter().filter(|clause| !clause.is_subsumption);
    for head in rules.flat_map(|clause| &clause.heads) {
        let Some((fold, span, _)) = fold_of(head) else { continue };
        let Some(id) = find(&head.relation, cx) else { continue };
        let relation = &mut program.relations[id];
        match firsts.get(&id) {
            Some(&(first, place)) if first != fold => {
                let message =
                    format!("`{}` is folded by both `{first}` and `{fold}`", relation.name);
                cx.diagnostics.push(
                    Diagnostic::error(message, span)
                        .with_related(place, format!("`{first}` here"))
                        .with_help("a relation has one fold; derive a second one for the other"),
                );
            }
            None if relation.arity() == head.args.len() => {
                firsts.insert(id, (fold, span));
                add_weight(relation, fold, span, cx);
            }
            _ => {}
        }
    }
}

fn add_weight(relation: &mut Relation, fold: Fold, span: Span, cx: &mut Context) {
    if fold == Fold::Sum && relation.merge.limit.is_some() {
        let message = format!("`{}` cannot have both `.limitsize` and `sum`", relation.name);
        cx.error(message, span, "a sum takes in every instance; limit a relation that it reads");
    } else if is_free(relation, &format!("`{fold}`"), span, cx) {
        let column = relation.arity() - 1;
        relation.merge.weight = Some(Weight { fold, column, is_subsumption: false });
    }
}
