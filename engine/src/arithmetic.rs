//! Operators and comparisons on the 64 bits of values, as compiled rules compute them. Tabling and
//! proofs interpret rules with these.

use std::cmp::Ordering;

use fixplan_compiler::ir::{Comparison, Operator, Type};
use fixplan_runtime::exec::arithmetic::{power_float, power_number, power_unsigned};
use fixplan_runtime::functors;
use fixplan_runtime::symbols::Symbols;
use fixplan_runtime::value::float_bits;

use super::Data;

/// A function of the host or a functor, on any number of arguments.
pub fn call(op: Operator, args: &[u64], data: &Data) -> Option<u64> {
    match op {
        Operator::Call(place) => data.functions[place](args, &data.symbols),
        Operator::Functor(functor) => functors::named(functor.name())(args, &data.symbols),
        _ => unreachable!("`{op}` is no call"),
    }
}

/// `a op b` on values of type `ty`, or nothing for a zero divisor. A unary operator ignores `b`.
pub fn apply(op: Operator, ty: Type, a: u64, b: u64, symbols: &Symbols) -> Option<u64> {
    let first_if = |wanted: Ordering| {
        if order(ty, a, b, symbols) == Some(wanted) { a } else { b }
    };
    Some(match (op, ty) {
        (Operator::Call(_) | Operator::Functor(_), _) => unreachable!("`call` makes calls"),
        (Operator::Convert(to), _) => convert(a, ty, to),
        (Operator::Power, Type::Float) => power_float(a, b),
        (_, Type::Float) => float_bits(on_floats(op, f64::from_bits(a), f64::from_bits(b))),
        (Operator::Min, _) => first_if(Ordering::Less),
        (Operator::Max, _) => first_if(Ordering::Greater),
        (Operator::Length, _) => symbols.text(a).len() as u64,
        (Operator::Divide | Operator::Remainder, _) if b == 0 => return None,
        (Operator::Divide, Type::Number) => (a as i64).wrapping_div(b as i64) as u64,
        (Operator::Divide, _) => a / b,
        (Operator::Remainder, Type::Number) => (a as i64).wrapping_rem(b as i64) as u64,
        (Operator::Remainder, _) => a % b,
        (Operator::Power, Type::Number) => power_number(a as i64, b as i64),
        (Operator::Power, _) => power_unsigned(a, b),
        (Operator::ShiftRight, Type::Number) => ((a as i64) >> (b & 63)) as u64,
        (Operator::ShiftRight | Operator::ShiftRightUnsigned, _) => a >> (b & 63),
        (Operator::ShiftLeft, _) => a << (b & 63),
        (Operator::Add, _) => a.wrapping_add(b),
        (Operator::Subtract, _) => a.wrapping_sub(b),
        (Operator::Multiply, _) => a.wrapping_mul(b),
        (Operator::Negate, _) => a.wrapping_neg(),
        (Operator::BitAnd, _) => a & b,
        (Operator::BitOr, _) => a | b,
        (Operator::BitXor, _) => a ^ b,
        (Operator::BitNot, _) => !a,
        (Operator::And, _) => u64::from(a != 0 && b != 0),
        (Operator::Or, _) => u64::from(a != 0 || b != 0),
        (Operator::Xor, _) => u64::from((a != 0) != (b != 0)),
        (Operator::Not, _) => u64::from(a == 0),
    })
}

fn on_floats(op: Operator, a: f64, b: f64) -> f64 {
    match op {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Negate => -a,
        Operator::Min => a.min(b),
        Operator::Max => a.max(b),
        _ => panic!("the checks let `{op}` on floats pass"),
    }
}

fn convert(value: u64, from: Type, to: Type) -> u64 {
    match (from, to) {
        (Type::Float, Type::Number) => f64::from_bits(value) as i64 as u64,
        (Type::Float, Type::Unsigned) => f64::from_bits(value) as u64,
        (Type::Number, Type::Float) => float_bits(value as i64 as f64),
        (Type::Unsigned, Type::Float) => float_bits(value as f64),
        _ => value,
    }
}

/// Whether `a op b` holds. Only an order reads `symbols`, which lacks the values of a macro.
pub fn compare(op: Comparison, ty: Type, a: u64, b: u64, symbols: &Symbols) -> bool {
    let order = || order(ty, a, b, symbols);
    match op {
        Comparison::Equal => a == b,
        Comparison::NotEqual => a != b,
        Comparison::Less => order().is_some_and(Ordering::is_lt),
        Comparison::LessOrEqual => order().is_some_and(Ordering::is_le),
        Comparison::Greater => order().is_some_and(Ordering::is_gt),
        Comparison::GreaterOrEqual => order().is_some_and(Ordering::is_ge),
    }
}

fn order(ty: Type, a: u64, b: u64, symbols: &Symbols) -> Option<Ordering> {
    match ty {
        Type::Number => Some((a as i64).cmp(&(b as i64))),
        Type::Unsigned => Some(a.cmp(&b)),
        Type::Float => f64::from_bits(a).partial_cmp(&f64::from_bits(b)),
        Type::Symbol => Some(symbols.text(a).cmp(symbols.text(b))),
        Type::Record => None,
    }
}

/// Whether two floats differ by no more than sums in different orders do.
pub fn is_close(a: u64, b: u64) -> bool {
    let (a, b) = (f64::from_bits(a), f64::from_bits(b));
    (a - b).abs() <= 1e-9 * a.abs().min(b.abs()).max(1.0)
}
