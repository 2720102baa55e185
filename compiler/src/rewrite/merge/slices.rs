//! How far demand may reach into relations that do not keep every tuple.
//!
//! A key column that a weighted recursion only hands on cuts it into slices that never meet. Demand
//! may pick slices, by guarding the rules that start them. It may do nothing else: a bound weight
//! would hide better rows, and demand on what the rules read would join their recursion.

use std::collections::{BTreeMap, BTreeSet};

use crate::check::Stratum;
use crate::ir::{Program, RelId, Rule};

#[derive(Default)]
pub(in super::super) struct Slices {
    /// The columns that may be bound, for each such relation that may have demand.
    columns: BTreeMap<RelId, Vec<usize>>,
    /// The relations that must be computed whole.
    pub(in super::super) whole: BTreeSet<RelId>,
}

impl Slices {
    pub(in super::super) fn of(program: &Program, strata: &[Stratum]) -> Self {
        let (mut slices, mut roots): (Self, Vec<RelId>) = Default::default();
        for stratum in strata.iter().filter(|it| !program.are_plain(&it.relations)) {
            let rules = stratum.rules.iter().map(|&rule| &program.rules[rule]);
            let (relation, of) = (stratum.relations[0], &program.relations[stratum.relations[0]]);
            let is_handed_on = |&column: &usize| {
                rules.clone().all(|rule| {
                    let own = rule.body_atoms().filter(|atom| atom.relation == relation);
                    own.map(|atom| &atom.args[column]).all(|arg| *arg == rule.head.args[column])
                })
            };
            if stratum.relations.len() == 1 && of.merge.weight.is_some() && of.merge.limit.is_none()
            {
                let columns: Vec<usize> =
                    of.key_columns().into_iter().filter(is_handed_on).collect();
                slices.columns.insert(relation, columns);
                let read = rules.flat_map(Rule::body_atoms).map(|atom| atom.relation);
                roots.extend(read.filter(|&read| read != relation));
            } else {
                roots.push(relation);
            }
        }
        let needed = program.needed_for(&roots);
        slices.whole = RelId::all(needed.len()).filter(|&relation| needed[relation]).collect();
        slices
    }

    /// The columns of a relation that a call may bind, if they are limited.
    pub(in super::super) fn columns(&self, relation: RelId) -> Option<&[usize]> {
        self.columns.get(&relation).map(Vec::as_slice)
    }

    /// The relations whose demand has come to depend on themselves, among these strata.
    pub(in super::super) fn entangled(&self, strata: &[Stratum]) -> Vec<RelId> {
        let shared = strata.iter().filter(|stratum| stratum.relations.len() > 1);
        let members = shared.flat_map(|stratum| stratum.relations.iter().copied());
        members.filter(|relation| self.columns.contains_key(relation)).collect()
    }
}
