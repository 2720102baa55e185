//! The operators, and what they compute.

use std::cmp::Ordering;
use std::fmt;

use crate::{Functor, Heap, Type, float_bits};

/// What an expression applies. Integer arithmetic wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// `a + b`.
    Add,
    /// `a - b`.
    Subtract,
    /// `a * b`.
    Multiply,
    /// `a / b`. Integers round towards zero. A zero divisor is an error for integers only.
    Divide,
    /// `a % b` on integers, with the sign of `a`. A zero divisor is an error.
    Remainder,
    /// `a ^ b`. A negative integer exponent gives the real result rounded towards zero, and 0
    /// for a base of 0.
    Power,
    /// `-a`.
    Negate,
    /// `min(a, b)`, on every type. A NaN loses to any other float.
    Min,
    /// `max(a, b)`, likewise.
    Max,
    /// `a band b`.
    BitAnd,
    /// `a bor b`.
    BitOr,
    /// `a bxor b`.
    BitXor,
    /// `bnot a`.
    BitNot,
    /// `a bshl b`. Shifts use the low six bits of `b`.
    ShiftLeft,
    /// `a bshr b`: arithmetic on `number`, logical on `unsigned`.
    ShiftRight,
    /// `a bshru b`: logical.
    ShiftRightUnsigned,
    /// `a land b`: 1 or 0.
    And,
    /// `a lor b`: 1 or 0.
    Or,
    /// `a lxor b`: 1 or 0.
    Xor,
    /// `lnot a`: 1 or 0.
    Not,
    /// From one numeric type to this other one, as Rust's `as` does it.
    Convert(Type),
    /// `strlen(a)`: a symbol's length in bytes, as a `number`.
    Length,
    /// `@name(a, ...)`: the host's function at this place among
    /// those of the program. It is pure, and takes any number of
    /// arguments of any types. The expression's `ty` is that of its result.
    Call(usize),
    /// A built-in function. The expression's `ty` is that of its result.
    Functor(Functor),
}

impl Operator {
    /// `a self b` on values of type `ty`, or nothing for a zero divisor. A unary operator ignores
    /// `b`. The macro's code gives constants for `self` and `ty`, so inlining leaves only one arm.
    ///
    /// # Panics
    /// On a call, which a [`Formula`](crate::Formula) makes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn apply(self, ty: Type, a: u64, b: u64, heap: &impl Heap) -> Option<u64> {
        let (x, y) = (f64::from_bits(a), f64::from_bits(b));
        Some(match (self, ty) {
            (Self::Call(_) | Self::Functor(_), _) => unreachable!("a formula makes calls"),
            (Self::Convert(Type::Number), Type::Float) => x as i64 as u64,
            (Self::Convert(Type::Unsigned), Type::Float) => x as u64,
            (Self::Convert(Type::Float), Type::Number) => float_bits(a as i64 as f64),
            (Self::Convert(Type::Float), Type::Unsigned) => float_bits(a as f64),
            (Self::Convert(_), _) => a,
            (Self::Add, Type::Float) => float_bits(x + y),
            (Self::Subtract, Type::Float) => float_bits(x - y),
            (Self::Multiply, Type::Float) => float_bits(x * y),
            (Self::Divide, Type::Float) => float_bits(x / y),
            (Self::Power, Type::Float) => power_float(a, b),
            (Self::Negate, Type::Float) => float_bits(-x),
            (Self::Min, Type::Float) => float_bits(x.min(y)),
            (Self::Max, Type::Float) => float_bits(x.max(y)),
            (_, Type::Float) => unreachable!("the checks refuse other operators on floats"),
            (Self::Min, _) if ty.order(a, b, heap) == Some(Ordering::Less) => a,
            (Self::Max, _) if ty.order(a, b, heap) == Some(Ordering::Greater) => a,
            (Self::Min | Self::Max, _) => b,
            (Self::Length, _) => heap.text(a).len() as u64,
            (Self::Divide | Self::Remainder, _) if b == 0 => return None,
            (Self::Divide, Type::Number) => (a as i64).wrapping_div(b as i64) as u64,
            (Self::Divide, _) => a / b,
            (Self::Remainder, Type::Number) => (a as i64).wrapping_rem(b as i64) as u64,
            (Self::Remainder, _) => a % b,
            (Self::Power, Type::Number) => power_number(a as i64, b as i64),
            (Self::Power, _) => power_unsigned(a, b),
            (Self::ShiftRight, Type::Number) => ((a as i64) >> (b & 63)) as u64,
            (Self::ShiftRight | Self::ShiftRightUnsigned, _) => a >> (b & 63),
            (Self::ShiftLeft, _) => a << (b & 63),
            (Self::Add, _) => a.wrapping_add(b),
            (Self::Subtract, _) => a.wrapping_sub(b),
            (Self::Multiply, _) => a.wrapping_mul(b),
            (Self::Negate, _) => a.wrapping_neg(),
            (Self::BitAnd, _) => a & b,
            (Self::BitOr, _) => a | b,
            (Self::BitXor, _) => a ^ b,
            (Self::BitNot, _) => !a,
            (Self::And, _) => u64::from(a != 0 && b != 0),
            (Self::Or, _) => u64::from(a != 0 || b != 0),
            (Self::Xor, _) => u64::from((a != 0) != (b != 0)),
            (Self::Not, _) => u64::from(a == 0),
        })
    }
}

/// `base ^ exponent` on `unsigned`, wrapping.
#[inline]
pub extern "C" fn power_unsigned(mut base: u64, mut exponent: u64) -> u64 {
    let mut result: u64 = 1;
    while exponent > 0 {
        if exponent & 1 == 1 {
            result = result.wrapping_mul(base);
        }
        (base, exponent) = (base.wrapping_mul(base), exponent >> 1);
    }
    result
}

/// `base ^ exponent` on `number`, wrapping. A negative exponent rounds towards zero.
#[inline]
pub extern "C" fn power_number(base: i64, exponent: i64) -> u64 {
    if exponent < 0 && base.unsigned_abs() != 1 {
        0
    } else {
        power_unsigned(base as u64, exponent.unsigned_abs())
    }
}

/// `base ^ exponent` on `float`.
#[inline]
pub extern "C" fn power_float(base: u64, exponent: u64) -> u64 {
    float_bits(f64::from_bits(base).powf(f64::from_bits(exponent)))
}

impl fmt::Display for Operator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Operator::Add => "+",
            Operator::Subtract | Operator::Negate => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Remainder => "%",
            Operator::Power => "^",
            Operator::Min => "min",
            Operator::Max => "max",
            Operator::BitAnd => "band",
            Operator::BitOr => "bor",
            Operator::BitXor => "bxor",
            Operator::BitNot => "bnot",
            Operator::ShiftLeft => "bshl",
            Operator::ShiftRight => "bshr",
            Operator::ShiftRightUnsigned => "bshru",
            Operator::And => "land",
            Operator::Or => "lor",
            Operator::Xor => "lxor",
            Operator::Not => "lnot",
            Operator::Convert(Type::Number) => "to_number",
            Operator::Convert(Type::Unsigned) => "to_unsigned",
            Operator::Convert(Type::Float) => "to_float",
            Operator::Convert(Type::Symbol | Type::Record) => "to_string",
            Operator::Functor(functor) => functor.spelling(),
            Operator::Length => "strlen",
            Operator::Call(_) => "@",
        })
    }
}
