//! The built-in functions that the runtime computes, and those of shared libraries.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::{Comparison, Constant, Expr, Layouts, Literal, Operator, Range, Type};
use crate::source::Span;

/// A function on symbols or records. Where one has no result, its literal does not hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Functor {
    /// The record of a [`tag`](super::tag) and fields.
    Pack,
    /// Given a tag, a place and a record, the field there. None if the record has another tag.
    Field,
    /// `autoinc()`: a number from 0 up for each different list of arguments.
    Counter,
    /// `cat(a, ...)`.
    Concatenate,
    /// `substr(text, start, length)`, in bytes.
    Substring,
    /// `contains(part, text)`: 1 or 0.
    Contains,
    /// `match(pattern, text)`: 1 or 0, and none if the pattern is invalid.
    Match,
    /// 0 for a valid pattern that the runtime cannot follow, and else 1.
    CanMatch,
    /// `to_string(a)`, from this numeric type.
    Format(Type),
    /// The value of this numeric type that a symbol starts with.
    Parse(Type),
    /// Whether there is one: 1 or 0.
    CanParse(Type),
    /// `ord(a)` and `as(a, type)`: the value of this type with the same bits, if there is one.
    Reinterpret(Type),
    /// The number of values in the range of floats with these arguments.
    FloatSteps,
    /// Given a turn and those arguments, that value.
    FloatStep,
}

impl Functor {
    /// The runtime's function.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pack => "pack",
            Self::Field => "field",
            Self::Counter => "counter",
            Self::Concatenate => "cat",
            Self::Substring => "substr",
            Self::Contains => "contains",
            Self::Match => "matches",
            Self::CanMatch => "can_match",
            Self::Format(Type::Number) => "format_number",
            Self::Format(Type::Unsigned) => "format_unsigned",
            Self::Format(_) => "format_float",
            Self::Parse(Type::Number) => "parse_signed",
            Self::Parse(Type::Unsigned) => "parse_unsigned",
            Self::Parse(_) => "parse_float",
            Self::CanParse(Type::Number) => "can_parse_signed",
            Self::CanParse(Type::Unsigned) => "can_parse_unsigned",
            Self::CanParse(_) => "can_parse_float",
            Self::Reinterpret(Type::Number | Type::Unsigned) => "as_integer",
            Self::Reinterpret(Type::Float) => "as_float",
            Self::Reinterpret(Type::Symbol) => "as_symbol",
            Self::Reinterpret(Type::Record) => "as_record",
            Self::FloatSteps => "float_steps",
            Self::FloatStep => "float_step",
        }
    }

    /// Its name in a program, if it has one there.
    pub fn spelling(self) -> &'static str {
        match self {
            Self::Counter => "autoinc",
            Self::Match => "match",
            Self::Format(_) => "to_string",
            Self::Parse(Type::Number) => "to_number",
            Self::Parse(Type::Unsigned) => "to_unsigned",
            Self::Parse(_) => "to_float",
            Self::Reinterpret(Type::Number) => "ord",
            _ => self.name(),
        }
    }

    /// The functor that gives 0 for those first arguments that are errors.
    pub fn test(self) -> Option<Self> {
        match self {
            Self::Parse(ty) => Some(Self::CanParse(ty)),
            Self::Match => Some(Self::CanMatch),
            _ => None,
        }
    }
}

impl Expr {
    /// The arguments, if it applies this functor.
    pub fn arguments_of(&self, functor: Functor) -> Option<&[Expr]> {
        match self {
            Expr::Apply { op, args, .. } if *op == Operator::Functor(functor) => Some(args),
            _ => None,
        }
    }
}

impl Range {
    /// The arguments of the range of floats whose turns it counts, if it does.
    pub fn of_floats(&self) -> Option<&[Expr]> {
        self.to.arguments_of(Functor::FloatSteps)
    }
}

/// `part = whole.place`, which is how a pattern takes a record apart.
#[derive(Clone, Copy)]
pub struct FieldRead<'a> {
    /// What the field equals.
    pub part: &'a Expr,
    /// The [`tag`](super::tag) that the record must have.
    pub tag: &'a Arc<str>,
    /// From 0.
    pub place: usize,
    /// The record.
    pub whole: &'a Expr,
}

impl Literal {
    /// The left side and the functor's arguments, if it is `left = functor(...)`.
    pub fn equates_to(&self, functor: Functor) -> Option<(&Expr, &[Expr])> {
        let Literal::Compare { op: Comparison::Equal, left, right, .. } = self else { return None };
        Some((left, right.arguments_of(functor)?))
    }

    /// The field that it reads, if that is all it does.
    pub fn field_read(&self) -> Option<FieldRead<'_>> {
        match self.equates_to(Functor::Field)? {
            (
                part,
                [Expr::Const(Constant::Symbol(tag)), Expr::Const(Constant::Number(at)), whole],
            ) => Some(FieldRead { part, tag, place: *at as usize, whole }),
            _ => None,
        }
    }
}

/// A `.functor` that the host does not provide, so that a shared library must.
#[derive(Clone, Debug)]
pub struct External {
    /// Its place in [`Program::functions`](super::Program::functions).
    pub function: usize,
    /// Only a stateful functor takes a [`Type::Record`].
    pub parameters: Vec<Type>,
    /// Or gives one.
    pub result: Type,
    /// The types of those records, with the parameters and then the result as columns.
    pub layouts: Layouts,
    /// Whether it takes Soufflé's tables before its arguments.
    pub is_stateful: bool,
    /// Whether this is `@@name`, which shares the code of `@name`. It takes a first value and a
    /// [`Fold::List`](super::Fold::List) of records with one field, and folds those in.
    pub is_fold: bool,
    /// Its declaration.
    pub span: Span,
    /// What the driver has linked it to. Every copy of the program shares it.
    pub code: Arc<OnceLock<Arc<dyn Any + Send + Sync>>>,
}
