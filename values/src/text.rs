//! Values as text.

use std::io::Write;

use crate::{Symbols, Type};

/// How many digits a float is written with.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Digits {
    /// The fewest that read back equal.
    #[default]
    Fewest,
    /// So many, at least one, less the zeros at the end: C's `%.Ng`.
    Significant(u8),
}

/// Appends the text of one value to `out`.
#[inline]
pub fn append_value(ty: Type, bits: u64, symbols: &Symbols, digits: Digits, out: &mut Vec<u8>) {
    match ty {
        Type::Number => append_integer(bits as i64, out),
        Type::Unsigned => append_integer(bits, out),
        Type::Float => append_float(f64::from_bits(bits), digits, out),
        Type::Symbol => out.extend_from_slice(symbols.text(bits).as_bytes()),
        Type::Record => crate::records::append(bits, symbols, false, digits, out),
    }
}

#[inline]
fn append_integer(value: impl itoa::Integer, out: &mut Vec<u8>) {
    out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes());
}

/// In the layout of C's `%g`, which Soufflé uses. For the fewest digits, that of `%.17g`.
fn append_float(value: f64, digits: Digits, out: &mut Vec<u8>) {
    let size = value.abs();
    match digits {
        _ if value.is_nan() => out.extend_from_slice(b"nan"),
        Digits::Significant(count) if value.is_finite() => append_rounded(value, count, out),
        _ if size < 1e17 && value.fract() == 0.0 => append_integer(value as i64, out),
        _ if (1e-4..1e17).contains(&size) || value.is_infinite() => {
            write!(out, "{value}").expect("a vector takes any write");
        }
        _ => {
            let text = format!("{value:e}");
            let (mantissa, exponent) = split_exponent(&text);
            append_scientific(mantissa, exponent, out);
        }
    }
}

fn append_rounded(value: f64, count: u8, out: &mut Vec<u8>) {
    fn trimmed(text: &str) -> &str {
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { text }
    }
    // Rounding may raise the exponent, so it comes first.
    let text = format!("{value:.*e}", usize::from(count) - 1);
    let (mantissa, exponent) = split_exponent(&text);
    if (-4..i32::from(count)).contains(&exponent) {
        let decimals = (i32::from(count) - 1 - exponent) as usize;
        out.extend_from_slice(trimmed(&format!("{value:.decimals$}")).as_bytes());
    } else {
        append_scientific(trimmed(mantissa), exponent, out);
    }
}

fn split_exponent(text: &str) -> (&str, i32) {
    let (mantissa, exponent) = text.split_once('e').expect("`e` format has an e");
    (mantissa, exponent.parse().expect("an exponent is an integer"))
}

fn append_scientific(mantissa: &str, exponent: i32, out: &mut Vec<u8>) {
    write!(out, "{mantissa}e{exponent:+03}").expect("a vector takes any write");
}
