//! One field of a tuple.

use std::fmt;
use std::hash::{Hash, Hasher};

use fixplan_values::records::Layout;
use fixplan_values::text::{Digits, append_value};
use fixplan_values::{Heap, Symbols, Type, float_bits};

use super::Record;

/// A value of any type. It prints as it does in a result file.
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
    /// A record, a branch of an algebraic data type, or `nil`.
    Record(Record),
}

impl Value {
    /// The value that some bits stand for.
    pub(crate) fn of_bits(kind: Type, bits: u64, heap: &impl Heap) -> Self {
        match kind {
            Type::Number => Value::Number(bits as i64),
            Type::Unsigned => Value::Unsigned(bits),
            Type::Float => Value::Float(f64::from_bits(bits)),
            Type::Symbol => Value::Symbol(heap.text(bits).to_owned()),
            Type::Record => Value::Record(Record::of_bits(bits, heap)),
        }
    }

    pub(crate) fn kind(&self) -> Type {
        match self {
            Value::Number(_) => Type::Number,
            Value::Unsigned(_) => Type::Unsigned,
            Value::Float(_) => Type::Float,
            Value::Symbol(_) => Type::Symbol,
            Value::Record(_) => Type::Record,
        }
    }

    /// Its 64 bits, as a value of `layout` if it is a record and that is given. The error is a phrase.
    pub(crate) fn intern(
        &self,
        layout: Option<&Layout>,
        symbols: &mut Symbols,
    ) -> Result<u64, String> {
        match self {
            Value::Symbol(text) => Ok(symbols.intern(text)),
            Value::Record(record) => record.pack(layout, symbols),
            _ => Ok(self.bits(symbols)),
        }
    }

    /// Its 64 bits, from any thread.
    pub(crate) fn bits(&self, heap: &impl Heap) -> u64 {
        match self {
            Value::Number(value) => *value as u64,
            Value::Unsigned(value) => *value,
            Value::Float(value) => float_bits(*value),
            Value::Symbol(text) => heap.symbol(text),
            Value::Record(record) => record.bits(heap),
        }
    }
}

/// An integer is a `number` where it can be, like one written in a rule.
pub(crate) fn type_of(value: &Value) -> Type {
    match value {
        Value::Unsigned(large) if i64::try_from(*large).is_err() => Type::Unsigned,
        Value::Number(_) | Value::Unsigned(_) => Type::Number,
        Value::Float(_) => Type::Float,
        Value::Symbol(_) => Type::Symbol,
        Value::Record(_) => Type::Record,
    }
}

/// The same value in another type, if it is an integer that the type holds exactly.
pub(crate) fn convert(bits: u64, from: Type, to: Type) -> Option<u64> {
    let integer: i128 = match from {
        _ if from == to => return Some(bits),
        Type::Number => (bits as i64).into(),
        Type::Unsigned => bits.into(),
        Type::Float | Type::Symbol | Type::Record => return None,
    };
    match to {
        Type::Number => i64::try_from(integer).is_ok().then_some(bits),
        Type::Unsigned => u64::try_from(integer).ok(),
        Type::Float => (integer as f64 as i128 == integer).then(|| float_bits(integer as f64)),
        Type::Symbol | Type::Record => None,
    }
}

/// A value as a rule would have it.
pub(crate) fn spelled(value: &Value) -> String {
    match value {
        Value::Symbol(text) => format!("{text:?}"),
        Value::Float(float) => format!("{float:?}"),
        Value::Record(record) => record.text(true),
        _ => value.to_string(),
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
    Record: Record;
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
            (Value::Record(a), Value::Record(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Value::Number(value) => value.hash(state),
            Value::Unsigned(value) => value.hash(state),
            Value::Float(value) => float_bits(*value).hash(state),
            Value::Symbol(text) => text.hash(state),
            Value::Record(record) => record.hash(state),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Number(value) => value.fmt(formatter),
            Value::Unsigned(value) => value.fmt(formatter),
            Value::Symbol(text) => text.fmt(formatter),
            Value::Record(record) => record.fmt(formatter),
            Value::Float(value) => {
                let mut text = Vec::new();
                append_value(
                    Type::Float,
                    float_bits(*value),
                    &Symbols::default(),
                    Digits::Fewest,
                    &mut text,
                );
                formatter.pad(&String::from_utf8_lossy(&text))
            }
        }
    }
}
