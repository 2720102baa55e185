//! What `explain` says of a stratum that does not keep every tuple.

use super::Plan;
use crate::check::Stratum;
use crate::ir::{Fold, Frontier, Program, RelId, Weight};

/// The kernel of an `eqrel`. It has no steps of its own beside the firings of the rules.
pub const UNION_FIND: &str = "union-find";

impl Plan {
    /// How joins go about it, if that is more than plain loops.
    pub fn method(&self, program: &Program, stratum: &Stratum) -> Option<&'static str> {
        let is_equivalence = |&id: &RelId| {
            let merge = &program.relations[id].merge;
            merge.is_equivalence || merge.keeps_leaders
        };
        match &self.sums {
            Some(sums) if sums.is_tested => Some("joins and sums in turn"),
            Some(sums) if sums.is_recursive() => Some("sums in the order of their dependencies"),
            Some(_) => Some("a pass over the terms"),
            None => stratum.relations.iter().any(is_equivalence).then_some(UNION_FIND),
        }
    }
}

/// What a relation keeps, in words.
pub fn keeps(program: &Program, relation: RelId) -> Vec<String> {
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
    let unbeaten = |Frontier { group, ordered }: &Frontier| {
        let names: Vec<&str> = ordered.iter().map(|it| of.columns[it.0].name.as_str()).collect();
        format!("the rows that none beats in {}{}", names.join(" and "), each(group))
    };
    let keys: Vec<usize> = (0..of.arity() - of.merge.lattice.len()).collect();
    let bound = || format!("the least upper bound{}", each(&keys));
    (of.merge.weight.map(weight).into_iter())
        .chain((!of.merge.lattice.is_empty()).then(bound))
        .chain(of.merge.beaten.map(beaten).or_else(|| of.merge.frontier.as_ref().map(unbeaten)))
        .chain(
            of.merge.keeps_leaders.then(|| "each member with the leader of its class".to_owned()),
        )
        .chain(of.merge.keeps_cycles.then(|| "the edges that lie on a cycle".to_owned()))
        .chain(of.merge.is_equivalence.then(|| "whole classes of an equivalence".to_owned()))
        .chain(of.merge.choices.iter().map(|key| format!("one row{}", each(key))))
        .chain(of.merge.limit.map(|rows| format!("no further round after {rows} rows")))
        .map(|what| format!("{}: {what}", of.name))
        .collect()
}
