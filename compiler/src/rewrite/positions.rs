//! Gives an aggregate under a limit a relation of all that it could fold.
//!
//! In `sum a * b : { sale(t, a, b), a > 0, t <= day }` only the last comparison changes from one
//! `day` to the next. The rest is stored once, and positions in its sorted tuples give each result.

use super::hoist::loops_over_host_code;
use crate::ir::{Aggregate, Atom, Expr, Literal, Program, RelId, Rule, Term, VarId, evaluable};

/// Unless the rules `run_once`, an aggregate over one group stays, since a goal may ask for few.
pub(super) fn store_limited_bodies(program: &mut Program, run_once: bool) {
    let is_limited = |literal: &Literal| matches!(literal, Literal::Aggregate(it) if it.body.iter().any(Literal::is_ordering));
    if !program.rules.iter().flat_map(|rule| &rule.body).any(is_limited) {
        return;
    }
    let is_fixed = super::merge::fixed_rules(program);
    for place in (0..is_fixed.len()).filter(|&place| !is_fixed[place]) {
        let body = &program.rules[place].body;
        if !body.iter().any(is_limited) || body.iter().any(loops_over_host_code) {
            continue;
        }
        let mut rule = program.rules[place].clone();
        for at in 0..rule.body.len() {
            if let Literal::Aggregate(aggregate) = rule.body[at].clone()
                && let Some(stored) = store(program, &mut rule, aggregate, run_once)
            {
                rule.body[at] = Literal::Aggregate(stored);
            }
        }
        program.rules[place] = rule;
    }
}

fn store(
    program: &mut Program,
    rule: &mut Rule,
    aggregate: Aggregate,
    run_once: bool,
) -> Option<Aggregate> {
    let ty = rule.variables[aggregate.result].ty;
    let mut bound = vec![false; rule.variables.len()];
    let mut rest = evaluable(&aggregate.body, &mut bound);
    let mut variables: Vec<VarId> = VarId::all(bound.len()).filter(|&var| bound[var]).collect();
    let calls = aggregate.target.iter().any(Expr::has_call) || rest.iter().any(Literal::has_call);
    let is_grouped = variables.iter().any(|var| aggregate.outer.contains(var));
    // The other atoms only test the rows of one, so no more is stored than that one has.
    let atoms = || rest.iter().filter_map(Literal::positive);
    let covers = |atom: &Atom| {
        atoms().flat_map(Atom::variables).all(|var| atom.args.contains(&Term::Var(var)))
    };
    let is_scan = atoms().any(covers) && rest.iter().all(|literal| literal.result().is_none());
    let is_own = |target: &Expr| target.variables().into_iter().all(|var| bound[var]);
    if calls
        || !is_scan
        || (is_grouped && !run_once)
        || !aggregate.target.iter().all(is_own)
        || aggregate.sorted_atom(ty).is_some()
    {
        return None;
    }
    let (mut stored, mut trial) = (aggregate, rule.clone());
    stored.body.retain(|literal| !rest.contains(literal));
    if let Some(value) =
        stored.target.take_if(|target| target.as_term().and_then(|it| it.var()).is_none())
    {
        let var = trial.add_variable("value", ty);
        rest.push(Literal::equal(ty, Expr::Var(var), value));
        variables.push(var);
        stored.target = Some(Expr::Var(var));
    }
    let args = variables.iter().copied().map(Term::Var).collect();
    let relation = RelId::new(program.relations.len());
    stored.body.insert(0, Literal::Atom(Atom { relation, args }));
    stored.sorted_atom(ty)?;
    *rule = trial;
    let helper = program.add_helper_for(rule, "folded", &variables);
    program.rules.push(rule.with(helper, rest));
    Some(stored)
}
