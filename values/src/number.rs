//! Reads numbers, in every spelling that C's `strto*` functions take.

use std::num::{IntErrorKind, ParseIntError};

use crate::{Type, float_bits};

/// Why a text is no value of a numeric type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unreadable {
    /// It spells no number.
    Malformed,
    /// The type cannot hold it.
    OutOfRange,
}

/// A whole text as a value of a numeric type.
pub fn parse_number(ty: Type, text: &str) -> Option<u64> {
    match ty {
        Type::Number => signed(text).ok(),
        Type::Unsigned => unsigned(text).ok(),
        _ => float(text).ok(),
    }
}

/// A `number`: decimal, `0x` or `0b`, after optional blanks and a sign.
pub fn signed(field: &str) -> Result<u64, Unreadable> {
    let value: i64 = integer(field)?.try_into().map_err(|_| Unreadable::OutOfRange)?;
    Ok(value as u64)
}

/// An `unsigned`, spelled like a `number`.
pub fn unsigned(field: &str) -> Result<u64, Unreadable> {
    integer(field)?.try_into().map_err(|_| Unreadable::OutOfRange)
}

/// A `float`: decimal, hexadecimal, `inf` or `nan`, after optional blanks and a sign.
pub fn float(field: &str) -> Result<u64, Unreadable> {
    let (negative, body) = split_sign(field)?;
    let magnitude: f64 = match body.as_bytes() {
        [b'0', b'x' | b'X', ..] => hexadecimal_float(&body[2..]),
        [b'n' | b'N', b'a' | b'A', b'n' | b'N', b'(', .., b')'] => Some(f64::NAN),
        _ => body.parse().ok(),
    }
    .ok_or(Unreadable::Malformed)?;
    if magnitude.is_infinite() && !body.starts_with(['i', 'I']) {
        return Err(Unreadable::OutOfRange);
    }
    Ok(float_bits(if negative { -magnitude } else { magnitude }))
}

/// The value of `text[start..end]` if that is 1 to 16 decimal digits, read eight at a time.
///
/// Gives `None` also where the field ends too near the start of `text` for a whole load.
#[inline(always)]
pub fn plain_digits(text: &[u8], start: usize, end: usize) -> Option<u64> {
    let word_before = |end: usize| {
        let bytes = text.get(..end)?.last_chunk()?;
        Some(u64::from_le_bytes(*bytes))
    };
    match end.wrapping_sub(start) {
        count @ 1..=8 => last_digits(word_before(end)?, count),
        count @ 9..=16 => {
            let upper = last_digits(word_before(end - 8)?, count - 8)?;
            Some(upper * 100_000_000 + last_digits(word_before(end)?, 8)?)
        }
        _ => None,
    }
}

/// The value of the last `count` bytes of a little-endian word, if they are all digits.
#[inline(always)]
fn last_digits(word: u64, count: usize) -> Option<u64> {
    const EACH: u64 = 0x0101_0101_0101_0101;
    let digits = (word ^ (EACH * 0x30)) & (u64::MAX << (64 - 8 * count));
    // Adding 0x76 sets the top bit of any byte above 9.
    if (digits | digits.wrapping_add(EACH * 0x76)) & (EACH * 0x80) != 0 {
        return None;
    }
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    Some(quads.wrapping_mul(10_000 << 32 | 1) >> 32)
}

/// Skips leading blanks and one sign, and says whether that was a minus.
fn split_sign(field: &str) -> Result<(bool, &str), Unreadable> {
    let field = field.trim_start_matches([' ', '\t', '\x0B', '\x0C']);
    let body = field.strip_prefix(['-', '+']).unwrap_or(field);
    if body.starts_with(['-', '+']) {
        return Err(Unreadable::Malformed);
    }
    Ok((field.starts_with('-'), body))
}

fn integer(field: &str) -> Result<i128, Unreadable> {
    let (negative, body) = split_sign(field)?;
    let (digits, radix) = match body.as_bytes() {
        [b'0', b'x' | b'X', ..] => (&body[2..], 16),
        [b'0', b'b' | b'B', ..] => (&body[2..], 2),
        _ => (body, 10),
    };
    let classify = |error: ParseIntError| match error.kind() {
        IntErrorKind::PosOverflow if digits.chars().all(|c| c.is_digit(radix)) => {
            Unreadable::OutOfRange
        }
        _ => Unreadable::Malformed,
    };
    let magnitude: i128 = u64::from_str_radix(digits, radix).map_err(classify)?.into();
    Ok(if negative { -magnitude } else { magnitude })
}

/// What follows the `0x` of a float such as `0x1.8p3`.
fn hexadecimal_float(body: &str) -> Option<f64> {
    let (digits, power) = body.split_once(['p', 'P']).unwrap_or((body, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    if whole.is_empty() && fraction.is_empty() {
        return None;
    }
    let mut exponent = i64::from(power.parse::<i32>().ok()?) - 4 * fraction.len() as i64;
    let mut mantissa = 0;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit: u64 = digit.to_digit(16)?.into();
        if mantissa >> 60 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            // Digits past the precision matter only for breaking a tie in rounding.
            mantissa |= u64::from(digit != 0);
            exponent += 4;
        }
    }
    // Two steps, since the whole power of two may be out of range when the product is not.
    let exponent = exponent.clamp(-2000, 2000) as i32;
    Some(mantissa as f64 * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2))
}
