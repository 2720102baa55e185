//! One value of a fact file, as the 64 bits of its column's kind.

use fixplan_values::number::{self, Unreadable};
use fixplan_values::records::{Layout, Malformed};
use fixplan_values::text::{Digits, append_value};
use fixplan_values::{Symbols, Type, float_bits};

use super::explain;

/// Integers up to this size are exact as floats.
const EXACT: f64 = (1u64 << 53) as f64;

/// What a column holds.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub(super) kind: Type,
    /// If that is records, their type.
    pub(super) layout: Option<&'a Layout>,
}

/// Why a text is no value of its column.
#[derive(Clone, Debug)]
pub(super) enum Unfit {
    Number(Unreadable),
    Record(Box<Malformed>),
}

/// Whether some texts are no values of this kind.
pub(super) fn is_typed(kind: Type) -> bool {
    kind != Type::Symbol
}

pub(super) fn is_numeric(kind: Type) -> bool {
    matches!(kind, Type::Number | Type::Unsigned | Type::Float)
}

/// A field of a numeric column.
#[inline]
pub(super) fn number(kind: Type, text: &str) -> Result<u64, Unreadable> {
    let digit =
        |value: u64, byte: u8| byte.is_ascii_digit().then(|| value * 10 + u64::from(byte - b'0'));
    let plain = || (1..19).contains(&text.len()).then(|| text.bytes().try_fold(0, digit)).flatten();
    match kind {
        Type::Float => number::float(text),
        Type::Unsigned => plain().map_or_else(|| number::unsigned(text), Ok),
        _ => plain().map_or_else(|| number::signed(text), Ok),
    }
}

/// A field of any column.
#[inline]
pub(super) fn parse(target: Target<'_>, text: &str, symbols: &mut Symbols) -> Result<u64, Unfit> {
    match target {
        Target { layout: Some(layout), .. } => {
            layout.parse(text, symbols).map_err(|why| Unfit::Record(why.into()))
        }
        Target { kind: Type::Symbol, .. } => Ok(symbols.intern(text)),
        Target { kind, .. } => number(kind, text).map_err(Unfit::Number),
    }
}

/// A value from a file that has types of its own.
#[derive(Clone, Copy)]
#[cfg_attr(not(any(feature = "sqlite", feature = "parquet")), expect(dead_code))]
pub(super) enum Cell<'a> {
    Null,
    Integer(i128),
    Float(f64),
    Text(&'a str),
}

/// What is wrong with a cell, and what to do.
pub(super) type Misfit = (String, &'static str);

impl<'a> Cell<'a> {
    #[cfg(any(feature = "sqlite", feature = "parquet"))]
    pub(super) fn of_bytes(bytes: &'a [u8]) -> Result<Self, Misfit> {
        let not_text = |_| ("a value is not UTF-8 text".to_owned(), "convert it to text");
        std::str::from_utf8(bytes).map(Cell::Text).map_err(not_text)
    }

    /// Its bits in a column. It converts where it would if it were text, and a whole
    /// float is an integer too.
    #[inline]
    pub(super) fn bits(self, target: Target<'_>, symbols: &mut Symbols) -> Result<u64, Misfit> {
        match (self, target.kind) {
            (Cell::Integer(value), Type::Number) if i64::try_from(value).is_ok() => {
                Ok(value as u64)
            }
            (Cell::Integer(value), Type::Unsigned) if u64::try_from(value).is_ok() => {
                Ok(value as u64)
            }
            (Cell::Integer(value), _) => Cell::Text(&value.to_string()).bits(target, symbols),
            (Cell::Float(value), Type::Float) => Ok(float_bits(value)),
            (Cell::Float(value), Type::Number | Type::Unsigned) if value.abs() > EXACT => Err((
                format!("the float `{value:e}` is no exact integer"),
                "declare the column `float`",
            )),
            (Cell::Float(value), _) => {
                let mut text = Vec::new();
                append_value(Type::Float, float_bits(value), symbols, Digits::Fewest, &mut text);
                Cell::Text(&String::from_utf8_lossy(&text)).bits(target, symbols)
            }
            (Cell::Text(text), _) => parse(target, text, symbols)
                .map_err(|why| explain::unfit(text, target.kind, &why, false)),
            (Cell::Null, _) => Err(("a value is null".to_owned(), "fill it in, or remove the row")),
        }
    }
}
