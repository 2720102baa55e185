//! Program texts and places in them.

use std::ops::Range;
use std::sync::OnceLock;

/// A range of bytes in one text of a [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// Which text.
    pub file: u32,
    /// The first byte.
    pub start: u32,
    /// One past the last byte.
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Span {
        Span { end: last.end, ..self }
    }

    /// Its bytes.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// One named text.
#[derive(Clone, Debug)]
pub struct Source {
    /// The name that messages show, usually a path.
    pub name: String,
    /// The contents.
    pub text: String,
    /// Found when a message first needs them.
    line_starts: OnceLock<Vec<usize>>,
}

impl Source {
    /// The bytes before the first line: a byte-order mark, or none.
    pub(crate) fn preamble(&self) -> usize {
        self.text.len() - self.text.strip_prefix('\u{feff}').unwrap_or(&self.text).len()
    }

    /// The line that holds a byte, counted from 0.
    pub(crate) fn line_of(&self, byte: usize) -> usize {
        self.line_starts().partition_point(|start: &usize| *start <= byte).saturating_sub(1)
    }

    /// The bytes of a line counted from 0, with its line end.
    pub(crate) fn line_range(&self, line: usize) -> Range<usize> {
        let starts: &[usize] = self.line_starts();
        starts[line]..starts.get(line + 1).copied().unwrap_or(self.text.len())
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let later = self.text.match_indices('\n').map(|(byte, _): (usize, &str)| byte + 1);
            std::iter::once(self.preamble()).chain(later).collect()
        })
    }
}

/// All the texts that spans may point into: a program, and a goal given apart from it.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<Source>,
}

impl Sources {
    /// Adds a text and returns the number that its spans carry.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> u32 {
        let (name, text): (String, String) = (name.into(), text.into());
        self.files.push(Source { name, text, line_starts: OnceLock::new() });
        self.files.len() as u32 - 1
    }

    /// Gives a number another text. Spans into the old one must not be used again.
    pub fn replace(&mut self, file: u32, text: impl Into<String>) {
        let source: &mut Source = &mut self.files[file as usize];
        (source.text, source.line_starts) = (text.into(), OnceLock::new());
    }

    /// Drops the text with this number and all later ones.
    pub fn truncate(&mut self, file: u32) {
        self.files.truncate(file as usize);
    }

    /// The text with this number.
    pub fn get(&self, file: u32) -> &Source {
        &self.files[file as usize]
    }

    /// What a span covers.
    pub fn text(&self, span: Span) -> &str {
        &self.get(span.file).text[span.range()]
    }

    /// Where a span starts. Both count from 1, and columns count characters.
    pub fn line_and_column(&self, span: Span) -> (usize, usize) {
        let source: &Source = self.get(span.file);
        let line: usize = source.line_of(span.start as usize);
        let start: usize = source.line_range(line).start;
        let before: &str = source.text.get(start..span.start as usize).unwrap_or("");
        (line + 1, before.chars().count() + 1)
    }
}
