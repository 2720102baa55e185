//! Expressions, comparisons and folds on 64-bit values, as compiled rules compute them.

use std::cmp::Ordering;
use std::sync::Arc;

use fixplan_compiler::ir::{Comparison, Fold, Operator, Type, VarId};
use fixplan_runtime::exec::HostFunction;
use fixplan_runtime::exec::arithmetic::{power_float, power_number, power_unsigned};
use fixplan_runtime::symbols::Symbols;
use fixplan_runtime::value::float_bits;

/// An expression whose constants are values.
pub(super) enum Formula {
    Slot(VarId),
    Value(u64),
    Apply(Operator, Type, Vec<Formula>),
    Call(Arc<HostFunction>, Vec<Formula>),
}

impl Formula {
    /// Nothing where a function of the host gives nothing, or after a division by zero. A rule of
    /// its own decides whether that is an error.
    pub(super) fn value(&self, slots: &[u64], symbols: &Symbols) -> Option<u64> {
        match self {
            Formula::Slot(var) => Some(slots[*var]),
            Formula::Value(value) => Some(*value),
            Formula::Call(function, args) => {
                let values = args.iter().map(|arg: &Formula| arg.value(slots, symbols));
                function(&values.collect::<Option<Vec<u64>>>()?, symbols)
            }
            Formula::Apply(op, ty, args) => {
                let first: u64 = args[0].value(slots, symbols)?;
                match args.get(1) {
                    None => Some(unary(*op, *ty, first, symbols)),
                    Some(second) => binary(*op, *ty, first, second.value(slots, symbols)?, symbols),
                }
            }
        }
    }
}

/// An aggregate so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Total {
    count: u64,
    value: u64,
}

impl Total {
    pub(super) fn add(&mut self, fold: Fold, ty: Type, value: u64, symbols: &Symbols) {
        let op: Operator = match fold {
            Fold::Min => Operator::Min,
            Fold::Max => Operator::Max,
            Fold::Count | Fold::Sum | Fold::Mean => Operator::Add,
        };
        self.value = match self.count {
            0 => value,
            _ => binary(op, ty, self.value, value, symbols).expect("a fold does not divide"),
        };
        self.count += 1;
    }

    pub(super) fn outcome(self, fold: Fold) -> Option<u64> {
        match fold {
            Fold::Count => Some(self.count),
            Fold::Sum => Some(self.value),
            _ if self.count == 0 => None,
            Fold::Min | Fold::Max => Some(self.value),
            Fold::Mean => Some(float_bits(f64::from_bits(self.value) / self.count as f64)),
        }
    }
}

pub(super) fn compare(op: Comparison, ty: Type, left: u64, right: u64, symbols: &Symbols) -> bool {
    let holds: fn(Ordering) -> bool = match op {
        Comparison::Equal => return left == right,
        Comparison::NotEqual => return left != right,
        Comparison::Less => Ordering::is_lt,
        Comparison::LessOrEqual => Ordering::is_le,
        Comparison::Greater => Ordering::is_gt,
        Comparison::GreaterOrEqual => Ordering::is_ge,
    };
    match ty {
        Type::Number => holds((left as i64).cmp(&(right as i64))),
        Type::Unsigned => holds(left.cmp(&right)),
        Type::Float => f64::from_bits(left).partial_cmp(&f64::from_bits(right)).is_some_and(holds),
        Type::Symbol => holds(symbols.resolve(left).cmp(&symbols.resolve(right))),
    }
}

fn unary(op: Operator, ty: Type, value: u64, symbols: &Symbols) -> u64 {
    match (op, ty) {
        (Operator::Negate, Type::Float) => float_bits(-f64::from_bits(value)),
        (Operator::Negate, _) => value.wrapping_neg(),
        (Operator::BitNot, _) => !value,
        (Operator::Not, _) => u64::from(value == 0),
        (Operator::Length, _) => symbols.resolve(value).len() as u64,
        (Operator::Convert(Type::Number), Type::Float) => f64::from_bits(value) as i64 as u64,
        (Operator::Convert(Type::Unsigned), Type::Float) => f64::from_bits(value) as u64,
        (Operator::Convert(Type::Float), Type::Number) => float_bits(value as i64 as f64),
        (Operator::Convert(Type::Float), Type::Unsigned) => float_bits(value as f64),
        (Operator::Convert(_), _) => value,
        _ => unreachable!("`{op}` takes two arguments"),
    }
}

fn binary(op: Operator, ty: Type, a: u64, b: u64, symbols: &Symbols) -> Option<u64> {
    let right_wins = |order: Comparison| -> bool {
        compare(order, ty, b, a, symbols) || ty == Type::Float && f64::from_bits(a).is_nan()
    };
    Some(match (op, ty) {
        (Operator::Min, _) => {
            if right_wins(Comparison::Less) {
                b
            } else {
                a
            }
        }
        (Operator::Max, _) => {
            if right_wins(Comparison::Greater) {
                b
            } else {
                a
            }
        }
        (Operator::Power, Type::Float) => power_float(a, b),
        (Operator::Power, Type::Number) => power_number(a as i64, b as i64),
        (Operator::Power, _) => power_unsigned(a, b),
        (_, Type::Float) => float_bits(on_floats(op, f64::from_bits(a), f64::from_bits(b))),
        (Operator::Divide | Operator::Remainder, _) if b == 0 => return None,
        (Operator::Divide, Type::Number) => (a as i64).wrapping_div(b as i64) as u64,
        (Operator::Divide, _) => a / b,
        (Operator::Remainder, Type::Number) => (a as i64).wrapping_rem(b as i64) as u64,
        (Operator::Remainder, _) => a % b,
        (Operator::Add, _) => a.wrapping_add(b),
        (Operator::Subtract, _) => a.wrapping_sub(b),
        (Operator::Multiply, _) => a.wrapping_mul(b),
        (Operator::BitAnd, _) => a & b,
        (Operator::BitOr, _) => a | b,
        (Operator::BitXor, _) => a ^ b,
        (Operator::ShiftLeft, _) => a << (b & 63),
        (Operator::ShiftRight, Type::Number) => (a as i64 >> (b & 63)) as u64,
        (Operator::ShiftRight | Operator::ShiftRightUnsigned, _) => a >> (b & 63),
        (Operator::And, _) => u64::from(a != 0 && b != 0),
        (Operator::Or, _) => u64::from(a != 0 || b != 0),
        (Operator::Xor, _) => u64::from((a != 0) != (b != 0)),
        _ => unreachable!("`{op}` takes one argument"),
    })
}

fn on_floats(op: Operator, a: f64, b: f64) -> f64 {
    match op {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        _ => unreachable!("`{op}` does not take floats"),
    }
}
