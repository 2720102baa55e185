//! One field of a tuple.

use std::fmt;

use fixplan_runtime::facts::append_value;
use fixplan_runtime::symbols::Symbols;
use fixplan_runtime::value::{Kind, float_bits};

/// A value of one of the primitive types. It prints as it does in a result file.
///
/// ```
/// use fixplan::Value;
///
/// assert_eq!(Value::from(7), Value::Number(7));
/// assert_eq!(Value::from("seven").to_string(), "seven");
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// A `number`.
    Number(i64),
    /// An `unsigned`.
    Unsigned(u64),
    /// A `float`.
    Float(f64),
    /// A `symbol`.
    Symbol(String),
}

impl Value {
    /// The value that some bits stand for.
    pub(crate) fn of_bits(kind: Kind, bits: u64, symbols: &Symbols) -> Self {
        match kind {
            Kind::Number => Value::Number(bits as i64),
            Kind::Unsigned => Value::Unsigned(bits),
            Kind::Float => Value::Float(f64::from_bits(bits)),
            Kind::Symbol => Value::Symbol(symbols.resolve(bits).into_owned()),
        }
    }

    /// Its 64 bits, where `symbol` numbers a text.
    pub(crate) fn bits(&self, symbol: impl FnOnce(&str) -> u64) -> u64 {
        match self {
            Value::Number(value) => *value as u64,
            Value::Unsigned(value) => *value,
            Value::Float(value) => float_bits(*value),
            Value::Symbol(text) => symbol(text),
        }
    }
}

macro_rules! values_from {
    ($($variant:ident: $($rust:ty),+;)+) => {$($(
        impl From<$rust> for Value {
            fn from(value: $rust) -> Self {
                Value::$variant(value.into())
            }
        }
    )+)+};
}

values_from! {
    Number: i8, i16, i32, i64, u8, u16, u32, bool;
    Unsigned: u64;
    Float: f32, f64;
    Symbol: &str, &String, String, char;
}

impl From<usize> for Value {
    fn from(value: usize) -> Self {
        Value::Unsigned(value as u64)
    }
}

/// As in rules: all NaNs are one value, which equals itself.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Value::Number(a), Value::Number(b)) => a == b,
            (Value::Unsigned(a), Value::Unsigned(b)) => a == b,
            (Value::Float(a), Value::Float(b)) => float_bits(*a) == float_bits(*b),
            (Value::Symbol(a), Value::Symbol(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Number(value) => value.fmt(formatter),
            Value::Unsigned(value) => value.fmt(formatter),
            Value::Symbol(text) => text.fmt(formatter),
            Value::Float(value) => {
                let mut text: Vec<u8> = Vec::new();
                append_value(Kind::Float, float_bits(*value), &Symbols::default(), &mut text);
                formatter.pad(&String::from_utf8_lossy(&text))
            }
        }
    }
}
