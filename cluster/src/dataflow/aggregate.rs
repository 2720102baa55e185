//! Aggregates: each group is folded once, in the round that first asks for it.
//!
//! An aggregate reads only finished relations, so all the instances of a group belong to that round.

use std::rc::Rc;

use fixplan_compiler::ir::{Aggregate, Comparison, Expr, Fold, Operator, Rule, Type, VarId};
use fixplan_runtime::value::float_bits;
use timely::dataflow::operators::Concat;

use super::body::{Bindings, test};
use super::formula::{Formula, position};
use super::operators::{Expansion, Rows, Tally};
use super::{Builder, Context};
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
        let groups: Option<Bindings<'s>> =
            (before.clone().filter(|_: &Bindings<'s>| !outer.is_empty()))
                .map(|all: Bindings<'s>| self.distinct(self.project(rule, all, outer.clone())));
        let results: Bindings<'s> = Bindings {
            rows: self.fold(rule, aggregate, groups),
            vars: [outer, &[*result][..]].concat(),
        };
        let Some(before) = before else { return results };
        if !outer.is_empty() && before.vars.len() == outer.len() {
            return results;
        }
        let known: Option<usize> = before.vars.contains(result).then_some(before.vars.len());
        let mut all: Bindings<'s> = self.join(rule, before, results, outer.len());
        if let Some(computed) = known {
            let sides: [Formula; 2] = [position(&all.vars, *result), computed].map(Formula::Word);
            let ty: Type = rule.variables[*result].ty;
            let agrees: Expansion = test(Comparison::Equal, ty, sides, Rc::clone(&self.cx));
            let sorts: Vec<Sort> = all.rows.sorts.clone();
            all.rows = all.rows.expand(sorts, &self.cx, agrees);
            let vars: Vec<VarId> = all.vars[..computed].to_vec();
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
        let (fold, ty, keys): (Fold, Type, usize) =
            (*fold, rule.variables[*result].ty, outer.len());
        let used: Vec<VarId> =
            target.iter().flat_map(Expr::variables).chain(outer.iter().copied()).collect();
        let needed: Option<&[VarId]> = matches!(fold, Fold::Min | Fold::Max).then_some(&used);
        let instances: Bindings<'s> = self.body(rule, body, groups.clone(), needed);

        let key_sorts: Vec<Sort> = Self::sorts(rule, outer);
        let tally = |builder: &Self, of: Bindings<'s>, count: u64, target: Option<&Expr>| {
            let key = outer.iter().map(|&var: &VarId| Formula::Word(position(&of.vars, var)));
            let total: Formula = target
                .map_or(Formula::Bits(0), |it: &Expr| Formula::new(it, &of.vars, &builder.cx));
            let formulas: Vec<Formula> = key.chain([Formula::Bits(count), total]).collect();
            let sorts: Vec<Sort> = [&key_sorts, &[Sort::Plain, Sort::of(ty)][..]].concat();
            builder.compute(of.rows, formulas, sorts)
        };
        let mut tallies: Rows<'s> = tally(self, instances, 1, target.as_ref());
        if matches!(fold, Fold::Count | Fold::Sum) {
            let groups: Bindings<'s> = groups.unwrap_or_else(|| self.unit());
            tallies.words = tallies.words.concat(tally(self, groups, 0, None).words);
        }

        let merge: Rc<dyn Fn(Tally, Tally) -> Tally> = merging(fold, ty, Rc::clone(&self.cx));
        let here: Rows<'s> = tallies.fold(Rc::clone(&merge));
        let whole: Rows<'s> = here.ship(Place::By((0..keys).collect()), &self.cx).fold(merge);
        let finish = move |row: &[u64], _: u64, out: &mut Vec<u64>| -> Option<u64> {
            let (count, total): (u64, u64) = (row[keys], row[keys + 1]);
            out.extend_from_slice(&row[..keys]);
            out.push(match fold {
                Fold::Count => count,
                Fold::Mean => float_bits(f64::from_bits(total) / count as f64),
                Fold::Sum | Fold::Min | Fold::Max | Fold::List => total,
            });
            None
        };
        let sorts: Vec<Sort> = [&key_sorts, &[Sort::of(ty)][..]].concat();
        whole.expand(sorts, &self.cx, Box::new(finish))
    }
}

fn merging(fold: Fold, ty: Type, cx: Rc<Context>) -> Rc<dyn Fn(Tally, Tally) -> Tally> {
    let op: Operator = match fold {
        Fold::Min => Operator::Min,
        Fold::Max => Operator::Max,
        Fold::Count | Fold::Sum | Fold::Mean => Operator::Add,
        Fold::List => unreachable!("a cluster refuses user-defined aggregates"),
    };
    Rc::new(move |left: Tally, right: Tally| match (left, right) {
        ([0, _], other) | (other, [0, _]) => other,
        ([m, a], [n, b]) => [
            m + n,
            (cx.semantics.apply)(op, ty, a, b, &cx.symbols).expect("a fold does not divide"),
        ],
    })
}
