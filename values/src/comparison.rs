//! Tests of two values.

use std::cmp::Ordering;
use std::fmt;

use crate::{Heap, Type};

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
    /// Whether `a self b`. Only an order of symbols reads the heap.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn holds(self, ty: Type, a: u64, b: u64, heap: &impl Heap) -> bool {
        match self {
            Self::Equal => a == b,
            Self::NotEqual => a != b,
            Self::Less => ty.order(a, b, heap).is_some_and(Ordering::is_lt),
            Self::LessOrEqual => ty.order(a, b, heap).is_some_and(Ordering::is_le),
            Self::Greater => ty.order(a, b, heap).is_some_and(Ordering::is_gt),
            Self::GreaterOrEqual => ty.order(a, b, heap).is_some_and(Ordering::is_ge),
        }
    }

    /// The test with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Equal | Self::NotEqual => self,
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
        }
    }

    /// As in Soufflé, `!(a < b)` is `a >= b`, so both are false on a NaN.
    pub fn opposite(self) -> Self {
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

impl fmt::Display for Comparison {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
            Comparison::Less => "<",
            Comparison::LessOrEqual => "<=",
            Comparison::Greater => ">",
            Comparison::GreaterOrEqual => ">=",
        })
    }
}
