//! The errors for a zero divisor, or an argument that a built-in refuses, which rules have found.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::ir::Functor;
use fixplan_compiler::rewrite::Fault;
use fixplan_compiler::source::Sources;

use crate::{Error, Evaluator};

/// The help for a pattern that is valid, but cannot be matched in linear time.
pub const SIMPLER_PATTERN: &str = "write it with no back-reference, no very large count, and no \
    look-ahead after a group or a repetition; two conditions, or `!match`, can often say the same";

impl Evaluator<'_> {
    /// Fails if a stratum that has just run found one.
    pub(crate) fn check_faults(&self, faults: &[Fault], stratum: &Stratum) -> Result<(), Error> {
        let is_found = |fault: &&Fault| {
            stratum.has(fault.relation) && !self.data.relations[fault.relation].is_empty()
        };
        faults.iter().find(is_found).map_or(Ok(()), |it| Err(error_of(it, self.context.sources)))
    }
}

/// The error for a fault whose relation has a row.
pub fn error_of(fault: &Fault, sources: &Sources) -> Error {
    let error = |what: String| {
        Diagnostic::error(format!("{what} in a rule for `{}`", fault.head), fault.division)
    };
    let guard = |such: &str| {
        format!("rule that out anywhere in the same body, with a guard such as `{such}`")
    };
    let diagnostic = match fault.functor {
        None => error("division by zero".to_owned())
            .with_label("the divisor is 0 for some tuples")
            .with_help(guard("divisor != 0")),
        Some(functor @ Functor::Parse(ty)) => {
            error(format!("`{}` is given a symbol that is no `{}`", functor.spelling(), ty.name()))
                .with_help(guard("match(\"-?[0-9]+\", x)"))
        }
        Some(Functor::ToTime) => error("`to_time` is given a symbol that is no date".to_owned())
            .with_label("it takes ISO 8601, such as 2026-03-01 or 2026-03-01T23:30:00+02:00")
            .with_help(guard("x != \"\"")),
        Some(Functor::FormatTime) => error("`format_time` is given a wrong pattern".to_owned())
            .with_help(
                "use those of `strftime`, such as %Y, %m, %d, %H, %M and %S, and %% for a `%`",
            ),
        Some(functor) => {
            error(format!("`{}` is given a pattern that is not supported", functor.spelling()))
                .with_help(SIMPLER_PATTERN)
        }
    };
    Error::in_program(&[diagnostic], sources)
}
