//! One field of a tuple.

use std::fmt;

use fixplan_runtime::facts::append_value;
use fixplan_runtime::symbols::Symbols;
use fixplan_runtime::value::{Kind, float_bits};

/// A value of one of the primitive types. It prints as it does in a result file.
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
