//! Program texts and places in them.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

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

    /// As [`Self::to`] if `last` ends later in the same text, and else this span alone.
    pub(crate) fn through(self, last: Span) -> Span {
        if last.file == self.file && last.end > self.end { self.to(last) } else { self }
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
    /// In order. Empty unless the preprocessor made the text.
    stretches: Vec<Stretch>,
}

/// A part of a preprocessed text, and where it came from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stretch {
    /// Its first byte. It ends where the next one starts.
    pub start: u32,
    /// Where the user wrote it, or else the call of the macro that made it.
    pub place: Span,
    /// Where it stands in that macro's text.
    pub definition: Option<Span>,
    /// Whether its bytes match those of [`Self::place`] one to one.
    pub is_copy: bool,
}

impl Stretch {
    fn place_of(&self, span: Span) -> Span {
        let moved =
            |byte: u32| (self.place.start + byte.saturating_sub(self.start)).min(self.place.end);
        match self.is_copy {
            true => Span { start: moved(span.start), end: moved(span.end), ..self.place },
            false => self.place,
        }
    }
}

impl Source {
    /// Whether the preprocessor made it from other texts.
    pub fn is_expansion(&self) -> bool {
        !self.stretches.is_empty()
    }

    fn stretch_at(&self, byte: u32) -> Option<&Stretch> {
        let after = self.stretches.partition_point(|one| one.start <= byte);
        self.stretches.get(after.saturating_sub(1))
    }

    /// The bytes before the first line: a byte-order mark, or none.
    pub(crate) fn preamble(&self) -> usize {
        self.text.len() - self.text.strip_prefix('\u{feff}').unwrap_or(&self.text).len()
    }

    /// The line that holds a byte, counted from 0.
    pub(crate) fn line_of(&self, byte: usize) -> usize {
        self.line_starts().partition_point(|start| *start <= byte).saturating_sub(1)
    }

    /// The bytes of a line counted from 0, with its line end.
    pub(crate) fn line_range(&self, line: usize) -> Range<usize> {
        let starts = self.line_starts();
        starts[line]..starts.get(line + 1).copied().unwrap_or(self.text.len())
    }

    fn line_starts(&self) -> &[usize] {
        self.line_starts.get_or_init(|| {
            let later = self.text.match_indices('\n').map(|(byte, _)| byte + 1);
            std::iter::once(self.preamble()).chain(later).collect()
        })
    }
}

/// All the texts that spans may point into: a program, and a goal given apart from it.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    /// Shared, so that a copy costs nothing until it changes.
    files: Arc<Vec<Source>>,
}

impl Sources {
    /// Adds a text and returns the number that its spans carry.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> u32 {
        let (name, text): (String, String) = (name.into(), text.into());
        self.files_mut().push(Source {
            name,
            text,
            line_starts: OnceLock::new(),
            stretches: Vec::new(),
        });
        self.files.len() as u32 - 1
    }

    /// Gives a number another text. Spans into the old one must not be used again.
    pub fn replace(&mut self, file: u32, text: impl Into<String>) {
        self.replace_with_expansion(file, text.into(), Vec::new());
    }

    pub(crate) fn replace_with_expansion(&mut self, file: u32, text: String, from: Vec<Stretch>) {
        let source = &mut self.files_mut()[file as usize];
        (source.text, source.line_starts, source.stretches) = (text, OnceLock::new(), from);
    }

    /// Adds a copy of a text and returns its number.
    pub(crate) fn duplicate(&mut self, file: u32) -> u32 {
        let copy = self.get(file).clone();
        self.files_mut().push(copy);
        self.files.len() as u32 - 1
    }

    /// Drops the text with this number and all later ones.
    pub fn truncate(&mut self, file: u32) {
        self.files_mut().truncate(file as usize);
    }

    /// The number that the next text gets.
    pub fn next_file(&self) -> u32 {
        self.files.len() as u32
    }

    /// Drops some texts that no other was made from. Later ones move down, so spans into those must
    /// not be used again.
    pub fn remove(&mut self, files: Range<u32>) {
        let all = self.files_mut();
        all.drain(files.start as usize..files.end as usize);
        for stretch in all.iter_mut().flat_map(|source| &mut source.stretches) {
            for span in [&mut stretch.place].into_iter().chain(&mut stretch.definition) {
                span.file -= if span.file >= files.end { files.len() as u32 } else { 0 };
            }
        }
    }

    fn files_mut(&mut self) -> &mut Vec<Source> {
        Arc::make_mut(&mut self.files)
    }

    /// The text with this number.
    pub fn get(&self, file: u32) -> &Source {
        &self.files[file as usize]
    }

    /// What a span covers.
    pub fn text(&self, span: Span) -> &str {
        &self.get(span.file).text[span.range()]
    }

    /// Where the user wrote what a span covers. For what a macro made, that is the macro's call.
    pub fn origin(&self, span: Span) -> Span {
        let source = self.get(span.file);
        let last_byte = span.end.saturating_sub(1);
        let ends = source.stretch_at(span.start.min(last_byte)).zip(source.stretch_at(last_byte));
        ends.map_or(span, |(first, last)| first.place_of(span).through(last.place_of(span)))
    }

    /// Where a span's first token stands in the text of the macro that made it, if one did.
    pub(crate) fn definition(&self, span: Span) -> Option<Span> {
        self.get(span.file).stretch_at(span.start)?.definition
    }

    /// The line on which a span's origin starts, counted from 1.
    pub(crate) fn line(&self, span: Span) -> usize {
        let Span { file, start, .. } = self.origin(span);
        self.get(file).line_of(start as usize) + 1
    }

    /// Where a span's origin starts. Both count from 1, and columns count characters.
    pub fn line_and_column(&self, span: Span) -> (usize, usize) {
        let span = self.origin(span);
        let source = self.get(span.file);
        let line = source.line_of(span.start as usize);
        let start = source.line_range(line).start;
        let before = source.text.get(start..span.start as usize).unwrap_or("");
        (line + 1, before.chars().count() + 1)
    }
}
