//! The paper's demand transformation (section 4.1), and its decomposition of rules from left to
//! right (section 4).

use super::{Annotation, Call, Subgoal};
use crate::ir::{Atom, Column, Literal, Program, RelId, Rule, Term, VarId, Variable};
use crate::rewrite::simplify::simplify;

/// Guards each annotated rule by the demand for its head, and derives the demand for each
/// hypothesis from all that stands to its left. A root is always in demand, so it has no guard.
pub(super) fn demand(mut program: Program, annotation: &Annotation) -> Program {
    let relations: Vec<Option<RelId>> = (annotation.subgoals.iter())
        .map(|subgoal| (!subgoal.is_root).then(|| add_demand_relation(&mut program, subgoal)))
        .collect();
    let demand_for = |subgoal: usize, atom: &Atom| -> Option<Atom> {
        let args = atom.project(&annotation.subgoals[subgoal].pattern.bound);
        Some(Atom { relation: relations[subgoal]?, args })
    };
    program.rules.clear();
    for (place, subgoal) in annotation.subgoals.iter().enumerate() {
        for annotated in &subgoal.rules {
            let rule = &annotated.rule;
            let mut body: Vec<Literal> =
                demand_for(place, &rule.head).into_iter().map(Literal::Atom).collect();
            for (literal, calls) in annotated.literals() {
                if let (Literal::Atom(atom), [Call { callee: Some(callee), .. }]) = (literal, calls)
                    && let Some(asked) = demand_for(*callee, atom)
                {
                    program.rules.extend(simplify(rule.with(asked, body.clone())));
                }
                body.push(literal.clone());
            }
            program.rules.push(rule.with(rule.head.clone(), body));
        }
    }
    program
}

fn add_demand_relation(program: &mut Program, subgoal: &Subgoal) -> RelId {
    let of = &program.relations[subgoal.pattern.relation];
    let columns: Vec<Column> =
        subgoal.pattern.bound.iter().map(|&column| of.columns[column].clone()).collect();
    let name = format!("d_{}_{}", of.name, subgoal.pattern.letters(program));
    program.add_helper(&name, columns, of.span)
}

/// Replaces the first two atoms of each longer body, and the literals that go with them, by a
/// relation of the variables that are still needed. Bodies must be in an order that evaluates.
pub(super) fn decompose(mut program: Program) -> Program {
    for mut rule in std::mem::take(&mut program.rules) {
        while let Some(third) = third_atom(&rule.body) {
            let rest = rule.body.split_off(third);
            let needed: Vec<VarId> =
                rest.iter().flat_map(Literal::variables).chain(rule.head.variables()).collect();
            let mut kept: Vec<VarId> = rule.body.iter().flat_map(Literal::variables).collect();
            kept.retain(|var| needed.contains(var));
            kept.sort_unstable();
            kept.dedup();
            let prefix = add_prefix_relation(&mut program, &rule, kept);
            program.rules.push(rule.with(prefix.clone(), rule.body.clone()));
            rule.body = std::iter::once(Literal::Atom(prefix)).chain(rest).collect();
        }
        program.rules.push(rule);
    }
    program
}

fn third_atom(body: &[Literal]) -> Option<usize> {
    (0..body.len()).filter(|&place| body[place].positive().is_some()).nth(2)
}

fn add_prefix_relation(program: &mut Program, rule: &Rule, variables: Vec<VarId>) -> Atom {
    let column = |&var: &VarId| {
        let Variable { name, ty } = rule.variables[var].clone();
        Column { name, ty }
    };
    let name = format!("{}_prefix", program.relations[rule.head.relation].name);
    Atom {
        relation: program.add_helper(&name, variables.iter().map(column).collect(), rule.span),
        args: variables.into_iter().map(Term::Var).collect(),
    }
}
