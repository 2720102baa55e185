//! Warnings about rules that are valid, but are probably not what was meant or will run long.

mod allow;
mod endless;
mod growth;
mod lonely;
mod product;
mod single;

pub use self::allow::unless_allowed;
use crate::diagnostic::{Diagnostic, tidy};
use crate::ir::{Origin, Program, Rule};
use crate::source::Sources;

/// The warnings for a checked program, sorted by place. A goal asks for what it asks for, and gets
/// none.
pub fn lints(program: &Program, sources: &Sources) -> Vec<Diagnostic> {
    let mut found = endless::check(program);
    let single = single::single_rows(program);
    let is_users = |rule: &&Rule| program.relations[rule.head.relation].origin == Origin::User;
    for rule in program.rules.iter().filter(is_users) {
        found.extend(lonely::check(rule, sources));
        found.extend(product::check(rule, program, &single));
    }
    tidy(&mut found);
    found
}
