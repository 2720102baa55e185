//! Operators, comparisons, folds and ranges. Integers of both kinds are computed as `i128` and cut
//! back to 64 bits.

use std::cmp::Ordering;

use fixplan_compiler::ir::{Comparison, Constant, Fold, Operator, Type};

/// `op` on one or two arguments of one type, or `None` for an integer division by zero.
pub fn apply(op: Operator, args: &[Constant]) -> Option<Constant> {
    let (a, b) = (&args[0], &args[args.len() - 1]);
    Some(match (op, a, b) {
        (Operator::Convert(to), ..) => convert(a, to),
        (_, Constant::Float(_), _) => Constant::float(on_floats(op, real(a), real(b))),
        (Operator::Min, ..) => a.min(b).clone(),
        (Operator::Max, ..) => a.max(b).clone(),
        (Operator::Length, Constant::Symbol(text), _) => Constant::Number(text.len() as i64),
        _ => wrap(on_integers(op, whole(a), whole(b))?, a.ty()),
    })
}

fn on_floats(op: Operator, a: f64, b: f64) -> f64 {
    match op {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a * b,
        Operator::Divide => a / b,
        Operator::Power => a.powf(b),
        Operator::Negate => -a,
        Operator::Min => a.min(b),
        Operator::Max => a.max(b),
        _ => panic!("{op:?} is not defined on floats"),
    }
}

fn on_integers(op: Operator, a: i128, b: i128) -> Option<i128> {
    Some(match op {
        Operator::Add => a + b,
        Operator::Subtract => a - b,
        Operator::Multiply => a.wrapping_mul(b),
        Operator::Divide => a.checked_div(b)?,
        Operator::Remainder => a.checked_rem(b)?,
        Operator::Power => power(a, b),
        Operator::Negate => -a,
        Operator::BitAnd => a & b,
        Operator::BitOr => a | b,
        Operator::BitXor => a ^ b,
        Operator::BitNot => !a,
        Operator::ShiftLeft => a << (b & 63),
        Operator::ShiftRight => a >> (b & 63),
        Operator::ShiftRightUnsigned => i128::from(a as u64) >> (b & 63),
        Operator::And => i128::from(a != 0 && b != 0),
        Operator::Or => i128::from(a != 0 || b != 0),
        Operator::Xor => i128::from((a != 0) != (b != 0)),
        Operator::Not => i128::from(a == 0),
        _ => panic!("{op:?} is not defined on integers"),
    })
}

fn power(base: i128, exponent: i128) -> i128 {
    match exponent {
        ..0 if base.abs() == 1 => power(base, -exponent),
        ..0 => 0,
        0 => 1,
        _ if exponent % 2 == 1 => base.wrapping_mul(power(base, exponent - 1)),
        _ => power(base.wrapping_mul(base), exponent / 2),
    }
}

fn convert(value: &Constant, to: Type) -> Constant {
    match (value, to) {
        (Constant::Float(_), Type::Number) => Constant::Number(real(value) as i64),
        (Constant::Float(_), Type::Unsigned) => Constant::Unsigned(real(value) as u64),
        (Constant::Float(_), _) => value.clone(),
        _ => wrap(whole(value), to),
    }
}

/// Whether `a op b` holds.
pub fn compare(op: Comparison, a: &Constant, b: &Constant) -> bool {
    let order = match a {
        Constant::Float(_) => real(a).partial_cmp(&real(b)),
        _ => Some(a.cmp(b)),
    };
    match op {
        Comparison::Equal => a == b,
        Comparison::NotEqual => a != b,
        Comparison::Less => order.is_some_and(Ordering::is_lt),
        Comparison::LessOrEqual => order.is_some_and(Ordering::is_le),
        Comparison::Greater => order.is_some_and(Ordering::is_gt),
        Comparison::GreaterOrEqual => order.is_some_and(Ordering::is_ge),
    }
}

/// The outcome, of type `ty`, of an aggregate over `values`, if it has one.
pub fn fold(fold: Fold, ty: Type, mut values: Vec<Constant>) -> Option<Constant> {
    if fold.gathers() {
        values.sort();
        return gathered(fold, values);
    }
    let count = values.len() as i128;
    let reduce =
        |op: Operator| values.into_iter().reduce(|a, b| apply(op, &[a, b]).expect("no division"));
    match fold {
        Fold::Count => Some(wrap(count, ty)),
        Fold::Sum => reduce(Operator::Add).or(Some(wrap(0, ty))),
        Fold::Min => reduce(Operator::Min),
        Fold::Max => reduce(Operator::Max),
        Fold::Mean => apply(Operator::Divide, &[reduce(Operator::Add)?, wrap(count, ty)]),
        _ => unreachable!("it gathers"),
    }
}

/// Equal `values` are neighbours. A set is one record of them all.
fn gathered(fold: Fold, mut values: Vec<Constant>) -> Option<Constant> {
    if fold == Fold::Median {
        let mut reals: Vec<f64> = values.iter().map(crate::functors::real).collect();
        reals.sort_by(|a, b| a.partial_cmp(b).unwrap_or(a.is_nan().cmp(&b.is_nan())));
        let (upper, lower) = (reals.get(reals.len() / 2)?, reals[(reals.len() - 1) / 2]);
        return Some(Constant::float(lower.midpoint(*upper)));
    }
    values.dedup();
    match fold {
        Fold::Distinct => Some(Constant::Number(values.len() as i64)),
        Fold::Set => Some(Constant::record(None, values)),
        _ => unreachable!("the oracle calls no functor from a library"),
    }
}

/// The values of `range(from, to)` or `range(from, to, step)`.
pub fn range(args: &[Constant]) -> impl Iterator<Item = Constant> + use<> {
    let (ty, from, to) = (args[0].ty(), whole(&args[0]), whole(&args[1]));
    let step = match args.get(2) {
        Some(step) => i128::from(whole(step) as i64),
        None => (to - from).signum(),
    };
    std::iter::successors(Some(from), move |value| (step != 0).then_some(value + step))
        .take_while(move |value| *value != to && (to - value).signum() * step >= 0)
        .map(move |value| wrap(value, ty))
}

fn wrap(value: i128, ty: Type) -> Constant {
    match ty {
        Type::Number => Constant::Number(value as i64),
        Type::Unsigned => Constant::Unsigned(value as u64),
        Type::Float => Constant::float(value as f64),
        Type::Symbol | Type::Record => panic!("{value} is no {}", ty.name()),
    }
}

fn whole(value: &Constant) -> i128 {
    match *value {
        Constant::Number(number) => number.into(),
        Constant::Unsigned(number) => number.into(),
        _ => panic!("{value:?} is no integer"),
    }
}

fn real(value: &Constant) -> f64 {
    match *value {
        Constant::Float(bits) => f64::from_bits(bits),
        _ => panic!("{value:?} is no float"),
    }
}
