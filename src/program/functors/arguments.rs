//! The messages for arguments that built-in functors refuse.

use fixplan_compiler::diagnostic::{Diagnostic, Severity};
use fixplan_compiler::ir::{self, Constant, Expr, Functor, Operator};
use fixplan_compiler::source::Sources;
use fixplan_values::builtins::{Flaw, check_pattern};

use crate::Error;
use crate::engine::SIMPLER_PATTERN;
use crate::run::expressions;

/// A warning for each constant pattern that is invalid. Fails if one is valid but cannot be used.
pub(crate) fn check_patterns(
    program: &ir::Program,
    sources: &Sources,
) -> Result<Vec<Diagnostic>, Error> {
    let flawed = |part: &Expr| -> Option<Diagnostic> {
        let Expr::Apply {
            op: Operator::Functor(Functor::Match | Functor::Capture),
            args,
            span,
            ..
        } = part
        else {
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
