//! Types, constants and expressions.

use std::sync::Arc;

use super::{Functor, Record, VarId};
use crate::source::Span;

/// A primitive type. Subtypes are gone after checking.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    /// A wrapping `i64`.
    Number,
    /// A wrapping `u64`.
    Unsigned,
    /// An `f64` with one zero and one NaN.
    Float,
    /// Text, ordered by its bytes.
    Symbol,
    /// A record, a branch of an algebraic data type, or `nil`. They have no order.
    Record,
}

impl Type {
    pub(crate) fn is_numeric(self) -> bool {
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
}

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

impl Constant {
    /// A float, with `-0.0` as `0.0` and every NaN as one value.
    pub fn float(value: f64) -> Self {
        Self::Float(if value.is_nan() { f64::NAN } else { value + 0.0 }.to_bits())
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
}

/// A computed value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// A variable of the rule.
    Var(VarId),
    /// A constant.
    Const(Constant),
    /// An operator on its arguments.
    Apply {
        /// What to compute.
        op: Operator,
        /// The type of the arguments, and of the result unless the operator says otherwise.
        ty: Type,
        /// One or two, except in a call or a functor.
        args: Vec<Expr>,
        /// The whole expression, for errors at run time.
        span: Span,
    },
}

/// A built-in function. Integer arithmetic wraps.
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
    /// `@name(a, ...)`: the host's function at this place in
    /// [`Program::functions`](super::Program::functions). It is pure, and takes any number of
    /// arguments of any types. The expression's `ty` is that of its result.
    Call(usize),
    /// A function that the runtime computes. The expression's `ty` is that of its result.
    Functor(Functor),
}

/// A test of two values of one type. Equality is of values, so a NaN equals itself; the four
/// orderings are false on a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    /// `=`. With an unbound variable alone on one side, it binds that variable.
    Equal,
    /// `!=`.
    NotEqual,
    /// `<`.
    Less,
    /// `<=`.
    LessOrEqual,
    /// `>`.
    Greater,
    /// `>=`.
    GreaterOrEqual,
}

impl Comparison {
    /// As in Soufflé, `!(a < b)` is `a >= b`, so both are false on a NaN.
    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::GreaterOrEqual => Self::Less,
        }
    }
}
