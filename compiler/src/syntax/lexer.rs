//! Text to tokens. Words are not told from keywords here: the parser knows where each can stand.

use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

/// Every directive of the dialect, supported or not.
pub(super) const DIRECTIVES: [&str; 17] = [
    ".decl",
    ".input",
    ".output",
    ".printsize",
    ".type",
    ".plan",
    ".pragma",
    ".number_type",
    ".symbol_type",
    ".comp",
    ".init",
    ".override",
    ".functor",
    ".limitsize",
    ".include",
    ".once",
    ".lattice",
];

/// The fewest tokens in a stretch that is not the last.
const STRETCH: usize = 1 << 12;

/// Each comes before its own prefixes.
const PUNCTUATION: [(&str, Kind); 28] = [
    ("(", Kind::OpenParen),
    (")", Kind::CloseParen),
    (",", Kind::Comma),
    (".", Kind::Dot),
    (":-", Kind::If),
    (":", Kind::Colon),
    (";", Kind::Semicolon),
    ("<:", Kind::Subtype),
    ("<=", Kind::LessOrEqual),
    ("<", Kind::Less),
    (">=", Kind::GreaterOrEqual),
    (">", Kind::Greater),
    ("!=", Kind::NotEqual),
    ("!", Kind::Bang),
    ("=", Kind::Equal),
    ("+", Kind::Plus),
    ("-", Kind::Minus),
    ("*", Kind::Star),
    ("/", Kind::Slash),
    ("%", Kind::Percent),
    ("^", Kind::Caret),
    ("{", Kind::OpenBrace),
    ("}", Kind::CloseBrace),
    ("[", Kind::OpenBracket),
    ("]", Kind::CloseBracket),
    ("|", Kind::Bar),
    ("@", Kind::At),
    ("$", Kind::Dollar),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Word,
    Number,
    String,
    /// One of [`DIRECTIVES`].
    Directive,
    /// A whole line that starts with `#`, and its continuations.
    Preprocessor,
    OpenParen,
    CloseParen,
    OpenBrace,
    CloseBrace,
    OpenBracket,
    CloseBracket,
    Comma,
    Dot,
    If,
    Colon,
    Semicolon,
    Subtype,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Bang,
    Plus,
    Minus,
    Star,
    Slash,
    Percent,
    Caret,
    Bar,
    At,
    Dollar,
    /// Only [`pieces`] gives these.
    Comment,
    /// Text that starts no token. The parser reports it, so one item gives one error.
    Stray,
    /// An unclosed string or comment, which the lexer has reported.
    Unclosed,
    /// The end of a stretch, placed just after the last token.
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    /// Whether no other token precedes it on its line.
    pub starts_line: bool,
    pub start: u32,
    pub end: u32,
    /// For `(`, the place of its `)` among the tokens; 0 when there is none.
    pub partner: u32,
}

impl Token {
    fn is_word(&self) -> bool {
        self.kind == Kind::Word
    }
}

