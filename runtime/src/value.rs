//! Values as 64 bits.
//!
//! A `number` is its two's complement, an `unsigned` is itself, a `float` is [`float_bits`], a
//! `symbol` is its place in the symbol table and a record its place among the records. Two values
//! of one kind are equal exactly when their bits are.

use std::cmp::Ordering;

use crate::records::{self, Records};
use crate::symbols::Symbols;

/// How to read the 64 bits of a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// An `i64`.
    Number,
    /// A `u64`.
    Unsigned,
    /// An `f64`.
    Float,
    /// Interned text.
    Symbol,
    /// An interned record, a branch of an algebraic data type, or `nil`.
    Record,
}

impl Kind {
    /// The order of results. Symbols are ordered by their text, and NaN comes last.
    pub fn compare(self, left: u64, right: u64, symbols: &Symbols) -> Ordering {
        match self {
            Kind::Number => (left as i64).cmp(&(right as i64)),
            Kind::Unsigned => left.cmp(&right),
            Kind::Float => f64::from_bits(left).total_cmp(&f64::from_bits(right)),
            Kind::Symbol => symbols.text(left).cmp(symbols.text(right)),
            Kind::Record => records::compare(left, right, symbols),
        }
    }
}

/// What the bits of symbols and records refer to. Any thread may add to it.
pub trait Heap {
    /// The text of a symbol.
    fn text(&self, symbol: u64) -> &str;
    /// The symbol of a text, which may be new.
    fn symbol(&self, text: &str) -> u64;
    /// Whether some bits are a symbol.
    fn has_symbol(&self, bits: u64) -> bool;
    /// The records.
    fn records(&self) -> &Records;
}

/// The one bit pattern of a float: `-0.0` becomes `0.0`, and every NaN the same NaN.
pub fn float_bits(value: f64) -> u64 {
    if value.is_nan() { f64::NAN.to_bits() } else { (value + 0.0).to_bits() }
}
