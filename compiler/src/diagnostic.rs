//! Errors and warnings that point into a program, and how they are shown.

use std::collections::HashSet;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use crate::source::{Sources, Span};

/// A label at most this many lines from the primary one shares its excerpt.
const NEARBY_LINES: usize = 20;
/// More than fits on the screen after a label. The rest of a huge line would only take time.
const TRAILING_BYTES: usize = 1000;

/// Whether a diagnostic stops the program from running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    /// It does.
    Error,
    /// It does not.
    Warning,
}

/// The faults that a front end tells apart, to add advice of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The span is the name of a function that is not built in, and has no `@`.
    UnknownFunction,
    /// Two types differ, and the message calls one of them a symbol.
    SymbolMismatch,
    /// The span is a variable that nothing binds.
    Unbound,
}

/// A remark on a second place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    /// The place.
    pub span: Span,
    /// What it has to do with the fault.
    pub text: String,
}

/// What is wrong, where, and what to do about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// Error or warning.
    pub severity: Severity,
    /// Most have none.
    pub kind: Option<Kind>,
    /// What is wrong, in one line.
    pub message: String,
    /// Where.
    pub span: Span,
    /// Shown under [`Self::span`].
    pub label: Option<String>,
    /// Other places that bear on it.
    pub related: Vec<Label>,
    /// What to do.
    pub help: Option<String>,
    /// The name by which a comment [allows](crate::check::unless_allowed) this kind of warning.
    pub name: Option<&'static str>,
}

impl Diagnostic {
    /// An error with no labels and no help.
    pub fn error(message: impl Into<String>, span: Span) -> Self {
        let message: String = message.into();
        let (severity, kind) = (Severity::Error, None);
        Self { severity, kind, message, span, label: None, related: vec![], help: None, name: None }
    }

    /// A warning with no labels and no help.
    pub fn warning(message: impl Into<String>, span: Span) -> Self {
        Self { severity: Severity::Warning, ..Self::error(message, span) }
    }

    /// Lets the comment `// fixplan: allow(name)` silence a warning.
    pub fn named(self, name: &'static str) -> Self {
        Self { name: Some(name), ..self }
    }

    /// Sets the text under the primary span.
    pub fn with_label(self, text: impl Into<String>) -> Self {
        Self { label: Some(text.into()), ..self }
    }

    /// Adds a remark on another place.
    pub fn with_related(mut self, span: Span, text: impl Into<String>) -> Self {
        self.related.push(Label { span, text: text.into() });
        self
    }

    /// Says what to do.
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// The message with its file, line, column, source lines and help. It ends with no newline.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        self.render_as(level, sources, colour)
    }

    /// The same with no word for its severity, for a caller that puts its own in front.
    pub fn render_bare(&self, sources: &Sources) -> String {
        self.render_as(Level::ERROR.no_name(), sources, false)
    }

    fn render_as(&self, level: Level<'_>, sources: &Sources, colour: bool) -> String {
        let primary = sources.origin(self.span);
        let mut excerpts = vec![vec![(AnnotationKind::Primary, primary, self.label.as_deref())]];
        let related = self.related.iter().map(|one| (sources.origin(one.span), &*one.text));
        let in_macro = sources.definition(self.span).map(|span| (span, "in this macro"));
        for (span, text) in related.chain(in_macro) {
            let mark = (AnnotationKind::Context, span, Some(text));
            let distance = sources.line(span).abs_diff(sources.line(primary));
            if span.file == primary.file && distance <= NEARBY_LINES {
                excerpts[0].push(mark);
            } else {
                excerpts.push(vec![mark]);
            }
        }
        let group = Group::with_title(level.primary_title(&self.message))
            .elements(excerpts.iter().map(|marks| excerpt(sources, marks)))
            .elements(self.help.as_deref().map(|help| Level::HELP.message(help)));
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

type Mark<'a> = (AnnotationKind, Span, Option<&'a str>);

/// Only the lines around `marks`, so that rendering costs nothing for the rest of a long file.
fn excerpt<'a>(sources: &'a Sources, marks: &[Mark<'a>]) -> Snippet<'a, Annotation<'a>> {
    let first = marks[0].1;
    let whole = marks.iter().fold(first, |whole, (_, span, _)| Span {
        start: whole.start.min(span.start),
        end: whole.end.max(span.end),
        ..whole
    });
    let source = sources.get(first.file);
    let line = source.line_of(whole.start as usize);
    let start = source.line_range(line).start;
    let end = source.line_range(source.line_of(whole.end as usize)).end;
    let end = end.min(source.text.ceil_char_boundary(whole.end as usize + TRAILING_BYTES));
    let annotations = marks.iter().map(|&(kind, span, text)| {
        let bytes = span.range();
        kind.span(bytes.start.saturating_sub(start)..bytes.end.saturating_sub(start)).label(text)
    });
    Snippet::source(&source.text[start..end])
        .path(source.name.as_str())
        .line_start(line + 1)
        .annotations(annotations)
}

/// Sorts by place and keeps the first of those that say the same thing there. Warnings of one name
/// do, whichever instance of a component or alternative of a body they are about.
pub(crate) fn tidy(diagnostics: &mut Vec<Diagnostic>) {
    let mut seen = HashSet::new();
    diagnostics.retain(|one| seen.insert((one.span, one.name.unwrap_or(&one.message).to_owned())));
    diagnostics.sort_by_key(|one| one.span);
}

/// The candidate that `name` is most likely a slip for: one edit for every three characters, or
/// any change of case. The earliest wins a tie.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // These keep the search cheap in a generated program with thousands of names.
    const LONGEST: usize = 200;
    const MOST_TRIED: usize = 200;
    let lower = name.to_lowercase();
    let allowed = name.len() / 3;
    let own = letters(name);
    candidates
        .into_iter()
        .filter(|other| *other != name && other.len() <= LONGEST)
        .filter(|other| other.len().abs_diff(name.len()) <= allowed)
        .filter(|other| (letters(other) ^ own).count_ones() as usize <= 2 * allowed)
        .take(MOST_TRIED)
        .map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, other)| other)
}

/// The set of bytes in a name, without case. One edit changes at most two members.
fn letters(name: &str) -> u128 {
    name.bytes().fold(0, |set, byte| set | 1 << (byte.to_ascii_lowercase() % 128))
}

/// Help that names the [`nearest`] candidate, or else gives the advice in `otherwise`.
pub fn suggest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
    otherwise: impl Into<String>,
) -> String {
    match nearest(name, candidates) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => otherwise.into(),
    }
}
