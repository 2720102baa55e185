//! Text to tokens, one at a time.

use super::Flavour;

/// Each comes before its own prefixes.
const OPERATORS: [&str; 23] = [
    "=:=", "=\\=", "\\==", "@=<", "@>=", "@<", "@>", "\\+", "\\=", "==", "=<", "<=", ">=", "!=",
    "<>", "->", "**", "//", "?-", ":~", "..", "<-", "<<",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// A word that starts in lower case, or anything in single quotes.
    Name,
    Variable,
    /// Takes letters and a fraction too, so that `1.5` is one bad number.
    Number,
    String,
    /// `#` and a word.
    Hash,
    Comma,
    Dot,
    If,
    /// Any other operator or character.
    Sign,
    /// The start of a string, a quoted name or a comment that does not end.
    Unclosed,
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: Kind,
    pub start: usize,
    pub end: usize,
}

/// Where a `%*` from the byte `at` on is closed only if comments do not nest.
pub(super) fn unnested_comment(text: &str, mut at: usize, flavour: Flavour) -> Option<usize> {
    if !text[at..].contains("%*") {
        return None;
    }
    loop {
        let Token { kind, start, end } = token(text, at, flavour, true);
        match kind {
            Kind::End => return None,
            Kind::Unclosed if text[start..].starts_with("%*") => {
                return text[start + 2..].contains("*%").then_some(start);
            }
            _ => at = end,
        }
    }
}

/// The length of the `%* ... *%` that a text starts with, in which others may lie.
fn nested_comment(bytes: &[u8]) -> Option<usize> {
    let (mut depth, mut at) = (1, 2);
    while depth > 0 {
        (depth, at) = match bytes.get(at..at + 2)? {
            b"%*" => (depth + 1, at + 2),
            b"*%" => (depth - 1, at + 2),
            // As in clingo, a comment to the end of the line hides both marks.
            [b'%', _] => (depth, at + bytes[at..].iter().position(|it| b"\n\r".contains(it))?),
            _ => (depth, at + 1),
        };
    }
    Some(at)
}

/// The first token from the byte `at` on. With `nests`, one `%*` comment may hold another.
#[inline]
pub(super) fn token(text: &str, mut at: usize, flavour: Flavour, nests: bool) -> Token {
    loop {
        let rest = &text.as_bytes()[at..];
        let (kind, length) = match rest {
            [] => (Some(Kind::End), 0),
            [b' ' | b'\n' | b'\r' | b'\t' | b'\x0c', ..] => (None, 1),
            [b'a'..=b'z', ..] => (Some(Kind::Name), word(rest)),
            [b',', ..] => (Some(Kind::Comma), 1),
            [b':', b'-', ..] => (Some(Kind::If), 2),
            [b'.', after @ ..] if after.first() != Some(&b'.') => (Some(Kind::Dot), 1),
            _ => rarer(&text[at..], flavour, nests),
        };
        if let Some(kind) = kind {
            return Token { kind, start: at, end: at + length };
        }
        at += length;
    }
}

/// Comments and white space have no kind.
fn rarer(rest: &str, flavour: Flavour, nests: bool) -> (Option<Kind>, usize) {
    let bytes = rest.as_bytes();
    let comment = |end: &str| {
        rest[2..].find(end).map_or((Some(Kind::Unclosed), rest.len()), |at| (None, at + 4))
    };
    let (kind, length) = match bytes {
        [b'(' | b')', ..] => (Kind::Sign, 1),
        [b'%', b'*', ..] if flavour != Flavour::Prolog && nests => {
            return nested_comment(bytes)
                .map_or((Some(Kind::Unclosed), rest.len()), |it| (None, it));
        }
        [b'%', b'*', ..] if flavour != Flavour::Prolog => return comment("*%"),
        [b'/', b'*', ..] => return comment("*/"),
        [b'%', ..] => return (None, line(rest)),
        [b'A'..=b'Z', ..] => (Kind::Variable, word(bytes)),
        [b'_', ..] => {
            let is_name = flavour != Flavour::Prolog
                && rest.trim_start_matches('_').starts_with(|it: char| it.is_ascii_lowercase());
            (if is_name { Kind::Name } else { Kind::Variable }, word(bytes))
        }
        [b'0'..=b'9', ..] => match &bytes[word(bytes)..] {
            [b'.', fraction @ ..] if fraction.first().is_some_and(u8::is_ascii_digit) => {
                (Kind::Number, word(bytes) + 1 + word(fraction))
            }
            _ => (Kind::Number, word(bytes)),
        },
        [b'#', b'a'..=b'z', ..] => (Kind::Hash, 1 + word(&bytes[1..])),
        [b'"', ..] => quoted(rest, Kind::String),
        [b'\'', ..] => quoted(rest, Kind::Name),
        // In `X<-1` the minus belongs to the number.
        [b'<', b'-', next, ..] if !next.is_ascii_whitespace() => (Kind::Sign, 1),
        _ => {
            let first = rest.chars().next().expect("the text has not ended");
            if first.is_whitespace() || first == '\u{feff}' {
                return (None, first.len_utf8());
            }
            let long = OPERATORS.into_iter().find(|it| rest.starts_with(it));
            (Kind::Sign, long.map_or(first.len_utf8(), str::len))
        }
    };
    (Some(kind), length)
}

#[inline]
fn word(bytes: &[u8]) -> usize {
    let ends = |byte: &u8| !(byte.is_ascii_alphanumeric() || b"_'".contains(byte));
    bytes.iter().position(ends).unwrap_or(bytes.len())
}

fn line(text: &str) -> usize {
    text.find(['\n', '\r']).unwrap_or(text.len())
}

/// A quote inside is escaped with `\`, or in a name by doubling it.
fn quoted(rest: &str, kind: Kind) -> (Kind, usize) {
    let (bytes, mut at) = (rest.as_bytes(), 1);
    loop {
        at += match bytes[at..] {
            [] | [b'\n' | b'\r', ..] => return (Kind::Unclosed, at),
            [b'\\', b'\\' | b'"' | b'\'', ..] => 2,
            [b'\'', b'\'', ..] if kind == Kind::Name => 2,
            [byte, ..] if byte == bytes[0] => return (kind, at + 1),
            _ => 1,
        };
    }
}

/// A name without the quotes that it does not need.
#[inline]
pub(super) fn unquoted(name: &str) -> &str {
    let is_plain = |inner: &&str| {
        inner.starts_with(|it: char| it.is_ascii_lowercase())
            && inner.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    };
    let inner = name.strip_prefix('\'').and_then(|it| it.strip_suffix('\''));
    inner.filter(is_plain).unwrap_or(name)
}
