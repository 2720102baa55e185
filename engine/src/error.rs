//! What can go wrong.

use std::fmt;

use fixplan_compiler::diagnostic::{Diagnostic, Severity};
use fixplan_compiler::limits::MAX_ERRORS;
use fixplan_compiler::source::{Sources, Span};
use fixplan_runtime::dictionary::{MOST_IDS, TooManyValues};

/// A failure.
#[derive(Clone, Debug)]
pub struct Error {
    /// Its sort.
    pub kind: ErrorKind,
    /// All of it, as a user reads it.
    pub text: String,
    /// The same as data. There is at least one.
    pub reports: Vec<Report>,
    /// Whether it names the process of a cluster that first met it.
    pub is_attributed: bool,
}

/// The sorts of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// A mistake in the rules.
    Program,
    /// Rows or arguments that do not fit.
    Data,
    /// A file that cannot be read or written.
    Io,
    /// More than the budgets or the machine can give.
    Limit,
    /// The caller stopped it.
    Cancelled,
}

/// One message of an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Report {
    /// Error or warning.
    pub severity: Severity,
    /// What is wrong.
    pub message: String,
    /// What to do.
    pub help: Option<String>,
    /// Where, if it is in a text.
    pub place: Option<Place>,
}

/// A stretch of a text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    /// The text's name.
    pub file: String,
    /// The line and column of its first character, from 1.
    pub start: (usize, usize),
    /// Those just after its last.
    pub end: (usize, usize),
}

impl Error {
    /// One with no place.
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self::verbatim(kind, format!("error: {message}"))
    }

    /// The same, from a text that is whole already.
    pub fn verbatim(kind: ErrorKind, text: String) -> Self {
        let message = text.strip_prefix("error: ").unwrap_or(&text).to_owned();
        let report = Report { severity: Severity::Error, message, help: None, place: None };
        Self { kind, text, reports: vec![report], is_attributed: false }
    }

    /// Mistakes in the rules.
    pub fn in_program(diagnostics: &[Diagnostic], sources: &Sources) -> Self {
        let shown = &diagnostics[..diagnostics.len().min(MAX_ERRORS)];
        let mut texts: Vec<String> = shown.iter().map(|it| it.render(sources, false)).collect();
        if diagnostics.len() > MAX_ERRORS {
            texts.push(format!("note: only the first {MAX_ERRORS} errors are shown"));
        }
        Self {
            kind: ErrorKind::Program,
            text: texts.join("\n\n"),
            reports: shown.iter().map(|it| Report::of(it, sources)).collect(),
            is_attributed: false,
        }
    }

    /// A domain is full.
    pub fn too_many_values(_: TooManyValues) -> Self {
        let what = "columns that join with each other hold more than";
        Self::new(ErrorKind::Limit, format_args!("{what} {MOST_IDS} different values"))
    }
}

impl Report {
    /// A diagnostic that needs its sources no more.
    pub fn of(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let Diagnostic { severity, message, help, span, .. } = diagnostic.clone();
        Self { severity, message, help, place: Some(Place::of(span, sources)) }
    }
}

impl Place {
    /// Where the user wrote what a span covers.
    pub fn of(span: Span, sources: &Sources) -> Self {
        let span = sources.origin(span);
        Self {
            file: sources.get(span.file).name.clone(),
            start: sources.line_and_column(span),
            end: sources.line_and_column(Span { start: span.end, ..span }),
        }
    }
}
