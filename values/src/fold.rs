//! The kinds of aggregate, and their one accumulator.

use std::fmt;

use crate::records::{self, NIL};
use crate::{Heap, Operator, Type, float_bits};

/// The kinds of aggregate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fold {
    /// A `number`; 0 over nothing.
    Count,
    /// 0 over nothing.
    Sum,
    /// Fails over nothing.
    Min,
    /// Fails over nothing.
    Max,
    /// Of floats; fails over nothing.
    Mean,
    /// Of records: the list of them all in ascending order, which a user-defined aggregate folds.
    List,
}

impl fmt::Display for Fold {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Fold::Count => "count",
            Fold::Sum => "sum",
            Fold::Min => "min",
            Fold::Max => "max",
            Fold::Mean => "mean",
            Fold::List => "list",
        })
    }
}

/// An aggregate over the values so far. It starts as the default.
#[derive(Clone, Copy, Debug, Default)]
pub struct Accumulator {
    /// How many there were. [`Fold::Count`] reads nothing else.
    pub count: u64,
    /// Their sum, their extreme or their list.
    pub value: u64,
}

impl Accumulator {
    /// Folds in one more value of type `ty`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add(&mut self, fold: Fold, ty: Type, value: u64, heap: &impl Heap) {
        *self = match fold {
            Fold::List => Self { count: self.count + 1, value: cons(value, self.value, heap) },
            _ => self.merge(fold, ty, Self { count: 1, value }, heap),
        };
    }

    /// The aggregate over the values of both.
    ///
    /// # Panics
    /// For lists, which are never built in parts.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn merge(self, fold: Fold, ty: Type, other: Self, heap: &impl Heap) -> Self {
        let op = match fold {
            Fold::Min => Operator::Min,
            Fold::Max => Operator::Max,
            Fold::Count | Fold::Sum | Fold::Mean => Operator::Add,
            Fold::List => unreachable!("a list is built in one place"),
        };
        let value = match (self.count, other.count) {
            (0, _) => other.value,
            (_, 0) => self.value,
            _ => op.apply(ty, self.value, other.value, heap).expect("a fold does not divide"),
        };
        Self { count: self.count + other.count, value }
    }

    /// The result, if there is one.
    #[inline]
    pub fn finish(self, fold: Fold, heap: &impl Heap) -> Option<u64> {
        match fold {
            Fold::Count => Some(self.count),
            Fold::Sum => Some(self.value),
            Fold::List => Some(sorted(self.value, heap)),
            _ if self.count == 0 => None,
            Fold::Min | Fold::Max => Some(self.value),
            Fold::Mean => Some(float_bits(f64::from_bits(self.value) / self.count as f64)),
        }
    }
}

/// The list with a record before those of `rest`.
pub fn cons(item: u64, rest: u64, heap: &impl Heap) -> u64 {
    heap.records().pack(&[heap.symbol("rr"), item, rest])
}

/// The same items in ascending order, so that no plan has a say in it.
pub fn sorted(list: u64, heap: &impl Heap) -> u64 {
    let mut all: Vec<u64> = items(list, heap).collect();
    all.sort_unstable_by(|&a, &b| records::compare(b, a, heap));
    all.into_iter().fold(NIL, |list, item| cons(item, list, heap))
}

/// The items of a [`Fold::List`].
pub fn items(list: u64, heap: &impl Heap) -> impl Iterator<Item = u64> {
    let cell = |list| heap.records().unpack(list);
    std::iter::successors(cell(list), move |words| cell(words[2])).map(|words| words[1])
}
