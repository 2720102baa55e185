//! The language's arithmetic, on values as their 64 bits.
#![allow(missing_docs, reason = "each function is the `ir::Operator` of its name")]

use fixplan_runtime::exec::arithmetic::{
    power_float, power_number, power_unsigned, range_holds, range_len,
};
use fixplan_runtime::value::float_bits;

pub struct Number;
pub struct Unsigned;
pub struct Float;

/// Defines functions whose parameters are bits, and whose bodies see those as values.
macro_rules! operators {
    ($kind:ident { $($name:ident($($arg:ident),*) -> $result:ty = $body:expr;)* }) => {
        impl $kind {
            $(#[inline]
            pub fn $name($($arg: u64),*) -> $result {
                $(let $arg = Self::value($arg);)*
                $body
            })*
        }
    };
}

macro_rules! integer_operators {
    ($kind:ident, $ty:ty, $power:ident) => {
        impl $kind {
            #[inline]
            pub fn value(bits: u64) -> $ty {
                bits as $ty
            }
        }

        operators!($kind {
            add(a, b) -> u64 = a.wrapping_add(b) as u64;
            subtract(a, b) -> u64 = a.wrapping_sub(b) as u64;
            multiply(a, b) -> u64 = a.wrapping_mul(b) as u64;
            divide(a, b) -> Option<u64> = (b != 0).then(|| a.wrapping_div(b) as u64);
            remainder(a, b) -> Option<u64> = (b != 0).then(|| a.wrapping_rem(b) as u64);
            power(a, b) -> u64 = $power(a, b);
            negate(a) -> u64 = a.wrapping_neg() as u64;
            min(a, b) -> u64 = a.min(b) as u64;
            max(a, b) -> u64 = a.max(b) as u64;
            bit_and(a, b) -> u64 = (a & b) as u64;
            bit_or(a, b) -> u64 = (a | b) as u64;
            bit_xor(a, b) -> u64 = (a ^ b) as u64;
            bit_not(a) -> u64 = !a as u64;
            shift_left(a, b) -> u64 = a.wrapping_shl(b as u32) as u64;
            shift_right(a, b) -> u64 = a.wrapping_shr(b as u32) as u64;
            shift_right_unsigned(a, b) -> u64 = (a as u64).wrapping_shr(b as u32);
            and(a, b) -> u64 = u64::from(a != 0 && b != 0);
            or(a, b) -> u64 = u64::from(a != 0 || b != 0);
            xor(a, b) -> u64 = u64::from((a != 0) != (b != 0));
            not(a) -> u64 = u64::from(a == 0);
            to_number(a) -> u64 = a as u64;
            to_unsigned(a) -> u64 = a as u64;
            to_float(a) -> u64 = float_bits(a as f64);
        });
    };
}

integer_operators!(Number, i64, power_number);
integer_operators!(Unsigned, u64, power_unsigned);

impl Float {
    #[inline]
    pub fn value(bits: u64) -> f64 {
        f64::from_bits(bits)
    }
}

operators!(Float {
    add(a, b) -> u64 = float_bits(a + b);
    subtract(a, b) -> u64 = float_bits(a - b);
    multiply(a, b) -> u64 = float_bits(a * b);
    divide(a, b) -> Option<u64> = Some(float_bits(a / b));
    power(a, b) -> u64 = power_float(a.to_bits(), b.to_bits());
    negate(a) -> u64 = float_bits(-a);
    min(a, b) -> u64 = float_bits(a.min(b));
    max(a, b) -> u64 = float_bits(a.max(b));
    to_number(a) -> u64 = a as i64 as u64;
    to_unsigned(a) -> u64 = a as u64;
});

/// The values of `range(from, to, step)`.
pub struct Range {
    next: u64,
    len: u64,
    step: i64,
}

impl Range {
    #[inline]
    pub fn new(from: u64, to: u64, step: Option<u64>, is_signed: bool) -> Self {
        let rises = if is_signed { (from as i64) < to as i64 } else { from < to };
        let step = step.map_or(if rises { 1 } else { -1 }, |step| step as i64);
        Self { next: from, len: range_len(from, to, step, rises.into()), step }
    }

    #[inline]
    pub fn holds(&self, value: u64) -> bool {
        range_holds(self.next, self.len, self.step, value) == 1
    }
}

impl Iterator for Range {
    type Item = u64;

    #[inline]
    fn next(&mut self) -> Option<u64> {
        self.len = self.len.checked_sub(1)?;
        let after = self.next.wrapping_add_signed(self.step);
        Some(std::mem::replace(&mut self.next, after))
    }
}

/// An aggregate under way.
#[derive(Default)]
pub struct Total {
    pub count: u64,
    pub value: u64,
}

impl Total {
    #[inline]
    pub fn fold(&mut self, value: u64, combine: fn(u64, u64) -> u64) {
        self.value = if self.count == 0 { value } else { combine(self.value, value) };
        self.count += 1;
    }

    #[inline]
    pub fn extreme(&self) -> Option<u64> {
        (self.count > 0).then_some(self.value)
    }

    #[inline]
    pub fn mean(&self) -> Option<u64> {
        Float::divide(self.extreme()?, Unsigned::to_float(self.count))
    }
}
