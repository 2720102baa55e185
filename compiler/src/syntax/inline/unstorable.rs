//! Which `inline` relations cannot be stored.

use std::collections::HashSet;

use super::Rules;
use crate::ir::Comparison;
use crate::syntax::ast::{Ast, Atom, Body, Clause, Expr, ExprKind};

/// The rules of the relations to replace. One that is read from a file or written must be stored.
pub(super) fn unstorable(ast: &Ast) -> Rules<'_> {
    let mut waiting: Rules<'_> =
        ast.inline.iter().map(|name| (name.text.as_str(), Vec::new())).collect();
    for name in ast.directives.iter().flat_map(|directive| &directive.relations) {
        waiting.remove(name.text.as_str());
    }
    for clause in &ast.clauses {
        for head in &clause.heads {
            if clause.is_subsumption {
                waiting.remove(head.relation.text.as_str());
            } else if let Some(rules) = waiting.get_mut(head.relation.text.as_str()) {
                rules.push((head, clause));
            }
        }
    }
    let mut found = Rules::new();
    loop {
        let more: Rules<'_> = waiting
            .extract_if(|_, rules| !rules.iter().all(|&(head, rule)| binds_all(head, rule, &found)))
            .collect();
        if more.is_empty() {
            return found;
        }
        found.extend(more);
    }
}

/// Whether a rule binds its head's variables without the atoms of `unstorable` relations.
fn binds_all(head: &Atom, rule: &Clause, unstorable: &Rules<'_>) -> bool {
    let mut bound = HashSet::new();
    if let Some(body) = &rule.body {
        bind(body, unstorable, &mut bound);
    }
    head.args.iter().all(|arg| is_known(arg, &bound))
}

fn bind<'a>(body: &'a Body, unstorable: &Rules<'_>, bound: &mut HashSet<&'a str>) {
    match body {
        Body::All(parts) => loop {
            let before: usize = bound.len();
            parts.iter().for_each(|part: &'a Body| bind(part, unstorable, bound));
            if bound.len() == before {
                break;
            }
        },
        Body::Any(parts) => {
            let after = parts.iter().map(|part: &'a Body| {
                let mut own: HashSet<&str> = bound.clone();
                bind(part, unstorable, &mut own);
                own
            });
            *bound = after.reduce(|a: HashSet<&str>, b: HashSet<&str>| &a & &b).unwrap_or_default();
        }
        Body::Atom(Atom { relation, args, .. }) => {
            let name: &str = &relation.text;
            let is_condition =
                fixplan_values::Functor::named(name).is_some_and(|it| it.is_condition());
            if !unstorable.contains_key(name) && !is_condition {
                args.iter().for_each(|arg: &'a Expr| bind_pattern(arg, bound));
            }
        }
        Body::Compare(Comparison::Equal, sides) => {
            for side in 0..2 {
                if is_known(&sides[1 - side], bound) {
                    bind_pattern(&sides[side], bound);
                }
            }
        }
        Body::Not(_) | Body::Compare(..) | Body::Truth(..) => {}
    }
}

fn bind_pattern<'a>(pattern: &'a Expr, bound: &mut HashSet<&'a str>) {
    match &pattern.kind {
        ExprKind::Variable(name) => _ = bound.insert(name),
        ExprKind::Record(_, fields) => fields.iter().for_each(|field| bind_pattern(field, bound)),
        _ => {}
    }
}

fn is_known(expr: &Expr, bound: &HashSet<&str>) -> bool {
    let mut known = true;
    match &expr.kind {
        ExprKind::Variable(name) => known = bound.contains(name.as_str()),
        ExprKind::Wildcard => known = false,
        ExprKind::Aggregate(_) => {}
        kind => kind.for_each_child(&mut |child: &Expr| known &= is_known(child, bound)),
    }
    known
}
