//! Puts arguments that name their columns, as in `pkg(size: s)`, in the declared order.

use std::collections::HashMap;

use super::ast::{Ast, Atom, Clause, ColumnDecl, Expr, ExprKind, Goal, Name};
use crate::diagnostic::{Diagnostic, suggest};

/// The same program and goal with every argument in its place, unless they are already.
pub(crate) fn with_columns_in_place(
    ast: &Ast,
    goal: Option<&Goal>,
    errors: &mut Vec<Diagnostic>,
) -> Option<(Ast, Option<Goal>)> {
    let (mut goal, mut names_columns) = (goal.cloned(), ast.names_columns);
    if let Some(goal) = &mut goal {
        goal.body.for_each_atom(&mut |atom| names_columns |= !atom.columns.is_empty());
    }
    let mut ast = names_columns.then(|| Ast { names_columns, ..ast.clone() })?;
    put_in_place(&mut ast, goal.as_mut(), errors);
    Some((ast, goal))
}

/// An atom whose relation has no declaration yet stays as it is. One with an error becomes a gap.
pub(super) fn put_in_place(ast: &mut Ast, goal: Option<&mut Goal>, errors: &mut Vec<Diagnostic>) {
    let Ast { relations, clauses, goals, gaps, names_columns: waits @ true, .. } = ast else {
        return;
    };
    let declared: HashMap<&str, &[ColumnDecl]> = (relations.iter())
        .flat_map(|decl| decl.names.iter().map(|name| (&*name.text, &*decl.columns)))
        .collect();
    *waits = false;
    let mut place = |atom: &mut Atom, is_head: bool| match declared.get(&*atom.relation.text) {
        _ if atom.columns.is_empty() => {}
        None => *waits = true,
        Some(columns) => {
            if let Err(error) = arrange(atom, columns, is_head) {
                errors.push(*error);
                atom.relation.text = format!("#{}", atom.span.start);
                gaps.declared.insert(atom.relation.text.clone());
            }
            atom.columns.clear();
        }
    };
    for Clause { heads, body, is_subsumption, .. } in clauses {
        for head in heads {
            place(head, !*is_subsumption);
            head.args.iter_mut().for_each(|arg| arg.for_each_atom(&mut |it| place(it, false)));
        }
        body.iter_mut().for_each(|body| body.for_each_atom(&mut |it| place(it, false)));
    }
    for goal in goals.iter_mut().chain(goal) {
        goal.body.for_each_atom(&mut |it| place(it, false));
    }
}

fn arrange(atom: &mut Atom, columns: &[ColumnDecl], is_head: bool) -> Result<(), Box<Diagnostic>> {
    let relation = &atom.relation.text;
    let names = || columns.iter().map(|column| column.name.text.trim_start_matches('?'));
    let mut placed: Vec<Option<Expr>> = vec![None; columns.len()];
    for (Name { text, span }, arg) in atom.columns.iter().zip(&atom.args) {
        let exact = columns.iter().position(|column| column.name.text == *text);
        let Some(place) = exact.or_else(|| names().position(|name| name == text)) else {
            let all = format!("its columns are {}", Vec::from_iter(names()).join(", "));
            let error = Diagnostic::error(format!("`{relation}` has no column `{text}`"), *span);
            return Err(error.with_help(suggest(text, names(), all)).into());
        };
        if placed[place].replace(arg.clone()).is_some() {
            let error = Diagnostic::error(format!("the column `{text}` is given twice"), *span);
            return Err(error.with_help("give it once, and compare its value in the body").into());
        }
    }
    if is_head && let Some((name, _)) = names().zip(&placed).find(|(_, arg)| arg.is_none()) {
        let error = Diagnostic::error(format!("this head lacks the column `{name}`"), atom.span);
        return Err(error.with_help(format!("a head gives all of them; add `{name}: ...`")).into());
    }
    let blank = || Expr::new(ExprKind::Wildcard, atom.relation.span);
    atom.args = placed.into_iter().map(|arg| arg.unwrap_or_else(blank)).collect();
    Ok(())
}
