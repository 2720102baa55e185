//! Cuts a whole text into rows and fields, where fields may be quoted or padded.

use std::borrow::Cow;
use std::ops::Range;

use memchr::{memchr, memchr2, memrchr};

use super::decode::MARK;
use super::explain::Fault;
use super::parse::bracketed_len;

/// One way to cut a text.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Dialect<'a> {
    pub(super) delimiter: &'a str,
    /// Whether a run of delimiters counts as one, and as none at the ends of a line.
    pub(super) runs: bool,
    /// Whether a field that starts with a quote runs to the closing one, as in RFC 4180.
    pub(super) quotes: bool,
    /// Whether spaces may stand outside the quotes.
    pub(super) is_lax: bool,
    /// Whether a record or a branch is one field, whatever delimiters it holds.
    pub(super) nests: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Field<'a> {
    /// Without its quotes.
    pub(super) text: Cow<'a, str>,
    /// In the whole text, with its quotes.
    pub(super) place: Range<usize>,
    pub(super) is_quoted: bool,
}

/// A row of fields, in memory that is used again for the next.
#[derive(Clone, Debug, Default)]
pub(super) struct Row<'a> {
    pub(super) fields: Vec<Field<'a>>,
    /// Without its line end.
    pub(super) place: Range<usize>,
    /// What is wrong with its quotes. The row then ends with its first line.
    pub(super) fault: Option<Fault>,
}

pub(super) struct Splitter<'a> {
    text: &'a str,
    dialect: Dialect<'a>,
    at: usize,
}

impl Field<'_> {
    pub(super) fn is_blank(&self) -> bool {
        !self.is_quoted && self.text.chars().all(|c| c.is_whitespace() || c == '\x1A')
    }
}

impl Row<'_> {
    /// How many fields it has, without the blank ones at its end.
    pub(super) fn width(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_blank()).map_or(0, |last| last + 1)
    }

    pub(super) fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        self.fields.iter().map(|field| &*field.text)
    }

    /// Fails if its quotes are wrong or it lacks a field at one of `places`.
    #[inline]
    pub(super) fn covers(&self, places: &[usize]) -> Result<(), Fault> {
        if let Some(fault) = &self.fault {
            return Err(fault.clone());
        }
        let found = self.fields.len();
        let Some(column) = places.iter().position(|&place| place >= found) else {
            return Ok(());
        };
        Err(Fault::Short { row: self.place.clone(), found, needed: needed(places), column })
    }
}

/// How many fields a row needs, to have one at each of `places`.
pub(super) fn needed(places: &[usize]) -> usize {
    places.iter().max().map_or(0, |&last| last + 1)
}

impl<'a> Splitter<'a> {
    pub(super) fn new(text: &'a str, dialect: Dialect<'a>) -> Self {
        Self { text, dialect, at: 0 }
    }

    /// Replaces `row` with the next one, if there is one.
    pub(super) fn next(&mut self, row: &mut Row<'a>) -> bool {
        self.skip(MARK);
        if self.at >= self.text.len() {
            return false;
        }
        let start = self.at;
        row.fields.clear();
        row.fault = self.fields(&mut row.fields).err();
        if row.fault.is_some() {
            self.at = self.line_end(start);
        }
        row.place = start..self.at;
        self.pass_line_end();
        true
    }

    /// Ends `row` with its first line, whatever quotes that opened, and goes on from there.
    pub(super) fn cut(&mut self, row: &mut Row<'a>) {
        self.at = self.line_end(row.place.start);
        row.place.end = self.at;
        self.pass_line_end();
    }

    /// The whole lines in the next `limit` bytes, unless there are none or the text ends sooner.
    pub(super) fn lines_ahead(&self, limit: usize) -> Option<Range<usize>> {
        Some(self.at..self.at + 1 + memrchr(b'\n', self.rest().get(..limit)?)?)
    }

    /// Goes on after `lines`.
    pub(super) fn pass(&mut self, lines: Range<usize>) {
        self.at = lines.end;
    }

    /// Where the next row starts.
    pub(super) fn place(&self) -> usize {
        self.at
    }

    fn pass_line_end(&mut self) {
        self.at += if self.rest().starts_with(b"\r\n") { 2 } else { self.rest().len().min(1) };
    }

    #[inline]
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    #[inline]
    fn is_at(&self, word: &str) -> bool {
        self.rest().first() == word.as_bytes().first()
            && (word.len() == 1 || self.rest().starts_with(word.as_bytes()))
    }

