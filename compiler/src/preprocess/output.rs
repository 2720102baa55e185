//! Tokens to text again, with the origin of each stretch.

use super::scan::{Pool, Token, is_word_letter};
use crate::source::{Sources, Span, Stretch};

/// Marks that mean something else when they touch.
const PAIRS: [[char; 2]; 7] =
    [['/', '/'], ['/', '*'], [':', '-'], ['<', ':'], ['<', '='], ['>', '='], ['!', '=']];

#[derive(Default)]
pub(super) struct Output {
    text: String,
    stretches: Vec<Stretch>,
    last: Option<Token>,
}

impl Output {
    pub fn push(&mut self, token: Token, pool: &Pool) {
        let text = pool.text(token);
        let follows = self.last.replace(token).is_some_and(|last| last.end == token.lead);
        if !token.is_moved && (follows || token.is_spaced) {
            self.text.push_str(pool.lead(token));
        } else if token.starts_line && !self.text.is_empty() {
            self.text.push('\n');
        } else if token.is_spaced
            || (!(follows && token.lead == token.start) && self.would_merge(text))
        {
            self.text.push(' ');
        }
        let Token { place, definition, .. } = token;
        let start = self.text.len() as u32;
        self.text.push_str(text);
        let is_copy = definition.is_none() && token.end - token.start == place.end - place.start;
        if let Some(last) = self.stretches.last_mut()
            && is_copy
            && last.is_copy
            && (last.place.file, last.place.start + (start - last.start))
                == (place.file, place.start)
        {
            last.place = Span { end: place.end, ..last.place };
        } else {
            self.stretches.push(Stretch { start, place, definition, is_copy });
        }
    }

    /// Whether `next` would be read as a part of the last token.
    fn would_merge(&self, next: &str) -> bool {
        self.text.chars().next_back().zip(next.chars().next()).is_some_and(|(a, b)| {
            (is_word_letter(a) && is_word_letter(b)) || PAIRS.contains(&[a, b])
        })
    }

    pub fn store(self, sources: &mut Sources, file: u32) {
        sources.replace_with_expansion(file, self.text, self.stretches);
    }
}
