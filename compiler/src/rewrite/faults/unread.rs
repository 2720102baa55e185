//! Literals that only give a variable a value, which nothing reads. They guard nothing.

use crate::ir::{Aggregate, Comparison, Expr, Functor, Literal, Operator, VarId};

/// The other literals of a body, whose rule has so many variables.
pub(super) fn without_unread<'a>(
    body: impl IntoIterator<Item = &'a Literal>,
    variables: usize,
) -> Vec<&'a Literal> {
    let mut kept: Vec<&Literal> = body.into_iter().collect();
    let mut uses = vec![0; variables];
    kept.iter().flat_map(|it| it.variables()).for_each(|var| uses[var] += 1);
    loop {
        let before = kept.len();
        // Readers mostly come after what they read, so one pass from the end finds most.
        for place in (0..before).rev() {
            if defined_by(kept[place]).any(|var| uses[var] == 1) {
                kept.remove(place).variables().into_iter().for_each(|var| uses[var] -= 1);
            }
        }
        if kept.len() == before {
            return kept;
        }
    }
}

/// The variables to which a literal gives a value whenever it meets no fault.
fn defined_by(literal: &Literal) -> impl Iterator<Item = VarId> {
    let side = |target: &Expr, value: &Expr| -> Option<VarId> {
        target.as_term()?.var().filter(|_| is_total(value))
    };
    let defined = match literal {
        Literal::Compare { op: Comparison::Equal, left, right, .. } => {
            [side(left, right), side(right, left)]
        }
        Literal::Aggregate(Aggregate { fold, result, .. }) if fold.is_total() => {
            [Some(*result), None]
        }
        _ => [None; 2],
    };
    defined.into_iter().flatten()
}

fn is_total(expr: &Expr) -> bool {
    let Expr::Apply { op, args, .. } = expr else { return true };
    let has_result = match op {
        Operator::Call(_) => false,
        Operator::Functor(functor) => matches!(
            functor,
            Functor::Pack | Functor::Concatenate | Functor::Format(_) | Functor::Parse(_)
        ),
        _ => true,
    };
    has_result && args.iter().all(is_total)
}