/// Reads a text in stretches of whole items, so that a million facts never lie there as tokens.
pub(super) struct Lexer<'a> {
    text: &'a str,
    file: u32,
    /// In a macro's text, anything in backticks is a word.
    is_macro: bool,
    at: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(
        source: &'a Source,
        file: u32,
        is_macro: bool,
        errors: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut text: &str = &source.text;
        if u32::try_from(text.len()).is_err() {
            let start = Span { file, start: 0, end: 0 };
            let error = Diagnostic::error("the program is over 4 GB", start);
            errors.push(error.with_help("move its facts to files and read them with `.input`"));
            text = "";
        }
        Self { text, file, is_macro, at: source.preamble() }
    }

    /// Whether another stretch follows.
    pub fn has_more(&self) -> bool {
        self.at < self.text.len()
    }

    /// The next tokens. The last is [`Kind::End`].
    pub fn stretch(&mut self, errors: &mut Vec<Diagnostic>) -> Vec<Token> {
        let (mut tokens, mut depth): (Vec<Token>, usize) = (Vec::new(), 0);
        loop {
            let rest = self.text.get(self.at..).unwrap_or("");
            let (blank, rest) = rest.split_at(blank_length(rest));
            self.at += blank.len();
            if rest.is_empty() {
                break;
            }
            let starts_line = tokens.is_empty() || blank.contains('\n');
            let follows_word = blank.is_empty() && tokens.last().is_some_and(Token::is_word);
            let (kind, length) = match rest.strip_prefix('`').filter(|_| self.is_macro) {
                Some(quoted) if let Some(inside) = quoted.find('`') => (Kind::Word, inside + 2),
                _ => next_token(rest, starts_line, follows_word),
            };
            let (start, end) = (self.at as u32, (self.at + length) as u32);
            match kind {
                Kind::Word if depth == 0 && ends_stretch(&tokens) => break,
                Kind::OpenParen | Kind::OpenBrace | Kind::OpenBracket => depth += 1,
                Kind::CloseParen | Kind::CloseBrace | Kind::CloseBracket => {
                    depth = depth.saturating_sub(1);
                }
                Kind::Unclosed => errors.push(unclosed(rest, Span { file: self.file, start, end })),
                _ => {}
            }
            tokens.push(Token { kind, starts_line, start, end, partner: 0 });
            self.at += length;
        }
        let end = tokens.last().map_or(0, |last| last.end);
        tokens.push(Token { kind: Kind::End, starts_line: true, start: end, end, partner: 0 });
        drop_annotations(&mut tokens);
        pair_parentheses(&mut tokens);
        tokens
    }
}

/// All that a text holds before it is preprocessed. A [`Kind::Preprocessor`] is only `#` and its word.
pub(super) fn pieces(source: &Source, file: u32) -> impl Iterator<Item = (Kind, Span)> {
    let (text, mut end, mut last) = (&*source.text, source.preamble(), Kind::End);
    std::iter::from_fn(move || {
        let rest = Some(text[end..].trim_start()).filter(|rest| !rest.is_empty())?;
        let start = text.len() - rest.len();
        let (kind, length) = match blank_length(rest) {
            0 if rest.starts_with('#') => {
                (Kind::Preprocessor, 1 + word_length(&rest.as_bytes()[1..]))
            }
            0 => next_token(rest, false, last == Kind::Word && start == end),
            blank => (Kind::Comment, rest[..blank].trim_end().len()),
        };
        (last, end) = (kind, start + length);
        Some((kind, Span { file, start: start as u32, end: end as u32 }))
    })
}

/// Whether they are many, and end with the `).` of a clause.
fn ends_stretch(tokens: &[Token]) -> bool {
    tokens.len() >= STRETCH
        && matches!(tokens, [.., close, dot]
            if (close.kind, dot.kind) == (Kind::CloseParen, Kind::Dot) && close.end == dot.start)
}

/// Removes each closed `@[...]` and `@![...]`, which only tools other than the compiler read.
fn drop_annotations(tokens: &mut Vec<Token>) {
    let (mut kept, mut open) = (0, Vec::new());
    let mut starts_line = false;
    for index in 0..tokens.len() {
        let mut token = tokens[index];
        token.starts_line |= std::mem::take(&mut starts_line);
        if token.kind == Kind::OpenBracket {
            open.push(match tokens[..kept] {
                [.., Token { kind: Kind::At, .. }] => Some(kept - 1),
                [.., Token { kind: Kind::At, .. }, Token { kind: Kind::Bang, .. }] => {
                    Some(kept - 2)
                }
                _ => None,
            });
        } else if token.kind == Kind::CloseBracket
            && let Some(Some(start)) = open.pop()
        {
            (kept, starts_line) = (start, tokens[start].starts_line);
            continue;
        }
        tokens[kept] = token;
        kept += 1;
    }
    tokens.truncate(kept);
}

