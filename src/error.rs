//! What can go wrong.

use std::fmt;

use fixplan_compiler::diagnostic;
use fixplan_compiler::source::Sources;
use fixplan_formats::FactError;

use crate::engine;

/// A failure. It prints as the whole message, with the place and what to do.
///
/// ```
/// let error = fixplan::Database::new().load("path(x, y) :- edge(x, _).").unwrap_err();
/// assert!(error.to_string().contains("<rules>:1:9"));
/// ```
#[derive(Clone)]
pub struct Error(pub(crate) engine::Error);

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

/// One message of an [`Error`], or one of a [program's warnings](crate::Program::diagnostics).
///
/// ```
/// let error = fixplan::Database::new().load("path(x, y) :- edge(x, _).").unwrap_err();
/// let diagnostic = error.diagnostics().next().expect("there is always one");
/// assert_eq!(diagnostic.severity, fixplan::Severity::Error);
/// let span = diagnostic.span.expect("it is in the rules");
/// assert_eq!((span.file, span.line, span.column, span.end_column), ("<rules>", 1, 9, 10));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic<'a> {
    /// How grave it is.
    pub severity: Severity,
    /// What is wrong. With no span it may have several lines.
    pub message: &'a str,
    /// What to do, if that is said apart.
    pub help: Option<&'a str>,
    /// Where, if it is in rules or a goal.
    pub span: Option<Span<'a>>,
}

/// How grave a [`Diagnostic`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// It made the call fail.
    Error,
    /// It stops nothing.
    Warning,
}

/// The stretch of a text that a [`Diagnostic`] points at. Lines and columns count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Span<'a> {
    /// The file's path, or a name such as `<rules>` or `<goal>`.
    pub file: &'a str,
    /// The line of its first character.
    pub line: usize,
    /// That character's place in the line.
    pub column: usize,
    /// The line where it ends.
    pub end_line: usize,
    /// The place just after its last character.
    pub end_column: usize,
}

/// Each kind, with the engine's name for it.
const KINDS: [(ErrorKind, engine::ErrorKind); 5] = [
    (ErrorKind::Program, engine::ErrorKind::Program),
    (ErrorKind::Data, engine::ErrorKind::Data),
    (ErrorKind::Io, engine::ErrorKind::Io),
    (ErrorKind::Limit, engine::ErrorKind::Limit),
    (ErrorKind::Cancelled, engine::ErrorKind::Cancelled),
];

impl<'a> Diagnostic<'a> {
    pub(crate) fn of(report: &'a engine::Report) -> Self {
        Self {
            severity: match report.severity {
                diagnostic::Severity::Error => Severity::Error,
                diagnostic::Severity::Warning => Severity::Warning,
            },
            message: &report.message,
            help: report.help.as_deref(),
            span: report.place.as_ref().map(Span::of),
        }
    }
}

impl<'a> Span<'a> {
    pub(crate) fn of(engine::Place { file, start, end }: &'a engine::Place) -> Self {
        Self { file, line: start.0, column: start.1, end_line: end.0, end_column: end.1 }
    }
}

impl Error {
    /// Its sort.
    pub fn kind(&self) -> ErrorKind {
        KINDS[self.0.kind as usize].0
    }

    /// What it prints, as data: one or more messages, in the order of their places.
    pub fn diagnostics(&self) -> impl ExactSizeIterator<Item = Diagnostic<'_>> {
        self.0.reports.iter().map(Diagnostic::of)
    }

    pub(crate) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self(engine::Error::new(KINDS[kind as usize].1, message))
    }

    /// With a message that is whole already.
    #[cfg(feature = "cluster")]
    pub(crate) fn verbatim(kind: ErrorKind, message: String) -> Self {
        Self(engine::Error::verbatim(KINDS[kind as usize].1, message))
    }

    pub(crate) fn in_program(diagnostics: &[diagnostic::Diagnostic], sources: &Sources) -> Self {
        Self(engine::Error::in_program(diagnostics, sources))
    }

    pub(crate) fn in_facts(cause: FactError) -> Self {
        Self::new(ErrorKind::Data, cause)
    }
}

#[doc(hidden)]
impl From<engine::Error> for Error {
    fn from(error: engine::Error) -> Self {
        Self(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.0.text)
    }
}

/// As `Display`, so that `unwrap` and a `main` that returns the error show the source lines.
impl fmt::Debug for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl std::error::Error for Error {}
