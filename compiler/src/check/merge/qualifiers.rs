//! `eqrel`, `choice-domain` and `.limitsize`.

use super::super::Context;
use super::{find, is_free};
use crate::diagnostic::suggest;
use crate::ir::{Atom, Literal, Program, RelId, Rule, Term, VarId, Variable};
use crate::source::Span;
use crate::syntax::ast::{Ast, Differences, Directive, DirectiveKind, Name, RelationDecl};

pub(super) fn attach(ast: &Ast, program: &mut Program, cx: &mut Context) {
    for decl in &ast.relations {
        if decl.eqrel.is_none() && decl.choices.is_empty() {
            continue;
        }
        let choices: Vec<Vec<usize>> =
            decl.choices.iter().map(|names| columns(names, decl, cx)).collect();
        for name in &decl.names {
            // A second declaration of a name has been reported, and may have other columns.
            let is_first = |id: &RelId| program.relations[*id].span == name.span;
            let Some(id) = find(name, cx).filter(is_first) else { continue };
            let merge = &mut program.relations[id].merge;
            merge.choices.clone_from(&choices);
            merge.chooses_shallow =
                !choices.is_empty() && ast.differences == Differences::FollowSouffle;
            if let Some(span) = decl.eqrel {
                add_equivalence(program, id, span, cx);
            }
        }
    }
    for directive in &ast.directives {
        if directive.kind == DirectiveKind::LimitSize {
            let limit = limit(directive, cx);
            for name in &directive.relations {
                if let Some(id) = cx.schema.find(name, &mut cx.diagnostics) {
                    program.relations[id].merge.limit = limit;
                }
            }
        }
    }
}

/// The places of the columns of a choice domain.
fn columns(names: &[Name], decl: &RelationDecl, cx: &mut Context) -> Vec<usize> {
    let declared = || decl.columns.iter().map(|column| column.name.text.as_str());
    let place = |Name { text, span }: &Name| {
        let found = declared().position(|column| column == text);
        if found.is_none() {
            let message = format!("`{}` has no column `{text}`", decl.names[0].text);
            cx.error(message, *span, suggest(text, declared(), "name columns of this `.decl`"));
        }
        found
    };
    names.iter().filter_map(place).collect()
}

/// Adds symmetry and transitivity as rules. Reflexivity follows from them.
fn add_equivalence(program: &mut Program, relation: RelId, span: Span, cx: &mut Context) {
    let of = &mut program.relations[relation];
    let ty = match &of.columns[..] {
        [left, right] if left.ty == right.ty => left.ty,
        _ => {
            let message =
                format!("`{}` is an `eqrel`, so it needs two columns of one type", of.name);
            return cx.error(message, span, "change its columns, or remove `eqrel`");
        }
    };
    of.merge.is_equivalence = is_free(of, "`eqrel`", span, cx);
    let pair = |vars: [VarId; 2]| Atom { relation, args: vars.map(Term::Var).into() };
    let rule = |head: [VarId; 2], body: &[[VarId; 2]]| Rule {
        head: pair(head),
        body: body.iter().copied().map(pair).map(Literal::Atom).collect(),
        variables: ["x", "y", "z"].map(|name| Variable { name: name.to_owned(), ty }).into(),
        span,
    };
    let [x, y, z] = [0, 1, 2].map(VarId::new);
    program.rules.extend([rule([y, x], &[[x, y]]), rule([x, z], &[[x, y], [y, z]])]);
}

fn limit(directive: &Directive, cx: &mut Context) -> Option<u64> {
    let (message, span) = match directive.options.iter().rfind(|(key, _)| key.text == "n") {
        Some((_, value)) => match value.text.parse() {
            Ok(limit) => return Some(limit),
            Err(_) => (format!("`{}` is not a number of rows", value.text), value.span),
        },
        None => ("`.limitsize` takes the one option `n`".to_owned(), directive.span),
    };
    cx.error(message, span, "the form is `.limitsize r(n=1000)`");
    None
}