fn unclosed(rest: &str, span: Span) -> Diagnostic {
    if rest.starts_with('"') {
        Diagnostic::error("this string is not closed", span)
            .with_help("end it with `\"` on the same line; write a line break as `\\n`")
    } else {
        Diagnostic::error("this comment is not closed", Span { end: span.start + 2, ..span })
            .with_help("end it with `*/`")
    }
}

fn pair_parentheses(tokens: &mut [Token]) {
    let mut open = Vec::new();
    for index in 0..tokens.len() {
        match tokens[index].kind {
            Kind::OpenParen => open.push(index),
            Kind::CloseParen => {
                if let Some(opener) = open.pop() {
                    tokens[opener].partner = index as u32;
                }
            }
            Kind::Directive | Kind::If => open.clear(),
            _ => {}
        }
    }
}

/// The length of the white space and closed comments at the start of `text`.
fn blank_length(text: &str) -> usize {
    let mut rest = text.trim_start();
    loop {
        if rest.starts_with("//") {
            rest = &rest[rest.find(['\n', '\r']).unwrap_or(rest.len())..];
        } else if let Some(inside) = rest.strip_prefix("/*")
            && let Some(end) = inside.find("*/")
        {
            rest = &inside[end + 2..];
        } else {
            return text.len() - rest.len();
        }
        rest = rest.trim_start();
    }
}

fn next_token(rest: &str, starts_line: bool, follows_word: bool) -> (Kind, usize) {
    let bytes = rest.as_bytes();
    match bytes[0] {
        b'0'..=b'9' => (Kind::Number, number_length(bytes)),
        b'"' => string(rest),
        b'#' if starts_line => (Kind::Preprocessor, preprocessor_length(rest)),
        b'/' if rest.starts_with("/*") => (Kind::Unclosed, rest.len()),
        b'.' if is_directive(rest, follows_word) => (Kind::Directive, 1 + word_length(&bytes[1..])),
        first if is_word_byte(first) => (Kind::Word, word_length(bytes)),
        _ => match PUNCTUATION.iter().find(|(text, _)| rest.starts_with(text)) {
            Some((text, kind)) => (*kind, text.len()),
            None => (Kind::Stray, rest.chars().next().map_or(1, char::len_utf8)),
        },
    }
}

/// In `a(1).type(2).` the dot ends a fact, and `type` names a relation. In `x: g.type)` it names
/// a type of an instance.
fn is_directive(rest: &str, follows_word: bool) -> bool {
    let (word, after) = rest.split_at(1 + word_length(&rest.as_bytes()[1..]));
    DIRECTIVES.contains(&word)
        && if follows_word { after.starts_with([' ', '\t']) } else { !after.starts_with('(') }
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'?'
}

fn word_length(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|byte| is_word_byte(**byte)).count()
}

fn line_length(text: &str) -> usize {
    text.find('\n').unwrap_or(text.len())
}

/// Takes letters too, so that `12ab` is one bad number and not two good tokens.
fn number_length(bytes: &[u8]) -> usize {
    let is_hex = bytes.starts_with(b"0x");
    let mut length = word_length(bytes);
    while let [joint, b'0'..=b'9', ..] = bytes[length..] {
        let signs_exponent =
            matches!(joint, b'+' | b'-') && matches!(bytes[length - 1], b'e' | b'E');
        if is_hex || !(joint == b'.' || signs_exponent) {
            break;
        }
        length += 1 + word_length(&bytes[length + 1..]);
    }
    length
}

fn string(rest: &str) -> (Kind, usize) {
    let mut escaped = false;
    for (index, byte) in rest.bytes().enumerate().skip(1) {
        match byte {
            b'\n' => break,
            b'"' if !escaped => return (Kind::String, index + 1),
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    (Kind::Unclosed, rest[..line_length(rest)].trim_end().len())
}

fn preprocessor_length(rest: &str) -> usize {
    let mut length = line_length(rest);
    while length < rest.len() && rest[..length].trim_end_matches('\r').ends_with('\\') {
        length += 1 + line_length(&rest[length + 1..]);
    }
    rest[..length].trim_end().len()
}
