//! Joins the rest of each rule of a best-path recursion beforehand, into a relation of edges.

use super::super::hoist::loops_over_host_code;
use crate::check::Stratum;
use crate::ir::{Literal, Program, Rule, VarId, components, evaluable};
use crate::plan::merge::{Paths, Step};

pub(super) fn list_edges(program: &mut Program, stratum: &Stratum) {
    let Ok(paths) = Paths::of(program, stratum) else { return };
    let unlisted = paths.steps.iter().filter(|step| paths.edges(step).is_none());
    let listed: Option<Vec<(&Step, Vec<VarId>)>> = unlisted
        .map(|step| Some((step, variables(&paths, step, &program.rules[step.rule])?)))
        .collect();
    for (Step { rule: place, parts, .. }, variables) in listed.unwrap_or_default() {
        let rule = program.rules[*place].clone();
        let edges = program.add_helper_for(&rule, "edges", &variables);
        program.rules.push(rule.with(edges.clone(), parts.rest.clone()));
        program.rules[*place] = parts.rule_over(edges, |_| true, &rule, program);
    }
}

/// The variables of an edge, if the rest binds them without the recursion and is no cross product.
fn variables(paths: &Paths, step: &Step, rule: &Rule) -> Option<Vec<VarId>> {
    let (rest, variables) = (&step.parts.rest, paths.edge_variables(step)?);
    let mut bound = vec![false; rule.variables.len()];
    let stands_alone = evaluable(rest, &mut bound).len() == rest.len()
        && variables.iter().all(|&var| bound[var])
        && !rest.iter().any(loops_over_host_code);
    let atoms = rest.iter().filter(|literal| literal.positive().is_some());
    let linking: Vec<Vec<VarId>> = atoms.map(Literal::variables).collect();
    (stands_alone && components(&linking).len() == 1).then_some(variables)
}
