//! How many facts rules can infer, in the parameters of what they read.

use super::{Cost, Parameter, Statistics, range_size};
use crate::ir::{Atom, Literal, Program, Rule, Term, VarId};

impl Cost {
    /// The facts that all the rules of a program infer.
    pub fn space(program: &Program, statistics: &Statistics) -> Cost {
        program.rules.iter().map(|rule| inferred(rule, statistics)).sum()
    }
}

/// The combinations of the variables that fix the head. Each atom in turn counts those of them
/// that no earlier one has; an atom of the head's own relation comes last, as it says the least.
fn inferred(rule: &Rule, statistics: &Statistics) -> Cost {
    let mut atoms: Vec<&Atom> = rule.body.iter().filter_map(Literal::positive).collect();
    atoms.sort_by_key(|atom| atom.relation == rule.head.relation);
    let (wanted, ranges) = sources_of_head(rule, &atoms);
    let mut counted = Vec::new();
    let mut product = Cost::constant(1.0);
    for atom in atoms {
        let (mut columns, mut given) = (Vec::new(), Vec::new());
        for (column, arg) in atom.args.iter().enumerate() {
            match arg {
                Term::Const(_) => given.push(column),
                Term::Var(var) if counted.contains(var) => given.push(column),
                Term::Var(var) if wanted.contains(var) => columns.push(column),
                Term::Var(_) | Term::Any => {}
            }
        }
        counted.extend(atom.project(&columns).iter().filter_map(Term::var));
        if !columns.is_empty() {
            let values = Parameter::Values { relation: atom.relation, columns, given };
            product = product * Cost::of(values, statistics);
        }
    }
    product * ranges
}

/// The head's variables with all that they are computed from, and the ranges on the way.
fn sources_of_head(rule: &Rule, atoms: &[&Atom]) -> (Vec<VarId>, Cost) {
    let mut known = vec![false; rule.variables.len()];
    atoms.iter().flat_map(|atom| atom.variables()).for_each(|var| known[var] = true);
    let mut definitions = Vec::new();
    for literal in crate::ir::evaluable(&rule.body, &mut known.clone()) {
        if let Some(var) = literal.variables().into_iter().find(|&var| !known[var]) {
            known[var] = true;
            definitions.push((var, literal));
        }
    }
    let (mut wanted, mut ranges): (Vec<VarId>, Cost) =
        (rule.head.variables().collect(), Cost::constant(1.0));
    for (var, literal) in definitions.iter().rev() {
        if wanted.contains(var) {
            wanted.extend(literal.variables());
            if let Literal::Range(range) = literal {
                ranges = ranges * range_size(range);
            }
        }
    }
    (wanted, ranges)
}
