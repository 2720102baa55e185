//! The values of number and string tokens.

use std::net::Ipv4Addr;
use std::num::IntErrorKind;

use super::ast::Literal;
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// Reads a number token. Whether it fits its type is decided once the type is known.
pub(super) fn number(text: &str, span: Span) -> Result<Literal, Box<Diagnostic>> {
    let (digits, unsigned) = text.strip_suffix('u').map_or((text, false), |digits| (digits, true));
    let (digits, radix) = match digits.split_at_checked(2) {
        Some(("0x", digits)) => (digits, 16),
        Some(("0b", digits)) => (digits, 2),
        _ => (digits, 10),
    };
    let too_large = || -> Box<Diagnostic> {
        let error = Diagnostic::error("this number is too large for any type", span);
        error.with_help("integers have 64 bits, and floats end near 1.8e308").into()
    };
    let overflows = match i128::from_str_radix(digits, radix) {
        Ok(value) if unsigned => return Ok(Literal::Unsigned(value)),
        Ok(value) => return Ok(Literal::Integer(value)),
        Err(error) => *error.kind() == IntErrorKind::PosOverflow,
    };
    match (text.parse::<f64>(), text.parse::<Ipv4Addr>()) {
        (Ok(value), _) if value.is_finite() => Ok(Literal::Float(value)),
        (Ok(_), _) => Err(too_large()),
        // Soufflé packs an address into a signed 32-bit integer in every build.
        (_, Ok(address)) => Ok(Literal::Integer((address.to_bits() as i32).into())),
        _ if overflows => Err(too_large()),
        _ => Err(Diagnostic::error(format!("`{text}` is not a number"), span)
            .with_help("numbers look like `12`, `12u`, `0xff`, `0b101`, `1.5` and `1.5e-3`")
            .into()),
    }
}

/// Decodes a closed string token. An unknown escape is reported and dropped.
pub(super) fn string(text: &str, span: Span, errors: &mut Vec<Diagnostic>) -> String {
    let mut decoded = String::with_capacity(text.len());
    let mut letters = text[1..text.len() - 1].char_indices();
    while let Some((offset, letter)) = letters.next() {
        if letter != '\\' {
            decoded.push(letter);
        } else if let Some((_, code)) = letters.next() {
            match escape(code) {
                Some(meant) => decoded.push(meant),
                None => errors.push(unknown_escape(code, span.start + 1 + offset as u32, span)),
            }
        }
    }
    decoded
}

fn escape(code: char) -> Option<char> {
    Some(match code {
        '"' | '\'' | '\\' => code,
        'a' => '\x07',
        'b' => '\x08',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'v' => '\x0b',
        _ => return None,
    })
}

fn unknown_escape(code: char, start: u32, string: Span) -> Diagnostic {
    let span = Span { start, end: start + 1 + code.len_utf8() as u32, ..string };
    Diagnostic::error(format!("unknown escape `\\{code}`"), span).with_help(
        r#"write `\\` for a backslash; the other escapes are \" \' \a \b \f \n \r \t \v"#,
    )
}
