//! The primitive types, and how each lies in 64 bits.

use std::cmp::Ordering;

use crate::{Heap, records};

/// A primitive type. Subtypes are gone after checking.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// A wrapping `i64`, in two's complement.
    Number,
    /// A wrapping `u64`.
    Unsigned,
    /// An `f64`, as its [`float_bits`].
    Float,
    /// Text, as its place among the symbols. It is ordered by its bytes.
    Symbol,
    /// A record, a branch of an algebraic data type, or `nil`, as its place among the records.
    Record,
}

impl Type {
    /// Whether it has arithmetic.
    pub fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Unsigned | Self::Float)
    }

    /// Its name in a program. Records have none, as each of their types is declared.
    pub fn name(self) -> &'static str {
        match self {
            Self::Number => "number",
            Self::Unsigned => "unsigned",
            Self::Float => "float",
            Self::Symbol => "symbol",
            Self::Record => "record",
        }
    }

    /// The order of results, which is total: NaN comes last.
    pub fn compare(self, left: u64, right: u64, heap: &impl Heap) -> Ordering {
        match self {
            Self::Number => (left as i64).cmp(&(right as i64)),
            Self::Unsigned => left.cmp(&right),
            Self::Float => f64::from_bits(left).total_cmp(&f64::from_bits(right)),
            Self::Symbol => heap.text(left).cmp(heap.text(right)),
            Self::Record => records::compare(left, right, heap),
        }
    }

    /// The order that rules see, in which a NaN and a record have no place.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn order(self, left: u64, right: u64, heap: &impl Heap) -> Option<Ordering> {
        match self {
            Self::Number => Some((left as i64).cmp(&(right as i64))),
            Self::Unsigned => Some(left.cmp(&right)),
            Self::Float => f64::from_bits(left).partial_cmp(&f64::from_bits(right)),
            Self::Symbol => Some(self.compare(left, right, heap)),
            Self::Record => None,
        }
    }
}

/// The one bit pattern of a float: `-0.0` becomes `0.0`, and every NaN the same NaN.
#[inline]
pub fn float_bits(value: f64) -> u64 {
    if value.is_nan() { f64::NAN.to_bits() } else { (value + 0.0).to_bits() }
}

/// Whether two floats differ by no more than sums in different orders do.
pub fn is_close(a: u64, b: u64) -> bool {
    let (a, b) = (f64::from_bits(a), f64::from_bits(b));
    (a - b).abs() <= 1e-9 * a.abs().min(b.abs()).max(1.0)
}
