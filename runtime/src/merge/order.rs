//! Which of two weights is better.

use fixplan_values::Type;

const SIGN: u64 = 1 << 63;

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
        let ascending = match self.kind {
            Type::Float if self.is_nan(value) => return u64::MAX,
            Type::Float if value & SIGN != 0 => !value,
            Type::Float | Type::Number => value ^ SIGN,
            _ => value,
        };
        if self.is_max { !ascending } else { ascending }
    }

    /// The value with a rank, which is not that of a NaN.
    #[inline]
    pub fn value(self, rank: u64) -> u64 {
        let ascending = if self.is_max { !rank } else { rank };
        match self.kind {
            Type::Float if ascending & SIGN == 0 => !ascending,
            Type::Float | Type::Number => ascending ^ SIGN,
            _ => ascending,
        }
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
