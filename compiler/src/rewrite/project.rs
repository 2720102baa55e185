//! Projects away unused columns ahead of an aggregate.
//!
//! In `size(d, n) :- staff(d, _, _), n = count : { staff(d, _, _) }.` the aggregate should run
//! once for each `d`, not once for each row of `staff`. The planner can skip one unused column by
//! making it the row; more need a relation of their own.

use crate::ir::{Atom, Column, Literal, Program, RelId, Rule, Term, VarId};

pub(super) fn project_before_aggregates(program: &mut Program) {
    for place in 0..program.rules.len() {
        if program.rules[place]
            .body
            .iter()
            .any(|literal: &Literal| matches!(literal, Literal::Aggregate(_)))
        {
            (0..program.rules[place].body.len())
                .for_each(|literal: usize| project(program, place, literal));
        }
    }
}

fn project(program: &mut Program, place: usize, literal: usize) {
    let rule: &Rule = &program.rules[place];
    let Some(atom) = rule.body[literal].positive() else { return };
    let others =
        rule.body.iter().enumerate().filter(|&(other, _): &(usize, &Literal)| other != literal);
    let shared: Vec<VarId> = others
        .flat_map(|(_, other): (usize, &Literal)| other.variables())
        .chain(rule.head.variables())
        .collect();
    let kept: Vec<usize> = (0..atom.args.len())
        .filter(|&column: &usize| {
            atom.args[column].var().is_some_and(|var: VarId| shared.contains(&var))
        })
        .collect();
    let fixed: usize = atom.args.iter().filter(|arg: &&Term| matches!(arg, Term::Const(_))).count();
    if kept.is_empty() || atom.args.len() < kept.len() + fixed + 2 {
        return;
    }
    let (atom, rule): (Atom, Rule) = (atom.clone(), rule.clone());
    let columns: Vec<Column> = kept
        .iter()
        .map(|&column: &usize| program.relations[atom.relation].columns[column].clone())
        .collect();
    let relation: RelId = program.add_helper(
        &format!("{}_keys", program.relations[atom.relation].name),
        columns,
        rule.span,
    );
    let keys: Atom = Atom { relation, args: atom.project(&kept) };
    program.rules.push(rule.with(keys.clone(), vec![Literal::Atom(atom)]));
    program.rules[place].body[literal] = Literal::Atom(keys);
}
