//! `autoinc()` as a function: of its place, and of the instance of the body that it numbers.
//!
//! It then gives the same number wherever a plan or a proof evaluates it, and however often.

use super::{Context, Stratum, strata};
use crate::ir::{
    Constant, Expr, Functor, Literal, Operator, Program, Rule, Term, VarId, evaluable,
};
use crate::source::Span;

pub(super) fn attach(program: &mut Program, cx: &mut Context) {
    if !program.rules.iter().flat_map(|rule| &rule.body).any(Literal::counts) {
        return;
    }
    let strata = strata(program).unwrap_or_default();
    let mut sites = 0;
    for place in 0..program.rules.len() {
        let rule = &program.rules[place];
        let Some(span) = rule.body.iter().find_map(first_counter) else { continue };
        let is_recursive = |stratum: &Stratum| {
            stratum.rules.contains(&place)
                && rule.body_atoms().any(|atom| stratum.relations.contains(&atom.relation))
        };
        let is_nested = |it: &Literal| it.counts() && it.result().is_some();
        let help = "derive the rows first, and number them in a rule of its own";
        if strata.iter().any(is_recursive) {
            cx.error("`autoinc()` cannot stand in a recursive rule", span, help);
        } else if rule.body.iter().any(is_nested) {
            cx.error("`autoinc()` cannot stand in an aggregate or a range", span, help);
        } else {
            let mut rule = rule.clone();
            name_wildcards(&mut rule, program);
            give_arguments(&mut rule, &mut sites);
            program.rules[place] = rule;
        }
    }
}

fn first_counter(literal: &Literal) -> Option<Span> {
    let mut found = None;
    literal.walk_expressions(&mut |part: &Expr| {
        if let Expr::Apply { op: Operator::Functor(Functor::Counter), span, .. } = part {
            found.get_or_insert(*span);
        }
    });
    found
}

impl Literal {
    /// Whether it holds an `autoinc()`.
    pub(crate) fn counts(&self) -> bool {
        first_counter(self).is_some()
    }
}

/// Rows that differ only under a `_` are numbered apart.
fn name_wildcards(rule: &mut Rule, program: &Program) {
    let mut body = std::mem::take(&mut rule.body);
    for literal in &mut body {
        let Literal::Atom(atom) = literal else { continue };
        for (arg, column) in atom.args.iter_mut().zip(&program.relations[atom.relation].columns) {
            if *arg == Term::Any {
                *arg = Term::Var(rule.add_variable("_any", column.ty));
            }
        }
    }
    rule.body = body;
}

fn give_arguments(rule: &mut Rule, sites: &mut i64) {
    let mut bound = vec![false; rule.variables.len()];
    evaluable(rule.body.iter().filter(|literal| !literal.counts()), &mut bound);
    let mut open = Vec::new();
    for literal in &mut rule.body {
        if let Literal::Compare { left, right, .. } = literal {
            open.extend([left, right]);
        }
    }
    // A pattern may hold one counter twice.
    let mut seen = Vec::new();
    while let Some(expr) = open.pop() {
        match expr {
            Expr::Apply { op: Operator::Functor(Functor::Counter), args, span, .. } => {
                let site = seen.iter().position(|it| it == span).unwrap_or(seen.len());
                seen.push(*span);
                args.push(Expr::Const(Constant::Number(*sites + site as i64)));
                args.extend(VarId::all(bound.len()).filter(|&var| bound[var]).map(Expr::Var));
            }
            Expr::Apply { args, .. } => open.extend(args),
            _ => {}
        }
    }
    *sites += seen.len() as i64;
}
