//! The messages for arguments that built-in functors refuse.

use fixplan_compiler::diagnostic::{Diagnostic, Severity};
use fixplan_compiler::ir::{self, Constant, Expr, Functor, Operator};
use fixplan_compiler::rewrite::Fault;
use fixplan_compiler::source::Sources;
use fixplan_runtime::functors::{Flaw, check_pattern};

use super::expressions;
use crate::Error;

const SIMPLER_PATTERN: &str = "write it with no back-reference, no very large count, and no \
    look-ahead after a group or a repetition; two conditions, or `!match`, can often say the same";

/// A warning for each constant pattern that is invalid. Fails if one is valid but cannot be used.
pub(crate) fn check_patterns(
    program: &ir::Program,
    sources: &Sources,
) -> Result<Vec<Diagnostic>, Error> {
    let flawed = |part: &Expr| -> Option<Diagnostic> {
        let Expr::Apply { op: Operator::Functor(Functor::Match), args, span, .. } = part else {
            return None;
        };
        let Expr::Const(Constant::Symbol(pattern)) = &args[0] else { return None };
        Some(match check_pattern(pattern).err()? {
            Flaw::Invalid => Diagnostic::warning("this pattern is no regular expression", *span)
                .with_help("as it is, neither `match` nor `!match` ever holds; check its brackets and braces"),
            Flaw::Unsupported => Diagnostic::error("this pattern is not supported", *span).with_help(SIMPLER_PATTERN),
        })
    };
    let mut found: Vec<Diagnostic> = expressions(program).into_iter().filter_map(flawed).collect();
    found.dedup_by_key(|one| one.span);
    if found.iter().any(|one| one.severity == Severity::Error) {
        return Err(Error::in_program(&found, sources));
    }
    Ok(found)
}

/// The error for a functor that was given a symbol that it refuses.
pub(crate) fn bad_argument(functor: Functor, fault: &Fault, sources: &Sources) -> Error {
    let (given, help) = match functor {
        Functor::Parse(ty) => (
            format!("a symbol that is no `{}`", ty.name()),
            "rule that out anywhere in the same body, with a guard such as `match(\"-?[0-9]+\", x)`",
        ),
        _ => ("a pattern that is not supported".to_owned(), SIMPLER_PATTERN),
    };
    let message =
        format!("`{}` is given {given} in a rule for `{}`", functor.spelling(), fault.head);
    Error::in_program(&[Diagnostic::error(message, fault.division).with_help(help)], sources)
}
