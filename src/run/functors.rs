//! The code of the `.functor`s that a run calls.

use std::sync::Arc;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{self, Expr, External, Operator};
use fixplan_values::HostFunction;
use fixplan_values::fold::items;

use super::CheckedProgram;
use crate::Error;

/// The code of each of a program's functions, which start with the `given` ones. Those with none are never called: see
/// [`CheckedProgram::check_links`].
pub(super) fn linked(program: &ir::Program, given: &[Arc<HostFunction>]) -> Vec<Arc<HostFunction>> {
    let absent: Arc<HostFunction> = Arc::new(Box::new(|_, _| None));
    let mut functions = given.to_vec();
    functions.resize(program.functions.len(), absent);
    for External { function, code, is_fold, .. } in &program.externals {
        if let Some(code) = code.get() {
            let code = Arc::clone(code).downcast().expect("`link` put it there");
            functions[*function] = if *is_fold { folding(code) } else { code };
        }
    }
    functions
}

/// A user-defined aggregate, on its first value and the list of what it aggregates.
fn folding(step: Arc<HostFunction>) -> Arc<HostFunction> {
    Arc::new(Box::new(move |args, symbols| {
        items(args[1], symbols).try_fold(args[0], |total, item| {
            step(&[total, symbols.records.unpack(item)?[1]], symbols)
        })
    }))
}

impl CheckedProgram {
    /// Fails if a result needs a functor that has no code.
    pub(crate) fn check_links(&self) -> Result<(), Error> {
        let program = &self.prepared.program;
        let calls = expressions(program).into_iter().filter_map(|part| match part {
            Expr::Apply { op: Operator::Call(function), .. } => Some(function),
            _ => None,
        });
        let joins = (program.rules.iter())
            .flat_map(|rule| &program.relations[rule.head.relation].merge.lattice);
        let needed: std::collections::HashSet<&usize> = calls.chain(joins).collect();
        let mut errors = Vec::new();
        for External { function, span, code, .. } in &program.externals {
            if code.get().is_none() && needed.contains(function) {
                let name = program.functions[*function].trim_start_matches('@');
                let help = "name one with `-l NAME` and its folder with `-L FOLDER` or in LD_LIBRARY_PATH, which an executable searches too; in C++, declare the function `extern \"C\"`";
                let message = format!("no library has the functor `{name}`");
                errors.push(Diagnostic::error(message, *span).with_help(help));
            }
        }
        errors.sort_by_key(|error| error.span);
        errors.dedup_by_key(|error| error.span);
        if errors.is_empty() { Ok(()) } else { Err(Error::in_program(&errors, &self.sources)) }
    }
}

/// Every expression of the rules, and every part of those.
pub(crate) fn expressions(program: &ir::Program) -> Vec<&Expr> {
    let mut found = Vec::new();
    let literals = program.rules.iter().flat_map(|rule| &rule.body);
    literals.for_each(|literal| literal.walk_expressions(&mut |part| found.push(part)));
    found
}