    #[inline]
    fn skip(&mut self, word: &str) {
        while self.is_at(word) {
            self.at += word.len();
        }
    }

    fn line_end(&self, from: usize) -> usize {
        let rest = &self.text.as_bytes()[from..];
        from + memchr2(b'\n', b'\r', rest).unwrap_or(rest.len())
    }

    #[inline]
    fn is_at_line_end(&self) -> bool {
        matches!(self.rest(), [] | [b'\n' | b'\r', ..])
    }

    fn fields(&mut self, fields: &mut Vec<Field<'a>>) -> Result<(), Fault> {
        let Dialect { delimiter, runs, quotes, is_lax, .. } = self.dialect;
        let is_padded = is_lax && !delimiter.starts_with(' ');
        loop {
            if runs {
                self.skip(delimiter);
                if self.is_at_line_end() {
                    return Ok(());
                }
            }
            let start = self.at;
            if is_padded {
                self.skip(" ");
            }
            if quotes && self.is_at("\"") {
                fields.push(self.quoted()?);
                if is_padded {
                    self.skip(" ");
                }
            } else {
                self.at = start;
                fields.push(self.bare());
            }
            if self.is_at_line_end() {
                return Ok(());
            }
            if !self.is_at(delimiter) {
                return Err(Fault::Other {
                    place: self.at..self.text.ceil_char_boundary(self.at + 1),
                    message: "a quoted field goes on after its closing quote",
                    label: "expected a delimiter or the end of the line",
                    help: "write a quote inside quotes twice, as `\"\"`; if quotes are ordinary \
                        characters here, give the `.input` its `delimiter` and `rfc4180=false`",
                });
            }
            self.at += delimiter.len();
        }
    }

    #[inline]
    fn bare(&mut self) -> Field<'a> {
        let Dialect { delimiter, quotes, is_lax, nests, .. } = self.dialect;
        let (start, rest, first) = (self.at, self.rest(), delimiter.as_bytes()[0]);
        let ends_at = |at: usize| {
            rest[at] == first
                && (delimiter.len() == 1 || rest[at..].starts_with(delimiter.as_bytes()))
        };
        let is_end = |&at: &usize| matches!(rest[at], b'\n' | b'\r') || ends_at(at);
        let mut len = (0..rest.len()).find(is_end).unwrap_or(rest.len());
        if nests
            && rest[..len].trim_ascii_start().first().is_some_and(|first| b"[$".contains(first))
        {
            len = nested_len(&rest[..self.line_end(start) - start], ends_at).unwrap_or(len);
        } else if (is_lax || !quotes) && rest[..len].contains(&b'[') && delimiter.contains(',') {
            // As in Soufflé, a comma between square brackets does not end a field.
            len = bracketed_len(&rest[..self.line_end(start) - start], ends_at).unwrap_or(len);
        }
        self.at += len;
        Field { text: self.text[start..self.at].into(), place: start..self.at, is_quoted: false }
    }

    fn quoted(&mut self) -> Result<Field<'a>, Fault> {
        let start = self.at;
        let mut has_doubled = false;
        self.at += 1;
        loop {
            self.at += 1 + memchr(b'"', self.rest()).ok_or(Fault::Other {
                place: start..start + 1,
                message: "this quote is never closed",
                label: "a quoted field starts here",
                help: "close it; if quotes are ordinary characters here, give the `.input` its \
                    `delimiter` and `rfc4180=false`",
            })?;
            if !self.is_at("\"") {
                break;
            }
            has_doubled = true;
            self.at += 1;
        }
        let inside = &self.text[start + 1..self.at - 1];
        let text: Cow<'a, str> =
            if has_doubled { inside.replace("\"\"", "\"").into() } else { inside.into() };
        Ok(Field { text, place: start..self.at, is_quoted: true })
    }
}

/// The length of the first field of `line`, if its brackets, parentheses and quotes balance.
fn nested_len(line: &[u8], ends_at: impl Fn(usize) -> bool) -> Option<usize> {
    let (mut depth, mut is_quoted, mut at): (usize, bool, usize) = (0, false, 0);
    while at < line.len() && (depth > 0 || !ends_at(at)) {
        match (line[at], is_quoted) {
            (b'\\', true) => at += 1,
            (b'"', _) => is_quoted = !is_quoted,
            (b'[' | b'(', false) => depth += 1,
            (b']' | b')', false) => depth = depth.checked_sub(1)?,
            _ => {}
        }
        at += 1;
    }
    (depth == 0 && !is_quoted).then_some(at)
}
