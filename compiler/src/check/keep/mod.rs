//! Weights, subsumption, `eqrel`, `choice-domain` and `.limitsize`.

use super::Context;
use crate::ir::Program;
use crate::source::Span;
use crate::syntax::ast::{Ast, Clause, DirectiveKind, Name};

/// Checks a clause that is not a fact of constants.
pub(super) fn add_clause(clause: &Clause, cx: &mut Context) {
    if clause.is_subsumption {
        return refuse("subsumption rules", clause.span, cx);
    }
    cx.add_clause(clause);
}

/// Checks the qualifiers and limits.
pub(super) fn attach(ast: &Ast, _: &mut Program, cx: &mut Context) {
    for decl in &ast.relations {
        decl.eqrel.iter().for_each(|&span: &Span| refuse("`eqrel` relations", span, cx));
        for Name { span, .. } in decl.choices.iter().flatten() {
            refuse("choice domains", *span, cx);
        }
    }
    for directive in &ast.directives {
        if directive.kind == DirectiveKind::LimitSize {
            refuse("size limits", directive.span, cx);
        }
    }
}

fn refuse(feature: &str, span: Span, cx: &mut Context) {
    cx.error(format!("{feature} are not supported"), span, "use plain rules");
}
