//! Which of two weights is better.

use fixplan_values::Type;

use crate::dictionary::{order_key, value_of_key};

/// The order of `min` or of `max` on a numeric kind.
#[derive(Clone, Copy, Debug)]
pub struct Order {
    /// How to read a weight.
    pub kind: Type,
    /// Whether greater is better.
    pub is_max: bool,
}

impl Order {
    /// A number that is lower for a better value. A NaN has the highest.
    #[inline]
    pub fn rank(self, value: u64) -> u64 {
        if self.is_nan(value) {
            return u64::MAX;
        }
        let ascending = order_key(self.kind, value);
        if self.is_max { !ascending } else { ascending }
    }

    /// The value with a rank, which is not that of a NaN.
    #[inline]
    pub fn value(self, rank: u64) -> u64 {
        value_of_key(self.kind, if self.is_max { !rank } else { rank })
    }

    /// Whether a value is a NaN.
    #[inline]
    pub fn is_nan(self, value: u64) -> bool {
        self.kind == Type::Float && f64::from_bits(value).is_nan()
    }

    /// Whether a value is infinite, or an integer in the best quarter of its range.
    pub fn is_extreme(self, value: u64) -> bool {
        match self.kind {
            Type::Float => f64::from_bits(value).is_infinite(),
            _ => self.rank(value) < 1 << 62,
        }
    }
}
