//! What an expression does to a value that passes through it again and again.

use crate::ir::{Comparison, Constant, Expr, Functor, Literal, Operator, VarId};
use crate::source::Span;

/// Records that nest deeper count as this deep, so that the search through `x = [1, x]` ends.
const DEEPEST: i32 = 16;

/// How a value depends on the one that a search started from.
#[derive(Clone, Copy, Default)]
pub(super) struct Way {
    /// The arithmetic or concatenation on the way, if it can make ever new values.
    pub growth: Option<Span>,
    /// Whether it is sure to be above that one, or sure to be below.
    pub rises: Option<bool>,
    /// The same, if what is added or subtracted is positive.
    pub tends_up: Option<bool>,
    /// The records put around it, less those taken off.
    pub depth: i32,
    /// The outermost of those put around it.
    pub record: Option<Span>,
}

impl Way {
    /// Of two ways, the heavier is the more suspect.
    pub fn weight(&self) -> (bool, i32) {
        (self.growth.is_some(), self.depth)
    }
}

/// The variables that an equality or a range can give a value, each with what that value follows.
pub(super) fn definitions(literal: &Literal) -> Vec<(VarId, &Expr)> {
    match literal {
        Literal::Compare { op: Comparison::Equal, left, right, .. } => {
            [(left, right), (right, left)]
                .into_iter()
                .filter_map(|(side, other)| Some((side.as_term()?.var()?, other)))
                .collect()
        }
        // The end is left out, so `range(0, x + 1)` gets no further than `x`.
        Literal::Range(range) => match &range.to {
            Expr::Apply { op: Operator::Add | Operator::Subtract, args, .. }
                if constant(&args[1]) == Some(1.0) =>
            {
                vec![(range.result, &range.from), (range.result, &args[0])]
            }
            end => vec![(range.result, &range.from), (range.result, end)],
        },
        _ => Vec::new(),
    }
}

/// The way to an expression from a variable that `before` leads to. Nothing if its range does not
/// widen with that of the variable.
pub(super) fn through(expr: &Expr, var: VarId, before: Way) -> Option<Way> {
    use Functor::{Concatenate, Contains, Field, Match, Pack, Substring};
    use Operator::{Add, Multiply, Power, ShiftLeft, Subtract};
    use Operator::{And, BitAnd, Length, Max, Min, Not, Or, Remainder, Xor};
    let Expr::Apply { op, args, span, .. } = expr else {
        return (*expr == Expr::Var(var)).then_some(before);
    };
    let (place, way) = (0..args.len())
        .filter_map(|place| Some((place, through(&args[place], var, before)?)))
        .max_by_key(|(_, way)| way.weight())?;
    let grown = Way { growth: way.growth.or(Some(*span)), rises: None, tends_up: None, ..way };
    Some(match op {
        Remainder | BitAnd | And | Or | Xor | Not | Length => return None,
        Operator::Functor(Substring | Contains | Match) => return None,
        Min | Max if args.iter().any(|arg| matches!(arg, Expr::Const(_))) => return None,
        Add | Subtract if *op == Add || place == 0 => {
            let step = constant(&args[1 - place]);
            let is_up = step.is_none_or(|step| step > 0.0) == (*op == Add);
            let keeps = |earlier: Option<bool>| {
                (way.growth.is_none() || earlier == Some(is_up)).then_some(is_up)
            };
            let is_plain = args[place] == Expr::Var(var);
            Way {
                rises: keeps(way.rises).filter(|_| step.is_some() && is_plain),
                tends_up: keeps(way.tends_up).filter(|_| step != Some(0.0)),
                ..grown
            }
        }
        Subtract | Multiply | Power | ShiftLeft | Operator::Functor(Concatenate) => grown,
        Operator::Functor(Pack) => {
            Way { depth: DEEPEST.min(way.depth + 1), record: Some(*span), ..way }
        }
        Operator::Functor(Field) => Way { depth: way.depth - 1, ..way },
        _ => Way { rises: None, ..way },
    })
}

fn constant(expr: &Expr) -> Option<f64> {
    match expr {
        Expr::Const(Constant::Number(value)) => Some(*value as f64),
        Expr::Const(Constant::Unsigned(value)) => Some(*value as f64),
        Expr::Const(Constant::Float(bits)) => Some(f64::from_bits(*bits)),
        _ => None,
    }
}
