//! What a program's functors need beyond the compiler's checks: code, and arguments that they take.

mod arguments;
#[cfg(feature = "jit")]
mod call;
mod link;

use fixplan_compiler::ir::{self, Expr};

pub(super) use self::arguments::check_patterns;
pub use self::link::Linkage;
pub(crate) use self::link::linked;

/// Every expression of the rules, and every part of those.
fn expressions(program: &ir::Program) -> Vec<&Expr> {
    let mut found = Vec::new();
    let literals = program.rules.iter().flat_map(|rule| &rule.body);
    literals.for_each(|literal| literal.walk_expressions(&mut |part| found.push(part)));
    found
}
