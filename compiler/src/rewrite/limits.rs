//! Spells comparisons between atoms so that a sorted index can answer them.
//!
//! `d = x - y, d <= 1` limits `x` as `x - y <= 1` does, and `max(a, b) < c` is `a < c, b < c`.

use super::hoist::loops_over_host_code;
use crate::ir::{Comparison, Expr, Literal, Operator, Program, Type, VarId};

/// A comparison is not split once a body has this many literals.
const MOST_LITERALS: usize = 64;

pub(super) fn expose_limits(program: &mut Program) {
    let has_limit = |it: &Literal| it.is_ordering() || matches!(it, Literal::Aggregate(_));
    if !program.rules.iter().flat_map(|rule| &rule.body).any(has_limit) {
        return;
    }
    let is_fixed = super::merge::fixed_rules(program);
    for (rule, _) in program.rules.iter_mut().zip(is_fixed).filter(|(_, is_fixed)| !is_fixed) {
        if !rule.body.iter().any(loops_over_host_code) {
            expose(&mut rule.body);
        }
    }
}

fn expose(body: &mut Vec<Literal>) {
    let mut place = 0;
    while place < body.len() {
        if let Literal::Aggregate(aggregate) = &mut body[place] {
            expose(&mut aggregate.body);
        } else if body[place].is_ordering() {
            let spelled = spelled(&body[place], body);
            if is_between_atoms(&spelled, body) {
                let parts =
                    split(&spelled).filter(|_| body.len() < MOST_LITERALS && !spelled.counts());
                if let Some([first, second]) = parts {
                    body[place] = first;
                    body.push(second);
                    continue;
                } else if spelled.variables().into_iter().any(|it| spelled.limit_on(it).is_some()) {
                    body[place] = spelled;
                }
            }
        }
        place += 1;
    }
}

/// A comparison with each variable that the body computes as a sum or an extreme replaced by that.
fn spelled(comparison: &Literal, body: &[Literal]) -> Literal {
    let is_computed = |var: VarId| {
        body.iter().filter_map(Literal::positive).all(|it| it.variables().all(|other| other != var))
    };
    let definition = |side: &Expr| {
        let var = side.as_term()?.var().filter(|&var| is_computed(var))?;
        body.iter().find_map(|literal| match literal {
            Literal::Compare { op: Comparison::Equal, left, right, .. } => {
                let value = [right, left][usize::from(right == side)];
                let is_plain = is_sum_or_extreme(value) && !value.variables().contains(&var);
                ((left == side || right == side) && is_plain && value.as_term().is_none())
                    .then(|| value.clone())
            }
            _ => None,
        })
    };
    let mut spelled = comparison.clone();
    if let Literal::Compare { left, right, .. } = &mut spelled {
        [left, right].into_iter().for_each(|side| replace(side, &definition));
    }
    spelled
}

fn replace(expr: &mut Expr, definition: &impl Fn(&Expr) -> Option<Expr>) {
    if let Expr::Apply { args, .. } = expr {
        args.iter_mut().for_each(|arg| replace(arg, definition));
    } else if let Some(value) = definition(expr) {
        *expr = value;
    }
}

fn is_sum_or_extreme(expr: &Expr) -> bool {
    use Operator::{Add, Max, Min, Negate, Subtract};
    let Expr::Apply { op, args, .. } = expr else { return true };
    matches!(op, Add | Subtract | Negate | Min | Max) && args.iter().all(is_sum_or_extreme)
}

/// Whether it has some variables of an atom, and others that this lacks.
fn is_between_atoms(comparison: &Literal, body: &[Literal]) -> bool {
    let variables = comparison.variables();
    let shared = body.iter().filter_map(Literal::positive).map(|atom| {
        variables.iter().filter(|&&var| atom.variables().any(|own| own == var)).count()
    });
    (1..variables.len()).contains(&shared.max().unwrap_or(0))
}

/// The two comparisons that together say the same. A NaN would drop out of an extreme, so floats stay.
fn split(comparison: &Literal) -> Option<[Literal; 2]> {
    let Literal::Compare { op, ty, left, right } = comparison else { return None };
    let is_less = matches!(op, Comparison::Less | Comparison::LessOrEqual);
    let parts = |side: &Expr, is_smaller: bool| match side {
        Expr::Apply { op, args, .. } if *ty != Type::Float && !side.has_call() => {
            let wanted = if is_smaller { Operator::Max } else { Operator::Min };
            <[Expr; 2]>::try_from(args.clone()).ok().filter(|_| *op == wanted)
        }
        _ => None,
    };
    let compare = |left: Expr, right: Expr| Literal::Compare { op: *op, ty: *ty, left, right };
    (parts(left, is_less).map(|lefts| lefts.map(|it| compare(it, right.clone()))))
        .or_else(|| Some(parts(right, !is_less)?.map(|it| compare(left.clone(), it))))
}
