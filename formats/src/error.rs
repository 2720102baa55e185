//! The error for a fact file, and how it prints.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use unicode_width::UnicodeWidthStr;

/// How many characters of a line are shown in the marked part, and on each side of it.
const SHOWN: usize = 40;

/// A fact file is missing or unreadable, or has a bad row.
///
/// It prints as several lines, without a leading `error:` or a final line end.
#[derive(Debug)]
pub struct FactError(Box<Report>);

#[derive(Debug)]
struct Report {
    path: PathBuf,
    message: String,
    excerpt: Option<Excerpt>,
    help: String,
}

/// A line of the file, ready to print, in three parts of which the middle one is marked.
#[derive(Debug)]
struct Excerpt {
    line: usize,
    column: usize,
    before: String,
    marked: String,
    after: String,
    label: String,
}

impl FactError {
    /// The file at fault, or for a missing one the first place where it was expected.
    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// The line and the character in it, both counted from 1, if one row is at fault.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.0.excerpt.as_ref().map(|excerpt| (excerpt.line, excerpt.column))
    }

    pub(super) fn new(path: &Path, message: String, help: impl Into<String>) -> Self {
        Self(Box::new(Report { path: path.to_owned(), message, excerpt: None, help: help.into() }))
    }

    /// Points at the bytes `marked` of a file's `text`, as far as they lie on one line.
    pub(super) fn at(mut self, text: &str, marked: Range<usize>, label: impl Into<String>) -> Self {
        let line = line_of(text, marked.start);
        let start = text[..marked.start].rfind(['\n', '\r']).map_or(0, |end| end + 1);
        let text = text[start..].split(['\n', '\r']).next().unwrap_or_default();
        let marked = marked.start - start..text.len().min(marked.end - start);
        let before = &text[..marked.start];
        self.0.excerpt = Some(Excerpt {
            line,
            column: before.chars().count() + 1,
            before: match before.char_indices().nth_back(SHOWN) {
                Some((cut, c)) => format!("…{}", printable(&before[cut + c.len_utf8()..])),
                None => printable(before),
            },
            after: shortened(&text[marked.end..]),
            marked: shortened(&text[marked]),
            label: label.into(),
        });
        self
    }
}

/// The number, from 1, of the line that holds byte `at`.
pub(super) fn line_of(text: &str, at: usize) -> usize {
    let bytes = text.as_bytes();
    let ends_line = |&end: &usize| bytes[end] == b'\n' || bytes.get(end + 1) != Some(&b'\n');
    1 + memchr::memchr2_iter(b'\n', b'\r', &bytes[..at]).filter(ends_line).count()
}

/// The start of `text`, safe to print.
pub(super) fn shortened(text: &str) -> String {
    match text.char_indices().nth(SHOWN) {
        Some((cut, _)) => printable(&text[..cut]) + "…",
        None => printable(text),
    }
}

/// Escapes characters that would be invisible or would act on a terminal.
fn printable(text: &str) -> String {
    let mut shown = String::new();
    for c in text.chars() {
        match c {
            '\t' => shown.push_str(" → "),
            '"' | '\'' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    shown
}

impl fmt::Display for FactError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Report { path, message, excerpt, help } = &*self.0;
        writeln!(f, "{message}")?;
        let Some(Excerpt { line, column, before, marked, after, label }) = excerpt else {
            return write!(f, "  = help: {help}");
        };
        let gutter = " ".repeat(line.to_string().len());
        let indent = " ".repeat(before.width());
        let carets = "^".repeat(marked.width().max(1));
        writeln!(f, "{gutter}--> {}:{line}:{column}", path.display())?;
        writeln!(f, "{gutter} |")?;
        writeln!(f, "{line} | {before}{marked}{after}")?;
        writeln!(f, "{gutter} | {indent}{carets} {label}")?;
        write!(f, "{gutter} = help: {help}")
    }
}

impl std::error::Error for FactError {}
