//! A figure that is not known exactly.

use std::ops::{Add, Mul};

/// A likely figure, and a range that should hold the truth nine times in ten.
#[derive(Clone, Copy, Debug, Default)]
pub struct Interval {
    /// At most the likely one.
    pub low: f64,
    /// The best guess.
    pub likely: f64,
    /// At least the likely one.
    pub high: f64,
}

impl Interval {
    /// One that is known.
    pub fn exactly(figure: f64) -> Self {
        Self::around(figure, 1.0)
    }

    /// One that may be off by a factor either way.
    pub fn around(likely: f64, factor: f64) -> Self {
        Self { low: likely / factor, likely, high: likely * factor }
    }

    /// One that is as likely to be off by a factor towards one end as towards the other.
    pub fn between(low: f64, high: f64) -> Self {
        Self { low, likely: (low * high).sqrt(), high }
    }

    /// The same, with no figure above `most`.
    pub fn at_most(self, most: f64) -> Self {
        Self { low: self.low.min(most), likely: self.likely.min(most), high: self.high.min(most) }
    }

    /// The same, with no figure below `least`.
    pub(super) fn at_least(self, least: f64) -> Self {
        Self {
            low: self.low.max(least),
            likely: self.likely.max(least),
            high: self.high.max(least),
        }
    }
}

impl Add for Interval {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (low, likely) = (self.low + other.low, self.likely + other.likely);
        Self { low, likely, high: self.high + other.high }
    }
}

impl Mul for Interval {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let (low, likely) = (self.low * other.low, self.likely * other.likely);
        Self { low, likely, high: self.high * other.high }
    }
}
