//! What `explain` says of a stratum that does not keep every tuple.

use super::{Plan, Sums};
use crate::check::Stratum;
use crate::ir::{Fold, Program, RelId, Weight};
use crate::plan::Strategy;

/// The kernel of an `eqrel`. It has no steps of its own beside the firings of the rules.
pub const UNION_FIND: &str = "union-find";

/// How such a stratum ran, or would run.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The first relation that is no plain set.
    pub relation: RelId,
    /// What each relation keeps.
    pub keeps: Vec<String>,
    /// For joins, bit kernels and faer in turn: the way that each would go about it, if that is
    /// more than plain loops, or its reason to decline.
    pub offers: [(Strategy, Result<Option<&'static str>, &'static str>); 3],
}

impl Plan {
    /// The summary, before any kernel has seen the data.
    pub fn summary(&self, program: &Program, stratum: &Stratum) -> Summary {
        let linear = self.sums.as_ref().and_then(Sums::linear);
        let is_equivalence = |&id: &RelId| program.relations[id].merge.is_equivalence;
        let joins = match &self.sums {
            Some(sums) if sums.is_tested => Some("joins and sums in turn"),
            Some(sums) if sums.is_recursive() => Some("sums in the order of their dependencies"),
            Some(_) => Some("a pass over the terms"),
            None => stratum.relations.iter().any(is_equivalence).then_some(UNION_FIND),
        };
        let search = self.paths.as_ref().map(|_| Some("best-first search")).map_err(|why| *why);
        let solve = linear
            .map(|_| Some("a sparse linear solve"))
            .ok_or("needs a recursion that is linear in a `sum`, and does not test it");
        let keeps = stratum.relations.iter().flat_map(|&id| keeps(program, id));
        let is_kept = |&id: &RelId| !program.are_plain(&[id]);
        Summary {
            relation: stratum.relations.iter().copied().find(is_kept).expect("there is a plan"),
            keeps: keeps.collect(),
            offers: [
                (Strategy::Join, Ok(joins)),
                (Strategy::Matrix, search),
                (Strategy::Solve, solve),
            ],
        }
    }
}

impl Summary {
    /// Notes that a strategy has declined on seeing the data.
    pub fn decline(&mut self, strategy: Strategy, reason: &'static str) {
        for (_, offer) in self.offers.iter_mut().filter(|offer| offer.0 == strategy) {
            *offer = Err(reason);
        }
    }
}

fn keeps(program: &Program, relation: RelId) -> Vec<String> {
    let of = &program.relations[relation];
    let each = |columns: &[usize]| {
        let names = columns.iter().map(|&column| of.columns[column].name.as_str());
        match names.collect::<Vec<&str>>().join(", ") {
            list if list.is_empty() => list,
            list => format!(" for each ({list})"),
        }
    };
    let weight = |Weight { fold, column, .. }: Weight| {
        let what = match fold {
            Fold::Min => "least",
            Fold::Max => "greatest",
            _ => "sum of",
        };
        format!("the {what} {}{}", of.columns[column].name, each(&of.key_columns()))
    };
    let beaten = |helper: RelId| format!("the rows not in {}", program.relations[helper].name);
    let keys: Vec<usize> = (0..of.arity() - of.merge.lattice.len()).collect();
    let bound = || format!("the least upper bound{}", each(&keys));
    (of.merge.weight.map(weight).into_iter())
        .chain((!of.merge.lattice.is_empty()).then(bound))
        .chain(of.merge.beaten.map(beaten))
        .chain(of.merge.is_equivalence.then(|| "whole classes of an equivalence".to_owned()))
        .chain(of.merge.choices.iter().map(|key| format!("one row{}", each(key))))
        .chain(of.merge.limit.map(|rows| format!("no further round after {rows} rows")))
        .map(|what| format!("{}: {what}", of.name))
        .collect()
}
