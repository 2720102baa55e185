//! A column of 64-bit values as they were read, before they are renumbered.

use std::ops::Range;

use fixplan_values::budget::{self, Charge};

/// A sequence of 64-bit values that takes 32 bits for each while they all fit.
///
/// The halves are stored apart, so that ids can overwrite the low halves in place.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct RawColumn {
    low: Vec<u32>,
    /// Empty while every high half is zero, and as long as `low` otherwise.
    high: Vec<u32>,
    charge: Charge,
}

/// The value with these halves.
#[inline]
pub(crate) fn join(low: u32, high: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

impl RawColumn {
    /// Adds a value at the end.
    #[inline]
    pub fn push(&mut self, value: u64) {
        let high = (value >> 32) as u32;
        if high != 0 || !self.high.is_empty() {
            self.high.resize(self.low.len(), 0);
            self.high.push(high);
        }
        self.low.push(value as u32);
        self.note_growth();
    }

    #[inline]
    fn note_growth(&mut self) {
        self.charge.track(self.low.len() + self.high.len(), size_of::<u32>());
    }

    /// Adds the values of `other` at the end.
    pub fn append(&mut self, other: RawColumn) {
        if self.is_empty() {
            *self = other;
        } else {
            self.extend_from(&other);
        }
    }

    /// How many values there are.
    pub fn len(&self) -> usize {
        self.low.len()
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.low.is_empty()
    }

    /// The value in a row.
    #[inline]
    pub fn get(&self, row: usize) -> u64 {
        join(self.low[row], self.high.get(row).copied().unwrap_or(0))
    }

    /// Of the last values, one for each flag, drops those whose flag is not set.
    pub(crate) fn retain_last(&mut self, flags: &[bool]) {
        for half in [&mut self.low, &mut self.high] {
            let Some(from) = half.len().checked_sub(flags.len()) else { continue };
            let mut end = from;
            for (row, &is_kept) in (from..).zip(flags) {
                half[end] = half[row];
                end += usize::from(is_kept);
            }
            half.truncate(end);
        }
    }

    /// Makes the values from a row on 0, which stands for some value of every type once one was read.
    pub fn blank_from(&mut self, row: usize) {
        for half in [&mut self.low, &mut self.high] {
            half.get_mut(row..).unwrap_or_default().fill(0);
        }
    }

    /// The last value, if there is one.
    pub fn last(&self) -> Option<u64> {
        Some(join(*self.low.last()?, self.high.last().copied().unwrap_or(0)))
    }

    /// The values in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = u64> + Clone + '_ {
        let value =
            |(row, &low): (usize, &u32)| join(low, self.high.get(row).copied().unwrap_or(0));
        self.low.iter().enumerate().map(value)
    }

    /// The values, if each fits in 32 bits.
    pub(crate) fn narrow(&self) -> Option<&[u32]> {
        self.high.is_empty().then_some(&self.low)
    }

    /// Visits the values in `rows`, in a loop that is specialised to the column's width.
    #[inline]
    pub(crate) fn for_each(&self, rows: Range<usize>, mut visit: impl FnMut(u64)) {
        let low = &self.low[rows.clone()];
        if self.high.is_empty() {
            low.iter().for_each(|&low| visit(u64::from(low)));
        } else {
            for (&low, &high) in low.iter().zip(&self.high[rows]) {
                visit(join(low, high));
            }
        }
    }

    /// Appends a copy of the values of another column.
    pub fn extend_from(&mut self, other: &RawColumn) {
        if !other.high.is_empty() {
            self.high.resize(self.low.len(), 0);
            self.high.extend_from_slice(&other.high);
        }
        self.low.extend_from_slice(&other.low);
        if !self.high.is_empty() {
            self.high.resize(self.low.len(), 0);
        }
        self.note_growth();
    }

    /// Replaces the contents with `rows` values of 32 bits, for the caller to overwrite.
    pub fn reset(&mut self, rows: usize) -> &mut [u32] {
        self.high.clear();
        self.low.resize(rows, 0);
        &mut self.low
    }

    /// After [`reset`](Self::reset), sets the rows from `first` on. Leaves none if `value` fails.
    #[inline]
    pub fn fill_from(
        &mut self,
        first: usize,
        mut value: impl FnMut(usize) -> Option<u64>,
    ) -> Option<()> {
        let rows = self.low.len();
        for (row, low) in self.low.iter_mut().enumerate().skip(first) {
            let Some(value) = value(row) else {
                self.clear();
                return None;
            };
            *low = value as u32;
            if value >> 32 != 0 {
                self.high.resize(rows, 0);
                self.high[row] = (value >> 32) as u32;
            }
        }
        Some(())
    }

    /// Removes all values, and keeps their room.
    pub fn clear(&mut self) {
        self.low.clear();
        self.high.clear();
    }

    /// Makes room for about `rows` values. It is only a guess, so a refusal is no error.
    pub fn expect_rows(&mut self, rows: usize) {
        if budget::is_ample(rows.saturating_mul(size_of::<u32>())) {
            let _ = self.low.try_reserve(rows.saturating_sub(self.len()));
        }
    }

    /// The low halves and the high halves. The latter are empty if they are all zero.
    pub(crate) fn into_halves(self) -> (Vec<u32>, Vec<u32>) {
        (self.low, self.high)
    }
}

impl FromIterator<u64> for RawColumn {
    fn from_iter<I: IntoIterator<Item = u64>>(values: I) -> Self {
        let mut column = RawColumn::default();
        values.into_iter().for_each(|value| column.push(value));
        column
    }
}
