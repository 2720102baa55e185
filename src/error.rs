//! What can go wrong.

use std::fmt;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::limits::MAX_ERRORS;
use fixplan_compiler::source::Sources;
use fixplan_runtime::dictionary::{MOST_IDS, TooManyValues};
use fixplan_runtime::facts::FactError;

/// A failure. It prints as the whole message, with the place and what to do.
///
/// ```
/// let error = fixplan::Database::new().load("path(x, y) :- edge(x, _).").unwrap_err();
/// assert!(error.to_string().contains("<rules>:1:9"));
/// ```
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The sorts of [`Error`].
///
/// ```
/// use fixplan::{Database, ErrorKind};
///
/// let mut db = Database::new();
/// db.load(".decl age(years: unsigned)")?;
/// assert_eq!(db.insert("age", [-1]).unwrap_err().kind(), ErrorKind::Data);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A mistake in the program, found by the checks or while it ran.
    Program,
    /// A fact file is missing or unreadable, or a row or an argument does not fit.
    Data,
    /// The program could not be read, or a result could not be written.
    Io,
    /// The run needs more than its budgets, fixplan or the machine can give.
    Limit,
    /// A [`Canceller`](crate::Canceller) or a [`Monitor`](crate::Monitor) stopped the call.
    Cancelled,
}

impl Error {
    /// Its sort.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: format!("error: {message}") }
    }

    pub(crate) fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    pub(crate) fn in_program(diagnostics: &[Diagnostic], sources: &Sources) -> Self {
        let mut rendered: Vec<String> = diagnostics
            .iter()
            .take(MAX_ERRORS)
            .map(|diagnostic| diagnostic.render(sources, false))
            .collect();
        if diagnostics.len() > MAX_ERRORS {
            rendered.push(format!("note: only the first {MAX_ERRORS} errors are shown"));
        }
        Self { kind: ErrorKind::Program, message: rendered.join("\n\n") }
    }
}

// These are functions and not `From`, which would make the other crates' types public API.
impl Error {
    pub(crate) fn in_facts(cause: FactError) -> Self {
        Self::new(ErrorKind::Data, cause)
    }

    pub(crate) fn too_many_values(_: TooManyValues) -> Self {
        Self::new(
            ErrorKind::Limit,
            format_args!(
                "columns that join with each other hold more than {MOST_IDS} different values"
            ),
        )
    }

    /// With a message that is whole already.
    pub(crate) fn verbatim(kind: ErrorKind, message: String) -> Self {
        Self { kind, message }
    }

    #[cfg(feature = "jit")]
    pub(crate) fn no_code(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Limit, cause)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

/// As `Display`, so that `unwrap` and a `main` that returns the error show the source lines.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
