//! The built-in functions that are too long to emit inline. Values are their 64 bits.

use crate::value::float_bits;

/// `base ^ exponent` on `unsigned`, wrapping.
pub extern "C" fn power_unsigned(mut base: u64, mut exponent: u64) -> u64 {
    let mut result: u64 = 1;
    while exponent > 0 {
        if exponent & 1 == 1 {
            result = result.wrapping_mul(base);
        }
        (base, exponent) = (base.wrapping_mul(base), exponent >> 1);
    }
    result
}

/// `base ^ exponent` on `number`, wrapping. A negative exponent rounds towards zero.
pub extern "C" fn power_number(base: i64, exponent: i64) -> u64 {
    if exponent < 0 && base.unsigned_abs() != 1 {
        0
    } else {
        power_unsigned(base as u64, exponent.unsigned_abs())
    }
}

/// `base ^ exponent` on `float`.
pub extern "C" fn power_float(base: u64, exponent: u64) -> u64 {
    float_bits(f64::from_bits(base).powf(f64::from_bits(exponent)))
}

/// The number of values in a range. `rises` is 1 if `from` is below `to`, and else 0.
pub extern "C" fn range_len(from: u64, to: u64, step: i64, rises: u64) -> u64 {
    let distance = if rises == 1 { to.wrapping_sub(from) } else { from.wrapping_sub(to) };
    match step {
        0 => distance.min(1),
        _ if (step > 0) == (rises == 1) => distance.div_ceil(step.unsigned_abs()),
        _ => 0,
    }
}

/// 1 if `value` is among the `len` values from `from` by `step`, and else 0.
pub extern "C" fn range_holds(from: u64, len: u64, step: i64, value: u64) -> u64 {
    let distance = if step < 0 { from.wrapping_sub(value) } else { value.wrapping_sub(from) };
    let stride = step.unsigned_abs().max(1);
    u64::from(distance.is_multiple_of(stride) && distance / stride < len)
}
