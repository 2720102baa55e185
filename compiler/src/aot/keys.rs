//! Gives what Rust code binds a column of its own, where a rule joins on it.
//!
//! No index reaches the `a` of `node(i, ?Neg(a)), typed(a)`, so each new `typed` would scan all nodes.
//! The code, and what is joined to its inputs before it, become a relation with indexes like any other.

use std::collections::BTreeMap;

use crate::ir::{Atom, Literal, Origin, Program, RelId, Rule, VarId, distinct};
use crate::rewrite::may_fault;
use crate::syntax::ast::Code;

/// Runs while atoms still stand for Rust code. Returns the relations that it adds.
pub(super) fn index_bound_values(
    program: &mut Program,
    sites: &BTreeMap<usize, Code>,
) -> Vec<RelId> {
    let mut helpers = Vec::new();
    for place in 0..program.rules.len() {
        let head = &program.relations[program.rules[place].head.relation];
        // A sum counts the instances of its rules, and other rules read a helper's by their shape.
        if head.merge.is_sum() || head.origin == Origin::Helper {
            continue;
        }
        loop {
            let rule = program.rules[place].clone();
            let scope = Scope { program, sites, rule: &rule };
            let Some(part) = (0..rule.body.len()).find_map(|at| scope.part_for(at)) else { break };
            let helper = program.add_helper_for(&rule, "matches", &part.columns);
            let stays = |at: &usize| !part.places.contains(at) || part.repeated == Some(*at);
            let literal = |at: usize| rule.body[at].clone();
            let mut body: Vec<Literal> = (0..rule.body.len()).filter(stays).map(literal).collect();
            body.insert(part.places[0], Literal::Atom(helper.clone()));
            program.rules[place].body = body;
            helpers.push(helper.relation);
            program.rules.push(rule.with(helper, part.places.into_iter().map(literal).collect()));
        }
    }
    helpers
}

struct Part {
    /// In the body, ascending. The last is the code.
    places: Vec<usize>,
    columns: Vec<VarId>,
    /// The code, if it must run again for an output that no relation can hold.
    repeated: Option<usize>,
}

struct Scope<'a> {
    program: &'a Program,
    sites: &'a BTreeMap<usize, Code>,
    rule: &'a Rule,
}

impl Scope<'_> {
    fn code(&self, at: usize) -> Option<&Code> {
        match self.program.relations[self.rule.body[at].positive()?.relation].origin {
            Origin::Code(site) => Some(&self.sites[&site]),
            _ => None,
        }
    }

    /// The variables of an atom of a relation.
    fn stored_at(&self, at: usize) -> Vec<VarId> {
        let atom = self.rule.body[at].positive().filter(|_| self.code(at).is_none());
        atom.map_or_else(Vec::new, |atom| atom.variables().collect())
    }

    /// The variables that some code binds.
    fn outputs(&self, at: usize) -> Vec<VarId> {
        let own = |code: &Code| self.rule.body[at].variables().split_off(code.inputs.len());
        self.code(at).map_or_else(Vec::new, own)
    }

    /// What to store for the code at a place, if the rest of the body joins on one of its outputs.
    fn part_for(&self, site: usize) -> Option<Part> {
        let (body, code) = (&self.rule.body, self.code(site).filter(|code| !code.repeats)?);
        let inputs = body[site].variables()[..code.inputs.len()].to_vec();
        let places = self.joined_before(site, inputs.clone());
        let rest = || (0..body.len()).filter(|at| !places.contains(at));
        let before: Vec<VarId> =
            places[..places.len() - 1].iter().flat_map(|&at| body[at].variables()).collect();
        let is_bound_here = |var: &VarId| {
            places
                .iter()
                .any(|&at| self.stored_at(at).contains(var) || self.outputs(at).contains(var))
        };
        let is_key = |var: &VarId| {
            !before.contains(var)
                && rest()
                    .any(|at| self.stored_at(at).contains(var) || self.outputs(at).contains(var))
        };
        let can_move = |&at: &usize| {
            let is_merged = |it: &Atom| !self.program.are_plain(&[it.relation]);
            !(matches!(body[at], Literal::Aggregate(_))
                || may_fault(&body[at])
                || body[at].counts()
                || body[at].positive().is_some_and(is_merged))
        };
        if !self.outputs(site).iter().any(is_key)
            || !places.iter().all(can_move)
            || !before.iter().chain(&inputs).all(is_bound_here)
        {
            return None;
        }
        let used: Vec<VarId> =
            rest().flat_map(|at| body[at].variables()).chain(self.rule.head.variables()).collect();
        let own = places.iter().flat_map(|&at| body[at].variables());
        let needed: Vec<VarId> = distinct(own.filter(|var| used.contains(var)));
        if needed.iter().all(|&var| self.is_storable(var)) {
            return Some(Part { places, columns: needed, repeated: None });
        }
        let outputs = self.outputs(site);
        let kept =
            needed.into_iter().filter(|&var| self.is_storable(var) || !outputs.contains(&var));
        let columns = distinct(kept.chain(inputs));
        let is_of_use = columns.iter().any(|var| outputs.contains(var) && is_key(var));
        (is_of_use && columns.iter().all(|&var| self.is_storable(var))).then_some(Part {
            places,
            columns,
            repeated: Some(site),
        })
    }

    /// The code, after all that stands before it and could guard what it reads.
    fn joined_before(&self, site: usize, mut reached: Vec<VarId>) -> Vec<usize> {
        let mut places = vec![site];
        let is_next = |at: &usize, places: &[usize], reached: &[VarId]| {
            let variables = self.rule.body[*at].variables();
            !places.contains(at)
                && (variables.is_empty() || variables.iter().any(|var| reached.contains(var)))
        };
        while let Some(at) = (0..site).find(|at| is_next(at, &places, &reached)) {
            reached.extend(self.rule.body[at].variables());
            places.push(at);
        }
        places.sort_unstable();
        places
    }

    /// Only a column tells the type of a variable that Rust code binds.
    fn is_storable(&self, var: VarId) -> bool {
        let is_column = |atom: &Atom| {
            !matches!(self.program.relations[atom.relation].origin, Origin::Code(_))
                && atom.variables().any(|own| own == var)
        };
        self.rule.atoms().any(is_column)
    }
}
