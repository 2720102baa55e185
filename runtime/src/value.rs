//! Values as 64 bits.
//!
//! A `number` is its two's complement, an `unsigned` is itself, a `float` is [`float_bits`] and
//! a `symbol` is its place in the symbol table. Two values of one kind are equal exactly when
//! their bits are.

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
}

/// The one bit pattern of a float: `-0.0` becomes `0.0`, and every NaN the same NaN.
pub fn float_bits(value: f64) -> u64 {
    if value.is_nan() { f64::NAN.to_bits() } else { (value + 0.0).to_bits() }
}
