//! Texts to the preprocessor's tokens.

use std::ops::Range;

use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Number,
    String,
    /// Any other single character.
    Mark,
    /// A comment with no end.
    Unclosed,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    /// Whether it is the first on its line.
    pub starts_line: bool,
    /// Whether white space or a comment precedes it.
    pub is_spaced: bool,
    /// Whether it names a macro and was met inside that macro's expansion.
    pub is_frozen: bool,
    /// Whether a macro has moved it, so that the space before it is not the file's.
    pub is_moved: bool,
    /// Where its blanks start, where it starts, and where it ends in the [`Pool`].
    pub lead: u32,
    pub start: u32,
    pub end: u32,
    /// Where the user wrote it, or else the call of the macro that made it.
    pub place: Span,
    /// Where it stands in the text of the macro that made it.
    pub definition: Option<Span>,
}

/// The text of all files, without line continuations, and of the tokens that macros make.
#[derive(Default)]
pub(super) struct Pool {
    text: String,
}

/// One file in the [`Pool`].
pub(super) struct Text {
    pub file: u32,
    pub range: Range<u32>,
    /// Where each stretch with no line continuation starts, in the pool and in the file.
    stretches: Vec<(u32, u32)>,
}

impl Pool {
    pub fn len(&self) -> usize {
        self.text.len()
    }

    /// Adds a file from its byte `from` on.
    pub fn add_file(&mut self, file: u32, text: &str, from: usize) -> Text {
        let start = self.text.len() as u32;
        let (mut stretches, mut at) = (vec![(start, from as u32)], from);
        for (slash, _) in text.match_indices('\\') {
            let after = text[slash + 1..].trim_start_matches([' ', '\t', '\r']);
            if let Some(next_line) = after.strip_prefix('\n') {
                self.text.push_str(&text[at..slash]);
                at = text.len() - next_line.len();
                stretches.push((self.text.len() as u32, at as u32));
            }
        }
        self.text.push_str(&text[at..]);
        Text { file, range: start..self.text.len() as u32, stretches }
    }

    /// The tokens of a text that a macro has made in the place of `model`.
    pub fn make(&mut self, text: &str, model: Token) -> Vec<Token> {
        self.text.push(' ');
        let mut range = self.text.len() as u32..(self.text.len() + text.len()) as u32;
        self.text.push_str(text);
        let mut tokens = Vec::new();
        while let Some(token) = self.scan(range.clone()) {
            range.start = token.end;
            tokens.push(Token {
                is_spaced: token.is_spaced || (tokens.is_empty() && model.is_spaced),
                starts_line: tokens.is_empty() && model.starts_line,
                is_moved: true,
                place: model.place,
                definition: model.definition,
                ..token
            });
        }
        tokens
    }

    pub fn text(&self, token: Token) -> &str {
        &self.text[token.start as usize..token.end as usize]
    }

    /// The white space and comments before a token.
    pub fn lead(&self, token: Token) -> &str {
        &self.text[token.lead as usize..token.start as usize]
    }

    pub fn is(&self, token: Option<&Token>, text: &str) -> bool {
        token.is_some_and(|&token| self.text(token) == text)
    }

    /// The tokens with one space wherever there was any.
    pub fn spell(&self, tokens: &[Token]) -> String {
        let mut text = String::new();
        for &token in tokens {
            text.extend((token.is_spaced && !text.is_empty()).then_some(' '));
            text.push_str(self.text(token));
        }
        text
    }

    /// The first token of a file from `at` on.
    pub fn next(&self, text: &Text, at: u32) -> Option<Token> {
        let mut token = self.scan(at..text.range.end)?;
        token.starts_line |= at == text.range.start;
        token.place = Span {
            file: text.file,
            start: text.in_file(token.start),
            end: text.in_file(token.end - 1) + 1,
        };
        Some(token)
    }

    fn scan(&self, range: Range<u32>) -> Option<Token> {
        let all = &self.text[range.start as usize..range.end as usize];
        let (rest, starts_line) = skip_blanks(all);
        let (kind, length) = match rest.chars().next()? {
            '0'..='9' => (Kind::Number, number_length(rest)),
            '"' => (Kind::String, string_length(rest)),
            '/' if rest.starts_with("/*") => (Kind::Unclosed, rest.len()),
            first if is_word_letter(first) => (Kind::Word, word_length(rest)),
            other => (Kind::Mark, other.len_utf8()),
        };
        let start = range.end - rest.len() as u32;
        Some(Token {
            kind,
            starts_line,
            is_spaced: start > range.start,
            is_frozen: false,
            is_moved: false,
            lead: range.start,
            start,
            end: start + length as u32,
            place: Span::default(),
            definition: None,
        })
    }
}

impl Text {
    fn in_file(&self, at: u32) -> u32 {
        let after = self.stretches.partition_point(|&(start, _)| start <= at);
        let (in_pool, in_file) = self.stretches[after - 1];
        in_file + (at - in_pool)
    }
}

/// What follows the white space and closed comments, and whether a line ends outside those comments.
fn skip_blanks(mut rest: &str) -> (&str, bool) {
    let mut starts_line = false;
    loop {
        let trimmed = rest.trim_start();
        starts_line |= rest[..rest.len() - trimmed.len()].contains(['\n', '\r']);
        rest = if trimmed.starts_with("//") {
            &trimmed[trimmed.find(['\n', '\r']).unwrap_or(trimmed.len())..]
        } else if let Some(inside) = trimmed.strip_prefix("/*")
            && let Some((_, after)) = inside.split_once("*/")
        {
            after
        } else {
            return (trimmed, starts_line);
        };
    }
}

/// As in C, `?` is no letter here, though it is one in Datalog's names.
pub(super) fn is_word_letter(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

fn word_length(text: &str) -> usize {
    text.find(|letter| !is_word_letter(letter)).unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let mut length = word_length(text);
    while let [b'.', b'0'..=b'9', ..] = text.as_bytes()[length..] {
        length += 1 + word_length(&text[length + 1..]);
    }
    length
}

/// A string that is not closed ends with its line, and the parser reports it.
fn string_length(text: &str) -> usize {
    let mut escaped = false;
    for (index, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'\n' => return index,
            b'"' if !escaped => return index + 1,
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    text.len()
}
