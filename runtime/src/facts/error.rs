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
        self.0.excerpt.as_ref().map(|excerpt: &Excerpt| (excerpt.line, excerpt.column))
    }

    pub(super) fn new(path: &Path, message: String, help: impl Into<String>) -> Self {
        Self(Box::new(Report { path: path.to_owned(), message, excerpt: None, help: help.into() }))
    }

    /// Points at the bytes `marked` of `text`, which is the file's line number `line`.
    pub(super) fn at(
        mut self,
        line: usize,
        text: &str,
        marked: Range<usize>,
        label: String,
    ) -> Self {
        let before: &str = &text[..marked.start];
        self.0.excerpt = Some(Excerpt {
            line,
            column: before.chars().count() + 1,
            before: match before.char_indices().nth_back(SHOWN) {
                Some((cut, c)) => format!("…{}", printable(&before[cut + c.len_utf8()..])),
                None => printable(before),
            },
            after: shortened(&text[marked.end..]),
            marked: shortened(&text[marked]),
            label,
        });
        self
    }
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
    let mut shown: String = String::new();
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
        let gutter: String = " ".repeat(line.to_string().len());
        let indent: String = " ".repeat(before.width());
        let carets: String = "^".repeat(marked.width().max(1));
        writeln!(f, "{gutter}--> {}:{line}:{column}", path.display())?;
        writeln!(f, "{gutter} |")?;
        writeln!(f, "{line} | {before}{marked}{after}")?;
        writeln!(f, "{gutter} | {indent}{carets} {label}")?;
        write!(f, "{gutter} = help: {help}")
    }
}

impl std::error::Error for FactError {}
