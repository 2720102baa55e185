//! The parts of the language whose results would depend on how the work is shared out.

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{Expr, Functor, Operator, Program, RelId, Type};
use fixplan_compiler::source::Span;

/// An error for each feature that the `roots` need and a cluster cannot run, at its first use.
pub fn refusals(program: &Program, roots: &[RelId]) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    let mut features = Vec::new();
    let mut refuse = |feature: &'static str, why: &str, span: Span| {
        if !features.contains(&feature) {
            features.push(feature);
            let error = Diagnostic::error(format!("a cluster cannot run {feature}"), span);
            found.push(error.with_label(why).with_help("run this program on one process"));
        }
    };
    let needed = program.needed_for(roots);
    for relation in RelId::all(needed.len()).filter(|&id| needed[id]) {
        let of = &program.relations[relation];
        if !of.merge.choices.is_empty() {
            let why = "which rows it keeps depends on the order of the work";
            refuse("`choice-domain`", why, of.span);
        }
        if !of.merge.lattice.is_empty() {
            refuse("`.lattice`", "its rows are joined in one process", of.span);
        }
        for port in &of.inputs {
            if port.standard_stream {
                refuse("`IO=stdin`", "every process must be able to read the facts", port.span);
            }
        }
    }
    let mut calls = Vec::new();
    for rule in &program.rules {
        let mut note = |part| calls.push((rule, part));
        rule.body.iter().for_each(|literal| literal.walk_expressions(&mut note));
    }
    let is_made = |ty: Type| calls.iter().any(|&(_, part)| makes(part, ty));
    let growing: Vec<Type> =
        [Type::Symbol, Type::Record].into_iter().filter(|&ty| is_made(ty)).collect();
    for &(rule, part) in &calls {
        if let Expr::Apply { op: Operator::Call(function), span, .. } = part
            && program.externals.iter().any(|it| it.is_fold && it.function == *function)
        {
            refuse("user-defined aggregates", "their values are folded in one process", *span);
        }
        let Expr::Apply { op: Operator::Functor(functor), args, span, .. } = part else { continue };
        match *functor {
            Functor::Counter => refuse("`autoinc`", "each process would count for itself", *span),
            Functor::Reinterpret(to)
                if growing.contains(&to) || growing.contains(&args[0].ty(&rule.variables)) =>
            {
                let why = "each process numbers the values that rules make in its own way";
                refuse("`ord` or `as` on symbols or records that rules make", why, *span);
            }
            _ => {}
        }
    }
    found
}

/// Whether an expression can give a symbol or a record that was not there before.
fn makes(expr: &Expr, made: Type) -> bool {
    let Expr::Apply { op, ty, .. } = expr else { return false };
    *ty == made
        && match op {
            Operator::Functor(functor) => {
                !matches!(functor, Functor::Field | Functor::Reinterpret(_))
            }
            _ => matches!(op, Operator::Call(_)),
        }
}
