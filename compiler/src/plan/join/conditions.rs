//! Steps for comparisons and ranges.

use super::body::Body;
use super::state::State;
use crate::cost::{Cost, Drawn, chance_of_test, range_size};
use crate::ir::{Comparison, Expr, Literal, Operator, Range, Type, VarId};
use crate::loops::Op;
use crate::prices::joins as prices;

impl State<'_> {
    /// Filters by a comparison or computes a variable from it, if it is ready for either.
    pub(super) fn compare(&mut self, literal: &Literal, body: &Body) -> bool {
        let Literal::Compare { op, ty, left, right } = literal else { return false };
        let unbound: Vec<VarId> =
            literal.variables().into_iter().filter(|&var| !self.is_bound(var)).collect();
        match *unbound.as_slice() {
            [] => {
                self.pay(prices::TURN);
                self.push(
                    Op::Filter { op: *op, ty: *ty, left: left.clone(), right: right.clone() },
                    Cost::guess(chance_of_test(literal), 1.0),
                );
            }
            [var] if *op == Comparison::Equal => {
                let Some(value) = solve_for(var, left, right.clone())
                    .or_else(|| solve_for(var, right, left.clone()))
                else {
                    return false;
                };
                let drawn_from = value
                    .variables()
                    .into_iter()
                    .filter_map(|input| Some(self.known[input]?.values))
                    .fold(1.0, f64::max);
                self.pay(prices::TURN);
                self.push(Op::Assign { var, value }, Cost::constant(1.0));
                self.bind_computed(var, drawn_from, body);
            }
            _ => return false,
        }
        true
    }

    /// Loops over a range whose ends are known, or tests it if its variable is bound.
    pub(super) fn range(&mut self, range: &Range, body: &Body) {
        let test = self.is_bound(range.result);
        let factor = if test { Cost::guess(0.5, 1.0) } else { range_size(range) };
        let drawn_from = factor.estimate();
        self.push(Op::Range { range: range.clone(), test }, factor);
        self.pay(prices::TURN);
        if !test {
            self.bind_computed(range.result, drawn_from, body);
        }
    }

    /// Notes that the last step gave a variable a value, and finds its id if an atom needs that.
    pub(super) fn bind_computed(&mut self, var: VarId, drawn_from: f64, body: &Body) {
        self.known[var] = Some(Drawn::evenly(drawn_from));
        self.computed.push(var);
        if body.looked_up[var] {
            self.pay(prices::ENCODE);
            self.push(Op::Encode { var }, Cost::constant(1.0));
        }
    }
}

/// The value of `var` that makes `side` equal `other`. Wrapping sums and negations can be undone
/// exactly, so `t = n - 1` leads from `t` to `n` without a search.
fn solve_for(var: VarId, side: &Expr, other: Expr) -> Option<Expr> {
    let Expr::Apply { op, ty: ty @ (Type::Number | Type::Unsigned), args, span } = side else {
        return (*side == Expr::Var(var)).then_some(other);
    };
    let apply = |op: Operator, args: Vec<Expr>| Expr::Apply { op, ty: *ty, args, span: *span };
    let place = args.iter().position(|arg| arg.variables().contains(&var))?;
    let undone = match (op, place) {
        (Operator::Add, _) => apply(Operator::Subtract, vec![other, args[1 - place].clone()]),
        (Operator::Subtract, 0) => apply(Operator::Add, vec![other, args[1].clone()]),
        (Operator::Subtract, _) => apply(Operator::Subtract, vec![args[0].clone(), other]),
        (Operator::Negate, _) => apply(Operator::Negate, vec![other]),
        _ => return None,
    };
    solve_for(var, &args[place], undone)
}
