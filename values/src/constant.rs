//! Values that stand alone, as a program writes them, and the way between those and bits.

use std::fmt;
use std::sync::Arc;

use crate::records::{self, Event, NIL, spell, tag};
use crate::{Heap, Symbols, Type, float_bits};

/// A value written in a program.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Constant {
    /// A `number`.
    Number(i64),
    /// An `unsigned`.
    Unsigned(u64),
    /// The bits of a `float`, as [`Constant::float`] makes them.
    Float(u64),
    /// A `symbol`.
    Symbol(Arc<str>),
    /// A record or a branch, or `nil`.
    Record(Option<Arc<Record>>),
}

/// A record or a branch of an algebraic data type.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Record {
    /// The name of the branch, if it is one.
    pub branch: Option<Arc<str>>,
    /// In order.
    pub fields: Vec<Constant>,
}

impl Record {
    /// Its [`tag`].
    pub fn tag(&self) -> Arc<str> {
        tag(self.branch.as_deref(), self.fields.iter().map(Constant::ty))
    }
}

impl Constant {
    /// A float, with `-0.0` as `0.0` and every NaN as one value.
    pub fn float(value: f64) -> Self {
        Self::Float(float_bits(value))
    }

    /// The record with these fields.
    pub fn record(branch: Option<&str>, fields: Vec<Constant>) -> Self {
        Self::Record(Some(Arc::new(Record { branch: branch.map(Arc::from), fields })))
    }

    /// The value of some bits.
    pub fn of_bits(bits: u64, ty: Type, symbols: &impl Heap) -> Self {
        match ty {
            Type::Number => Self::Number(bits as i64),
            Type::Unsigned => Self::Unsigned(bits),
            Type::Float => Self::Float(bits),
            Type::Symbol => Self::Symbol(symbols.text(bits).into()),
            Type::Record => {
                let mut done = Vec::new();
                records::walk(bits, symbols, |event| match event {
                    Event::Plain(ty, bits) => done.push(Self::of_bits(bits, ty, symbols)),
                    Event::Nil => done.push(Self::Record(None)),
                    Event::Open(_) => {}
                    Event::Close(record) => {
                        let fields = done.split_off(done.len() - record.fields().len());
                        done.push(Self::record(record.branch, fields));
                    }
                });
                done.remove(0)
            }
        }
    }

    /// Its type.
    pub fn ty(&self) -> Type {
        match self {
            Self::Number(_) => Type::Number,
            Self::Unsigned(_) => Type::Unsigned,
            Self::Float(_) => Type::Float,
            Self::Symbol(_) => Type::Symbol,
            Self::Record(_) => Type::Record,
        }
    }

    /// Its bits, which may be those of a new symbol or record.
    pub fn bits(&self, heap: &impl Heap) -> u64 {
        match self {
            Self::Number(value) => *value as u64,
            Self::Unsigned(bits) | Self::Float(bits) => *bits,
            Self::Symbol(text) => heap.symbol(text),
            Self::Record(None) => NIL,
            Self::Record(Some(record)) => {
                let mut words = vec![heap.symbol(&record.tag())];
                words.extend(record.fields.iter().map(|field| field.bits(heap)));
                heap.records().pack(&words)
            }
        }
    }

    /// As [`Self::bits`], and a new symbol takes less room.
    pub fn intern(&self, symbols: &mut Symbols) -> u64 {
        match self {
            Self::Symbol(text) => symbols.intern(text),
            _ => self.bits(symbols),
        }
    }
}

impl fmt::Display for Constant {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Constant::Number(value) => write!(formatter, "{value}"),
            Constant::Unsigned(value) => write!(formatter, "{value}u"),
            Constant::Float(bits) => {
                let value = f64::from_bits(*bits);
                write!(formatter, "{value}{}", if value.fract() == 0.0 { ".0" } else { "" })
            }
            Constant::Symbol(text) => {
                let escaped = text
                    .replace('\\', "\\\\")
                    .replace('"', "\\\"")
                    .replace('\n', "\\n")
                    .replace('\t', "\\t")
                    .replace('\r', "\\r");
                write!(formatter, "\"{escaped}\"")
            }
            Constant::Record(None) => formatter.write_str("nil"),
            Constant::Record(Some(whole)) => formatter.write_str(&spell(
                whole.branch.as_deref(),
                whole.fields.iter().map(Constant::to_string),
            )),
        }
    }
}
