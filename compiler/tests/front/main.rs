//! Tests of parsing and checking, through the public API.

mod disjunctions;
mod host;
mod leniency;
mod lints;
mod lowering;
mod messages;
mod robustness;
mod show;
mod strata;

use fixplan_compiler::check::{Checked, check_sources};
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::Program;
use fixplan_compiler::source::Sources;

fn check(text: &str, goal: Option<&str>) -> (Sources, Result<Checked, Vec<Diagnostic>>) {
    let mut sources = Sources::default();
    let program = sources.add("test.dl", text);
    let goal = goal.map(|goal| sources.add("goal", goal));
    let outcome = check_sources(&sources, program, goal);
    (sources, outcome)
}

fn render(sources: &Sources, diagnostics: &[Diagnostic]) -> String {
    diagnostics.iter().map(|one| one.render(sources, false) + "\n\n").collect()
}

fn accept(text: &str, goal: Option<&str>) -> Program {
    let (sources, outcome) = check(text, goal);
    outcome.unwrap_or_else(|errors| panic!("{}", render(&sources, &errors))).program
}

fn messages(text: &str) -> Vec<String> {
    let errors = check(text, None).1.map(|_| ()).expect_err("the program should be refused");
    errors.into_iter().map(|error| error.message).collect()
}
