//! Steps for comparisons and ranges.

use super::body::Body;
use super::state::State;
use crate::cost::{Cost, Drawn, chance_of_test, range_size};
use crate::ir::{Literal, Range, VarId};
use crate::loops::Op;
use crate::prices::joins as prices;

impl State<'_> {
    /// Filters by a comparison or computes a variable from it, if it is ready for either.
    pub(super) fn compare(&mut self, literal: &Literal, body: &Body) -> bool {
        let Literal::Compare { op, ty, left, right } = literal else { return false };
        let unbound: Vec<VarId> =
            literal.variables().into_iter().filter(|&var| !self.is_bound(var)).collect();
        match *unbound.as_slice() {
            [] if literal.is_implied_by(&body.rule.body) && body.rule.body.contains(literal) => {}
            [] => {
                self.pay(prices::TURN);
                self.push(
                    Op::Filter { op: *op, ty: *ty, left: left.clone(), right: right.clone() },
                    Cost::guess(chance_of_test(literal), 1.0),
                );
            }
            [var] => {
                let Some(value) = literal.solved_for(var) else { return false };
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
