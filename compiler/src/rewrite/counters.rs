//! Gives the instances that `autoinc()` numbers a relation of their own, so that no plan spends a
//! number on one that a later test rejects.

use crate::ir::{Atom, Literal, Program, Rule, VarId, evaluable};

pub(super) fn isolate_counters(program: &mut Program) {
    for place in 0..program.rules.len() {
        if !program.rules[place].body.iter().any(Literal::counts) {
            continue;
        }
        let rule: Rule = program.rules[place].clone();
        let mut bound: Vec<bool> = vec![false; rule.variables.len()];
        let before: Vec<Literal> =
            evaluable(rule.body.iter().filter(|literal: &&Literal| !literal.counts()), &mut bound);
        if before.len() < 2 || before.iter().any(super::hoist::loops_over_host_code) {
            continue;
        }
        let variables: Vec<VarId> = (0..bound.len()).filter(|&var: &VarId| bound[var]).collect();
        let atom: Atom = program.add_helper_for(&rule, "counted", &variables);
        let body: &mut Vec<Literal> = &mut program.rules[place].body;
        body.retain(|literal: &Literal| !before.contains(literal));
        body.insert(0, Literal::Atom(atom.clone()));
        program.rules.push(rule.with(atom, before));
    }
}
