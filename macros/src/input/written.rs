//! A macro's rules as the user wrote them, for the errors that a run reports.

use std::collections::BTreeMap;
use std::ops::Range;

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};

/// A line and a column, both counted from 1.
type Place = (usize, usize);

/// The tokens of one file, each on its line and in its column. Comments are not tokens.
#[derive(Default)]
pub(crate) struct Written {
    pub(crate) text: String,
    file: String,
    /// The bytes of the token at each place.
    tokens: BTreeMap<Place, Range<usize>>,
}

impl Written {
    /// Tokens that another macro took from a different file are left out.
    pub(super) fn new(file: String, stream: TokenStream) -> Self {
        let mut written = Self { file, ..Self::default() };
        let mut spelled = BTreeMap::new();
        written.spell(stream, &mut spelled);
        let (mut line, mut column) = (1, 1);
        for (place, token) in spelled {
            if place.0 > line {
                written.text.extend(std::iter::repeat_n('\n', place.0 - line));
                (line, column) = (place.0, 1);
            }
            written.text.extend(std::iter::repeat_n(' ', place.1.saturating_sub(column)));
            written.tokens.insert(place, written.text.len()..written.text.len() + token.len());
            written.text.push_str(&token);
            (line, column) = match token.rsplit_once('\n') {
                Some((_, last)) => (line + token.matches('\n').count(), 1 + last.chars().count()),
                None => (line, column.max(place.1) + token.chars().count()),
            };
        }
        written
    }

    /// The bytes of the token that a span starts with.
    pub(super) fn bytes(&self, span: Span) -> Option<Range<usize>> {
        self.tokens.get(&self.place(span)?).cloned()
    }

    fn place(&self, span: Span) -> Option<Place> {
        let span = span.unwrap();
        (span.file() == self.file).then(|| (span.line(), span.column()))
    }

    fn spell(&self, stream: TokenStream, spelled: &mut BTreeMap<Place, String>) {
        for token in stream {
            let TokenTree::Group(group) = token else {
                self.note(token.span(), token.to_string(), spelled);
                continue;
            };
            let marks: &[&str] = match group.delimiter() {
                Delimiter::Parenthesis => &["(", ")"],
                Delimiter::Brace => &["{", "}"],
                Delimiter::Bracket => &["[", "]"],
                Delimiter::None => &[],
            };
            // All the tokens of a doc comment have one span.
            if !marks.is_empty() && self.place(group.span_open()) == self.place(group.span_close())
            {
                self.place(group.span()).and_then(|place| spelled.remove(&place));
                continue;
            }
            for (span, mark) in [group.span_open(), group.span_close()].into_iter().zip(marks) {
                self.note(span, (*mark).to_owned(), spelled);
            }
            self.spell(group.stream(), spelled);
        }
    }

    fn note(&self, span: Span, token: String, spelled: &mut BTreeMap<Place, String>) {
        spelled.extend(self.place(span).map(|place| (place, token)));
    }
}
