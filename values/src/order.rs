//! The orders that tuples are sorted in, and the bounds by which they are found.

use crate::{Comparison, Heap, Type, float_bits};

/// How an index sorts the tuples of a relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Order {
    /// The columns, ascending, in which the tuples of a *group* agree.
    pub given: Vec<usize>,
    /// The column whose values ascend within a group, if a search needs more than whole groups.
    pub column: Option<usize>,
    /// What it keeps of another column, or of the same.
    pub summary: Option<(Summary, usize)>,
}

/// What an index knows of a column's numbers in a range of tuples, without visiting those.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Summary {
    /// Of integers only, since a sum of floats cannot be undone.
    Sum,
    /// For a `min`, and to skip the tuples above an upper bound.
    Least,
    /// For a `max`, and to skip those below a lower bound.
    Greatest,
}

/// The form of a test `±x + offset < limit` of a column's value `x`, as a set of flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Test(pub u64);

/// A test with its operands. Generated code lays it out too.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Bound {
    /// Its form.
    pub test: Test,
    /// Added as a rule would add it, so integers wrap. 0 for a symbol.
    pub offset: u64,
    /// What the sum is compared with.
    pub limit: u64,
}

impl Test {
    const LESS: u64 = 1;
    const OR_EQUAL: u64 = 2;
    const NEGATED: u64 = 4;
    const ON_SUMMARY: u64 = 8;

    /// Nothing unless `op` is one of the four orderings.
    pub fn new(op: Comparison, is_negated: bool) -> Option<Self> {
        let flags = match op {
            Comparison::Less => Self::LESS,
            Comparison::LessOrEqual => Self::LESS | Self::OR_EQUAL,
            Comparison::Greater => 0,
            Comparison::GreaterOrEqual => Self::OR_EQUAL,
            Comparison::Equal | Comparison::NotEqual => return None,
        };
        Some(Self(flags | if is_negated { Self::NEGATED } else { 0 }))
    }

    /// The same test, of the column that the index has the least or greatest value of.
    pub fn on_summary(self) -> Self {
        Self(self.0 | Self::ON_SUMMARY)
    }

    /// Whether it is such a test.
    #[inline]
    pub fn is_on_summary(self) -> bool {
        self.0 & Self::ON_SUMMARY != 0
    }

    /// Whether the value is subtracted from the offset.
    #[inline]
    pub fn is_negated(self) -> bool {
        self.0 & Self::NEGATED != 0
    }

    /// Whether small values pass and large ones fail, as long as nothing wraps.
    #[inline]
    pub fn is_upper(self) -> bool {
        (self.0 & Self::LESS != 0) != self.is_negated()
    }

    /// Its comparison.
    #[inline]
    pub fn op(self) -> Comparison {
        match (self.0 & Self::LESS != 0, self.0 & Self::OR_EQUAL != 0) {
            (true, false) => Comparison::Less,
            (true, true) => Comparison::LessOrEqual,
            (false, false) => Comparison::Greater,
            (false, true) => Comparison::GreaterOrEqual,
        }
    }
}

impl Bound {
    /// `±value + offset`.
    #[inline(always)]
    pub fn shifted(&self, ty: Type, value: u64) -> u64 {
        let offset = f64::from_bits(self.offset);
        match (ty, self.test.is_negated()) {
            (Type::Float, false) => float_bits(offset + f64::from_bits(value)),
            (Type::Float, true) => float_bits(offset - f64::from_bits(value)),
            (_, false) => self.offset.wrapping_add(value),
            (_, true) => self.offset.wrapping_sub(value),
        }
    }

    /// Whether a value passes.
    #[inline(always)]
    pub fn holds(&self, ty: Type, value: u64, heap: &impl Heap) -> bool {
        self.test.op().holds(ty, self.shifted(ty, value), self.limit, heap)
    }
}
