//! Functions of one number, in its own type. An integer result is rounded towards zero, and there is
//! none where the real one is not defined or does not fit.

use super::Builtin;
use crate::Type::{self, Float, Number};
use crate::{Heap, float_bits};

#[inline]
fn real(args: &[u64], function: fn(f64) -> f64) -> Option<u64> {
    Some(float_bits(function(f64::from_bits(args[0]))))
}

#[inline]
fn signed(args: &[u64], function: fn(f64) -> f64) -> Option<u64> {
    let value = function(args[0] as i64 as f64);
    (value.abs() < i64::MAX as f64).then_some(value as i64 as u64)
}

#[inline]
fn unsigned(args: &[u64], function: fn(f64) -> f64) -> Option<u64> {
    let value = function(args[0] as f64);
    (value.abs() < u64::MAX as f64).then_some(value as u64)
}

fn same<H>(args: &[u64], _: &H) -> Option<u64> {
    Some(args[0])
}

/// The least `number` wraps around, as its negation does.
#[inline]
pub(super) fn absolute<H: Heap>(of: Type) -> Builtin<H> {
    match of {
        Float => Builtin::implied("abs", |args, _| real(args, f64::abs)),
        Number => Builtin::implied("abs", |args, _| Some((args[0] as i64).unsigned_abs())),
        _ => Builtin::implied("abs", same),
    }
}

#[inline]
pub(super) fn round<H: Heap>(of: Type) -> Builtin<H> {
    Builtin::implied("round", if of == Float { |args, _| real(args, f64::round) } else { same })
}

#[inline]
pub(super) fn floor<H: Heap>(of: Type) -> Builtin<H> {
    Builtin::implied("floor", if of == Float { |args, _| real(args, f64::floor) } else { same })
}

#[inline]
pub(super) fn ceiling<H: Heap>(of: Type) -> Builtin<H> {
    Builtin::implied("ceil", if of == Float { |args, _| real(args, f64::ceil) } else { same })
}

#[inline]
pub(super) fn square_root<H: Heap>(of: Type) -> Builtin<H> {
    match of {
        Float => Builtin::implied("sqrt", |args, _| real(args, f64::sqrt)),
        Number => {
            Builtin::implied("sqrt", |args, _| Some((args[0] as i64).checked_isqrt()? as u64))
        }
        _ => Builtin::implied("sqrt", |args, _| Some(args[0].isqrt())),
    }
}

#[inline]
pub(super) fn logarithm<H: Heap>(of: Type) -> Builtin<H> {
    match of {
        Float => Builtin::implied("ln", |args, _| real(args, f64::ln)),
        Number => Builtin::implied("ln", |args, _| signed(args, f64::ln)),
        _ => Builtin::implied("ln", |args, _| unsigned(args, f64::ln)),
    }
}

#[inline]
pub(super) fn exponential<H: Heap>(of: Type) -> Builtin<H> {
    match of {
        Float => Builtin::implied("exp", |args, _| real(args, f64::exp)),
        Number => Builtin::implied("exp", |args, _| signed(args, f64::exp)),
        _ => Builtin::implied("exp", |args, _| unsigned(args, f64::exp)),
    }
}
