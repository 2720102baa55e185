//! The kinds of aggregate, and their one accumulator.

use std::cell::RefCell;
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
    /// The same without repeats.
    Set,
    /// Of floats; fails over nothing.
    Median,
    /// The `number` of different values, which may have any type.
    Distinct,
}

thread_local! {
    /// The values of the aggregates that [gather](Fold::gathers) on this thread. One that is nested
    /// finishes before the one around it goes on, so its values are the last.
    static GATHERED: RefCell<Vec<u64>> = const { RefCell::new(Vec::new()) };
}

/// So many values keep their room between aggregates.
const ROOM_KEPT: usize = 1 << 12;

impl Fold {
    /// Whether it needs all its values at once.
    #[inline]
    pub fn gathers(self) -> bool {
        matches!(self, Fold::List | Fold::Set | Fold::Median | Fold::Distinct)
    }

    /// Whether it has a result over nothing.
    pub fn is_total(self) -> bool {
        !matches!(self, Fold::Min | Fold::Max | Fold::Mean | Fold::Median)
    }

    /// The result of one that gathers, which does not depend on the order of the values.
    pub fn of_all(self, values: &mut [u64], heap: &impl Heap) -> Option<u64> {
        if self == Fold::Median {
            return median(values).map(float_bits);
        }
        values.sort_unstable();
        let runs = values.chunk_by(u64::eq);
        let mut items: Vec<u64> = match self {
            Fold::Distinct => return Some(runs.count() as u64),
            Fold::Set => runs.map(|run| run[0]).collect(),
            _ => values.to_vec(),
        };
        items.sort_unstable_by(|&a, &b| records::compare(b, a, heap));
        let tag = heap.symbol("rr");
        Some(items.into_iter().fold(NIL, |rest, item| heap.records().pack(&[tag, item, rest])))
    }

    /// The same for the last so many values that this thread has [gathered](gather), which it forgets.
    pub fn of_gathered(self, count: u64, heap: &impl Heap) -> Option<u64> {
        GATHERED.with_borrow_mut(|all| {
            let start = all.len() - count as usize;
            let result = self.of_all(&mut all[start..], heap);
            all.truncate(start);
            all.shrink_to(ROOM_KEPT.max(2 * start));
            result
        })
    }
}

/// Keeps a value for [`Fold::of_gathered`].
pub fn gather(value: u64) {
    GATHERED.with_borrow_mut(|all| all.push(value));
}

/// NaN counts as the greatest.
fn median(values: &mut [u64]) -> Option<f64> {
    let order = |a: &u64, b: &u64| f64::from_bits(*a).total_cmp(&f64::from_bits(*b));
    let (len, middle) = (values.len(), values.len().checked_sub(1)? / 2);
    let (_, &mut lower, above) = values.select_nth_unstable_by(middle, order);
    let upper = above.iter().copied().min_by(order).filter(|_| len % 2 == 0).unwrap_or(lower);
    Some(f64::from_bits(lower).midpoint(f64::from_bits(upper)))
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
            Fold::Set => "set",
            Fold::Median => "median",
            Fold::Distinct => "count distinct",
        })
    }
}

/// An aggregate over the values so far. It starts as the default.
#[derive(Clone, Copy, Debug, Default)]
pub struct Accumulator {
    /// How many there were. [`Fold::Count`] reads nothing else.
    pub count: u64,
    /// Their sum or their extreme.
    pub value: u64,
}

impl Accumulator {
    /// Folds in one more value of type `ty`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn add(&mut self, fold: Fold, ty: Type, value: u64, heap: &impl Heap) {
        if fold.gathers() {
            self.count += 1;
            return gather(value);
        }
        *self = self.merge(fold, ty, Self { count: 1, value }, heap);
    }

    /// The aggregate over the values of both.
    ///
    /// # Panics
    /// For one that gathers.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn merge(self, fold: Fold, ty: Type, other: Self, heap: &impl Heap) -> Self {
        let op = match fold {
            Fold::Min => Operator::Min,
            Fold::Max => Operator::Max,
            Fold::Count | Fold::Sum | Fold::Mean => Operator::Add,
            _ => unreachable!("values are gathered in one place"),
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
            Fold::List | Fold::Set | Fold::Median | Fold::Distinct => {
                fold.of_gathered(self.count, heap)
            }
            _ if self.count == 0 => None,
            Fold::Min | Fold::Max => Some(self.value),
            Fold::Mean => Some(float_bits(f64::from_bits(self.value) / self.count as f64)),
        }
    }
}

/// The items of a [`Fold::List`].
pub fn items(list: u64, heap: &impl Heap) -> impl Iterator<Item = u64> {
    let cell = |list| heap.records().unpack(list);
    std::iter::successors(cell(list), move |words| cell(words[2])).map(|words| words[1])
}
