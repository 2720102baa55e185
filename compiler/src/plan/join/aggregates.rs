//! Steps for aggregates. Those over one body, but for the names of its variables, share a pass.

use super::search::Search;
use super::state::{Goal, Item, State};
use crate::cost::{Cost, chance_of_test};
use crate::ir::{Aggregate, Expr, Literal, Term, Type, VarId};
use crate::loops::{Op, Sink, Total};

impl<'a> Search<'a> {
    pub(super) fn aggregate(&mut self, state: &mut State<'a>, first: &'a Literal) {
        let all = self.with_same_body(state, first);
        let leader = all.iter().find(|it| it.target.is_some()).unwrap_or(&all[0]);
        let items: Vec<Item> = leader.body.iter().map(|inner| Item::of(inner, false)).collect();
        let mut inner = self.finish(state.inner(Goal::Aggregate(leader), items));
        if all.len() > 1 {
            let target = |other: &&Aggregate| renamed(other, leader).and_then(|it| it.target);
            inner.nest.sink = Sink::Fold(all.iter().map(target).collect());
        }
        let total = |it: &&Aggregate| Total {
            var: it.result,
            fold: it.fold,
            test: state.is_bound(it.result),
        };
        let totals: Vec<Total> = all.iter().map(total).collect();
        let chance = if totals[0].test { chance_of_test(first) } else { 1.0 };
        state.absorb(&inner, 1.0);
        let op = Op::Aggregate { totals: totals.clone(), nest: inner.nest };
        state.push(op, Cost::guess(chance, 1.0));
        for total in totals.iter().filter(|total| !total.test) {
            state.bind_computed(total.var, state.reached.estimate().max(1.0), self.body);
        }
    }

    /// An aggregate, and those that can share its pass, which it takes from the items.
    fn with_same_body(&self, state: &mut State<'a>, first: &'a Literal) -> Vec<&'a Aggregate> {
        let Literal::Aggregate(first) = first else { unreachable!("it is an aggregate") };
        let (mut all, mut places) = (vec![first], Vec::new());
        let can_share = |it: &Aggregate| {
            let ty = self.body.rule.variables[it.result].ty;
            // A target without a value would drop its assignment for all, and a search beats a pass.
            !it.fold.gathers()
                && matches!(ty, Type::Number | Type::Unsigned | Type::Float)
                && !state.is_bound(it.result)
                && it.target.iter().all(Expr::is_total)
                && !it.body.iter().any(|inner| inner.is_ordering() || inner.has_call())
        };
        for (place, item) in state.items.iter().enumerate() {
            if let Item::Condition(Literal::Aggregate(other)) = item
                && can_share(first)
                && can_share(other)
                && all.iter().all(|taken| taken.result != other.result)
                && renamed(other, first).is_some()
            {
                all.push(other);
                places.push(place);
            }
        }
        // Counts alone take whole rows.
        if all.iter().all(|it| it.target.is_none()) {
            return vec![first];
        }
        state.take(&places);
        all
    }
}

/// An aggregate with the variables of a model, if it then has the model's body.
fn renamed(aggregate: &Aggregate, model: &Aggregate) -> Option<Aggregate> {
    let variables = |it: &Aggregate| Vec::from_iter(it.body.iter().flat_map(Literal::variables));
    let pairs: Vec<(VarId, VarId)> =
        variables(aggregate).into_iter().zip(variables(model)).collect();
    let fits = |&(from, to): &(VarId, VarId)| {
        (from == to || !aggregate.outer.contains(&from) && !model.outer.contains(&to))
            && pairs.iter().all(|other| (other.0 == from) == (other.1 == to))
    };
    if aggregate.outer != model.outer || !pairs.iter().all(fits) {
        return None;
    }
    let mut literal = Literal::Aggregate(aggregate.clone());
    literal
        .substitute(&|var| Term::Var(pairs.iter().find(|it| it.0 == var).map_or(var, |it| it.1)));
    let Literal::Aggregate(renamed) = literal else { unreachable!("it stays an aggregate") };
    (renamed.body == model.body).then_some(renamed)
}
