//! What the targets for programs ask of a front end's result.

use fixplan_compiler::check::{lints, strata};
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::{Program, Rule};
use fixplan_compiler::source::Sources;

/// Accepted rules are stratified, and can be printed and linted.
pub fn accepted(program: &Program, warnings: &[Diagnostic], sources: &Sources) {
    assert!(strata(program).is_ok(), "accepted rules are not stratified");
    assert!(program.rules.iter().all(|rule: &Rule| rule.text(program).ends_with('.')));
    for warning in warnings.iter().chain(&lints(program, sources)) {
        assert!(warning.render(sources, false).starts_with("warning"));
    }
}

/// A refusal has a reason, and each reason has a place.
pub fn refused(errors: &[Diagnostic], sources: &Sources) {
    assert!(!errors.is_empty(), "a refusal has no reason");
    for error in errors {
        let message: String = error.render(sources, false);
        assert!(message.contains("-->"), "no place in {message}");
    }
}
