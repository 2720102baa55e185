//! Joins the rest of each rule of a best-path recursion beforehand, into a relation of edges.

use super::super::hoist::loops_over_host_code;
use crate::check::Stratum;
use crate::ir::{Expr, Literal, Program, Rule, VarId, components, evaluable};
use crate::plan::merge::{Paths, Step};

pub(super) fn list_edges(program: &mut Program, stratum: &Stratum) {
    let Ok(paths) = Paths::of(program, stratum) else { return };
    let unlisted = paths.steps.iter().filter(|step| paths.edges(step).is_none());
    let listed: Option<Vec<(&Step, Edges)>> = unlisted
        .map(|step| Some((step, edges(&paths, step, &program.rules[step.rule])?)))
        .collect();
    for (Step { rule: place, parts, guard, .. }, (variables, body)) in listed.unwrap_or_default() {
        let rule = program.rules[*place].clone();
        let edges = program.add_helper_for(&rule, "edges", &variables);
        program.rules.push(rule.with(edges.clone(), body));
        program.rules[*place] = parts.rule_over(edges, |_| true, &rule, program);
        program.rules[*place].body.extend(guard.iter().map(|(test, _)| test.clone()));
    }
}

/// The variables of an edge, and the body that lists them.
type Edges = (Vec<VarId>, Vec<Literal>);

/// Nothing unless the rest of a step binds them without the recursion, and is no cross product.
fn edges(paths: &Paths, step: &Step, rule: &Rule) -> Option<Edges> {
    let (mut rest, variables) = (step.parts.rest.clone(), paths.edge_variables(step)?);
    let mut bound = vec![false; rule.variables.len()];
    let mut linking: Vec<Vec<VarId>> =
        rest.iter().filter(|it| it.positive().is_some()).map(Literal::variables).collect();
    // A neighbour that arithmetic gives leads back to the node that it is next to.
    for &var in &variables {
        evaluable(&rest, &mut bound);
        let is_known = |value: &Expr| value.variables().into_iter().all(|other| bound[other]);
        let solved = |(at, it): (usize, &Literal)| Some((at, it.solved_for(var).filter(is_known)?));
        if let Some((at, value)) = rest.iter().enumerate().find_map(solved).filter(|_| !bound[var])
        {
            linking.push(value.variables());
            rest[at] = Literal::equal(rule.variables[var].ty, Expr::Var(var), value);
        }
    }
    let stands_alone = evaluable(&rest, &mut bound).len() == rest.len()
        && variables.iter().all(|&var| bound[var])
        && !rest.iter().any(loops_over_host_code);
    (stands_alone && components(&linking).len() == 1).then_some((variables, rest))
}
