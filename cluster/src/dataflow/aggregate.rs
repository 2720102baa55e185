//! Aggregates: each group is folded once, in the round that first asks for it.
//!
//! An aggregate reads only finished relations, so all the instances of a group belong to that round.

use std::rc::Rc;

use fixplan_compiler::ir::{Aggregate, Comparison, Expr, Fold, Rule, Type, VarId};
use fixplan_values::{Accumulator, Formula};
use timely::dataflow::operators::Concat;

use super::body::{Bindings, test};
use super::operators::{Rows, Tally};
use super::{Builder, Context, position};
use crate::plan::Place;
use crate::values::Sort;

impl<'s> Builder<'_, 's> {
    pub(super) fn aggregate(
        &mut self,
        rule: &Rule,
        aggregate: &Aggregate,
        before: Option<Bindings<'s>>,
    ) -> Bindings<'s> {
        let Aggregate { result, outer, .. } = aggregate;
        let groups = (before.clone().filter(|_| !outer.is_empty()))
            .map(|all| self.distinct(self.project(rule, all, outer.clone())));
        let results = Bindings {
            rows: self.fold(rule, aggregate, groups),
            vars: [outer, &[*result][..]].concat(),
        };
        let Some(before) = before else { return results };
        if !outer.is_empty() && before.vars.len() == outer.len() {
            return results;
        }
        let known = before.vars.contains(result).then_some(before.vars.len());
        let mut all = self.join(rule, before, results, outer.len());
        if let Some(computed) = known {
            let sides = [position(&all.vars, *result), computed].map(Formula::Var);
            let ty = rule.variables[*result].ty;
            let agrees = test(Comparison::Equal, ty, sides, Rc::clone(&self.cx));
            let sorts = all.rows.sorts.clone();
            all.rows = all.rows.expand(sorts, &self.cx, agrees);
            let vars = all.vars[..computed].to_vec();
            return self.project(rule, all, vars);
        }
        all
    }

    /// The values of the outer variables and the result, for each group that has one.
    fn fold(
        &mut self,
        rule: &Rule,
        Aggregate { result, fold, target, body, outer }: &Aggregate,
        groups: Option<Bindings<'s>>,
    ) -> Rows<'s> {
        let (fold, ty, keys) = (*fold, rule.variables[*result].ty, outer.len());
        let used: Vec<VarId> =
            target.iter().flat_map(Expr::variables).chain(outer.iter().copied()).collect();
        let needed: Option<&[VarId]> = matches!(fold, Fold::Min | Fold::Max).then_some(&used);
        let instances = self.body(rule, body, groups.clone(), needed);

        let key_sorts = Self::sorts(rule, outer);
        let item = target.as_ref().map_or(ty, |it| it.ty(&rule.variables));
        let tally = |builder: &Self, of: Bindings<'s>, count: u64, target: Option<&Expr>| {
            let key = outer.iter().map(|&var| Formula::Var(position(&of.vars, var)));
            let total = target.map_or(Formula::Const(0), |it| builder.cx.formula(it, &of.vars));
            let formulas: Vec<Formula> = key.chain([Formula::Const(count), total]).collect();
            let sorts = [&key_sorts, &[Sort::Plain, Sort::of(item)][..]].concat();
            builder.compute(of.rows, formulas, sorts)
        };
        let mut tallies = tally(self, instances, 1, target.as_ref());
        if fold.is_total() {
            let groups = groups.unwrap_or_else(|| self.unit());
            tallies.words = tallies.words.concat(tally(self, groups, 0, None).words);
        }

        let place = Place::By((0..keys).collect());
        let whole = match fold.gathers() {
            true => gathered(tallies.ship(place, &self.cx), fold, &self.cx),
            false => {
                let here = merged(tallies, fold, ty, &self.cx);
                merged(here.ship(place, &self.cx), fold, ty, &self.cx)
            }
        };
        let cx = Rc::clone(&self.cx);
        let finish = move |row: &[u64], _: u64, out: &mut Vec<u64>| {
            let tally @ [count, value] = [row[keys], row[keys + 1]];
            let result = match fold.gathers() {
                true => (count > 0).then_some(value)?,
                false => accumulator(tally).finish(fold, &*cx.symbols)?,
            };
            out.extend_from_slice(&row[..keys]);
            out.push(result);
            None
        };
        let sorts = [&key_sorts, &[Sort::of(ty)][..]].concat();
        whole.expand(sorts, &self.cx, Box::new(finish))
    }
}

fn accumulator([count, value]: Tally) -> Accumulator {
    Accumulator { count, value }
}

fn merged<'s>(tallies: Rows<'s>, fold: Fold, ty: Type, cx: &Rc<Context>) -> Rows<'s> {
    let cx = Rc::clone(cx);
    let add = move |all: &mut Accumulator, more: Tally| {
        *all = all.merge(fold, ty, accumulator(more), &*cx.symbols);
    };
    tallies.fold(add, |all| [all.count, all.value])
}

/// For each group, whether it has a result, and the result. All its values must be here.
fn gathered<'s>(tallies: Rows<'s>, fold: Fold, cx: &Rc<Context>) -> Rows<'s> {
    let cx = Rc::clone(cx);
    let add = |all: &mut Vec<u64>, [count, value]: Tally| all.extend((count > 0).then_some(value));
    tallies
        .fold(add, move |mut all| fold.of_all(&mut all, &*cx.symbols).map_or([0, 0], |it| [1, it]))
}
