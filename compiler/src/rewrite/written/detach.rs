//! Gives a relation of its own to each part of a body that only has to be satisfiable.
//!
//! In `a(x) :- b(x), c(y), d(y).` tabling would search `c` and `d` again for every `x`, and go on
//! once for every `y`. As a subgoal with no columns, they are searched once and answer once.

use crate::ir::{Atom, Literal, Program, Rule, Term, VarId, components};

pub(super) fn detach_conditions(program: &mut Program) {
    for place in 0..program.rules.len() {
        let rule = program.rules[place].clone();
        let linking: Vec<Vec<VarId>> = rule.body.iter().map(Literal::variables).collect();
        let groups = components(&linking);
        if groups.len() < 2 {
            continue;
        }
        let mut body: Vec<Option<Literal>> = rule.body.iter().cloned().map(Some).collect();
        for group in groups.iter().filter(|group| is_condition(&rule, group)) {
            let name = format!("{}_if", program.relations[rule.head.relation].name);
            let relation = program.add_helper(&name, Vec::new(), rule.span);
            let holds = Atom { relation, args: Vec::new() };
            let part = group.iter().filter_map(|&literal| body[literal].take());
            program.rules.push(rule.with(holds.clone(), part.collect()));
            body[group[0]] = Some(Literal::Atom(holds));
        }
        program.rules[place].body = body.into_iter().flatten().collect();
    }
}

/// Whether some connected literals can hold in several ways, none of which the head sees.
fn is_condition(rule: &Rule, group: &[usize]) -> bool {
    let literals = group.iter().map(|&literal| &rule.body[literal]);
    let variables: Vec<VarId> = literals.clone().flat_map(Literal::variables).collect();
    let has_wildcard =
        literals.filter_map(Literal::positive).any(|atom| atom.args.contains(&Term::Any));
    (has_wildcard || !variables.is_empty())
        && rule.head.variables().all(|var| !variables.contains(&var))
}
