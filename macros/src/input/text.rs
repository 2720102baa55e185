//! The Datalog text of a macro, and the token behind each of its words.

use std::ops::Range;

use proc_macro2::Span;

use super::written::Written;

/// A word or a mark of Datalog.
#[derive(Clone)]
pub(crate) struct Word {
    pub(crate) text: String,
    pub(crate) span: Span,
}

impl Word {
    pub(crate) fn new(text: impl Into<String>, span: Span) -> Self {
        Self { text: text.into(), span }
    }

    /// A name from Rust, in backticks unless Datalog would read it as one word.
    pub(crate) fn name(text: &str, span: Span) -> Self {
        let is_word = text.bytes().all(|at| at.is_ascii_alphanumeric() || at == b'_');
        Self::new(if is_word { text.to_owned() } else { format!("`{text}`") }, span)
    }
}

/// Words stand where their tokens do if they can, so that most of the text copies what was written.
#[derive(Default)]
pub(crate) struct Text {
    pub(crate) text: String,
    words: Vec<(Range<usize>, Span)>,
    /// The line breaks so far, and where the last line starts.
    breaks: usize,
    line_start: usize,
}

impl Text {
    pub(crate) fn extend(&mut self, words: impl IntoIterator<Item = Word>) {
        words.into_iter().for_each(|word| self.push(word));
    }

    pub(crate) fn push(&mut self, Word { text, span }: Word) {
        let (line, column) = (span.unwrap().line(), span.unwrap().column());
        while self.breaks + 1 < line {
            self.end_line();
        }
        let may_touch = matches!(&*text, "(" | ")" | "," | ".")
            || self.text.ends_with(['(', '\n'])
            || (self.text.ends_with('!') && text != "=");
        let gap = column.saturating_sub(1 + self.text.len() - self.line_start);
        self.text.extend(std::iter::repeat_n(' ', gap.max(usize::from(!may_touch))));
        self.words.push((self.text.len()..self.text.len() + text.len(), span));
        self.text.push_str(&text);
    }

    pub(crate) fn end_line(&mut self) {
        self.text.push('\n');
        (self.breaks, self.line_start) = (self.breaks + 1, self.text.len());
    }

    /// The token at a byte, or else the last one before it.
    pub(crate) fn span_at(&self, byte: usize) -> Span {
        let after = self.words.partition_point(|(bytes, _)| bytes.start <= byte);
        self.words.get(after.saturating_sub(1)).map_or_else(Span::call_site, |word| word.1)
    }

    /// Where each stretch of the text was written, as `Texts::origins` has it.
    pub(crate) fn origins(&self, written: &Written) -> Vec<[u32; 4]> {
        let mut origins: Vec<[usize; 4]> = Vec::new();
        for (own, span) in &self.words {
            let Some(Range { start, end }) = written.bytes(*span) else { continue };
            let is_copy = self.text[own.clone()] == written.text[start..end];
            match origins.last_mut() {
                Some([from, place, until, 1]) if is_copy && own.start + *place == start + *from => {
                    *until = end
                }
                _ => origins.push([own.start, start, end, is_copy.into()]),
            }
        }
        origins.into_iter().map(|origin| origin.map(|at| at as u32)).collect()
    }

    /// The token of the `<`, `<=`, `>` or `>=` among some bytes that has most of these words beside it.
    pub(crate) fn comparison(&self, sides: &[&str], among: Range<usize>) -> Option<Span> {
        let word = |(bytes, _): &(Range<usize>, Span)| -> &str { &self.text[bytes.clone()] };
        let is_comparison = |three: &&[(Range<usize>, Span)]| {
            among.contains(&three[1].0.start) && matches!(word(&three[1]), "<" | "<=" | ">" | ">=")
        };
        let known = |three: &&[(Range<usize>, Span)]| {
            three.iter().map(word).filter(|side| sides.contains(side)).count()
        };
        let best = self.words.windows(3).rev().filter(is_comparison).max_by_key(known);
        best.map(|three| three[1].1)
    }

    /// The first token among some bytes that is this word.
    pub(crate) fn find(&self, word: &str, among: Range<usize>) -> Option<Span> {
        let is_it = |(bytes, _): &&(Range<usize>, Span)| {
            among.contains(&bytes.start) && self.text[bytes.clone()] == *word
        };
        self.words.iter().find(is_it).map(|word| word.1)
    }
}
