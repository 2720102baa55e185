//! Weights, subsumption, lattices, `eqrel`, `choice-domain` and `.limitsize`.

pub(super) mod lattice;
mod qualifiers;
mod subsumption;
mod weights;

pub(super) use self::weights::fold_of;
use super::Context;
use crate::ir::{MergePolicy, Program, RelId, Relation};
use crate::source::Span;
use crate::syntax::ast::{Ast, Clause, Name};

/// Checks a clause that is not a fact of constants.
pub(super) fn add_clause(clause: &Clause, cx: &mut Context) {
    if clause.is_subsumption {
        subsumption::add_clause(clause, cx);
    } else {
        let plain = weights::without_folds(clause, cx);
        cx.add_clause(plain.as_ref().unwrap_or(clause));
    }
}

/// Gives each relation its [`MergePolicy`], and the rules that go with it.
pub(super) fn attach(ast: &Ast, program: &mut Program, cx: &mut Context) {
    qualifiers::attach(ast, program, cx);
    weights::attach(ast, program, cx);
    subsumption::attach(program, cx);
    lattice::attach(program, cx);
    for (relation, rules) in RelId::enumerate(program.rules_by_head()) {
        let Relation { merge, span, .. } = &program.relations[relation];
        if rules.is_empty() && merge.drops_rows() {
            program.rules.push(program.copy_rule(relation, relation, *span));
        }
    }
}

/// The relation of a name. Another check reports one that is unknown.
fn find(name: &Name, cx: &Context) -> Option<RelId> {
    cx.schema.find(name, &mut Vec::new())
}

/// Whether a relation is still free to take a `feature`. If not, reports that.
fn is_free(relation: &Relation, feature: &str, span: Span, cx: &mut Context) -> bool {
    let other = match &relation.merge {
        MergePolicy { is_equivalence: true, .. } => "`eqrel`",
        MergePolicy { weight: Some(_), .. } => "a weight in its heads",
        MergePolicy { choices, .. } if !choices.is_empty() => "a choice domain",
        _ => return true,
    };
    let message = format!("`{}` cannot have both {other} and {feature}", relation.name);
    cx.error(message, span, "derive a second relation from this one, and give each one of them");
    false
}
