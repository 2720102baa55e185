//! The values of `range(from, to, step)` on integers.

use crate::Type;

/// An arithmetic progression, which wraps.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progression {
    next: u64,
    len: u64,
    step: i64,
}

impl Progression {
    /// From `from` towards `to`, which is left out. The step is read as signed, and is 1 or -1 if
    /// it is absent. A step of 0 gives `from` alone, unless it equals `to`.
    #[inline]
    pub fn new(ty: Type, from: u64, to: u64, step: Option<u64>) -> Self {
        let rises = if ty == Type::Number { (from as i64) < to as i64 } else { from < to };
        let step = step.map_or(if rises { 1 } else { -1 }, |step| step as i64);
        Self { next: from, len: range_len(from, to, step, rises.into()), step }
    }

    /// How many values are left.
    pub fn remaining(&self) -> u64 {
        self.len
    }

    /// The value so many steps after the next.
    #[inline]
    pub fn at(&self, turn: u64) -> u64 {
        self.next.wrapping_add(turn.wrapping_mul(self.step as u64))
    }

    /// Whether a value is among those that are left.
    #[inline]
    pub fn holds(&self, value: u64) -> bool {
        range_holds(self.next, self.len, self.step, value) == 1
    }
}

impl Iterator for Progression {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        self.len = self.len.checked_sub(1)?;
        let after = self.at(1);
        Some(std::mem::replace(&mut self.next, after))
    }
}

/// The number of values in a range. `rises` is 1 if `from` is below `to`, and else 0.
#[inline]
pub extern "C" fn range_len(from: u64, to: u64, step: i64, rises: u64) -> u64 {
    let distance = if rises == 1 { to.wrapping_sub(from) } else { from.wrapping_sub(to) };
    match step {
        0 => distance.min(1),
        _ if (step > 0) == (rises == 1) => distance.div_ceil(step.unsigned_abs()),
        _ => 0,
    }
}

/// 1 if `value` is among the `len` values from `from` by `step`, and else 0.
#[inline]
pub extern "C" fn range_holds(from: u64, len: u64, step: i64, value: u64) -> u64 {
    let distance = if step < 0 { from.wrapping_sub(value) } else { value.wrapping_sub(from) };
    let stride = step.unsigned_abs().max(1);
    u64::from(distance.is_multiple_of(stride) && distance / stride < len)
}
