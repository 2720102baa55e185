//! Gives the instances that `autoinc()` numbers a relation of their own, so that no plan spends a
//! number on one that a later test rejects.

use crate::ir::{Literal, Program, Rule, VarId, evaluable};

pub(super) fn isolate_counters(program: &mut Program) {
    for place in 0..program.rules.len() {
        if !has_counter(&program.rules[place]) {
            continue;
        }
        let rule = program.rules[place].clone();
        let mut bound = vec![false; rule.variables.len()];
        let before = evaluable(rule.body.iter().filter(|literal| !literal.counts()), &mut bound);
        if before.len() < 2 || before.iter().any(super::hoist::loops_over_host_code) {
            continue;
        }
        let variables: Vec<VarId> = VarId::all(bound.len()).filter(|&var| bound[var]).collect();
        let atom = program.add_helper_for(&rule, "counted", &variables);
        let body = &mut program.rules[place].body;
        body.retain(|literal| !before.contains(literal));
        body.insert(0, Literal::Atom(atom.clone()));
        program.rules.push(rule.with(atom, before));
    }
}

pub(super) fn has_counter(rule: &Rule) -> bool {
    rule.body.iter().any(Literal::counts)
}
