//! The relations and variables of which the text alone shows that they have at most one value.

use crate::check::strata;
use crate::ir::{Atom, Comparison, Expr, Literal, Program, RelId, Rule, VarId};

/// For each relation, whether it has at most one row.
pub(super) fn single_rows(program: &Program) -> Vec<bool> {
    let mut single = vec![false; program.relations.len()];
    let rules = program.rules_by_head();
    let strata = strata(program).unwrap_or_default();
    let underived = RelId::all(single.len()).filter(|&id| rules[id].is_empty());
    for id in underived.chain(strata.iter().flat_map(|stratum| stratum.relations.iter().copied())) {
        let relation = &program.relations[id];
        let derives_one = |&rule: &usize| {
            let rule = &program.rules[rule];
            let known = single_values(rule, |atom, _| single[atom.relation]);
            rule.head.variables().all(|var| known[var])
        };
        single[id] = relation.inputs.is_empty()
            && relation.facts.len() + rules[id].len() <= 1
            && rules[id].iter().all(derives_one);
    }
    single
}

/// For each variable of a rule, whether it has at most one value. `has_one_row` says that of an
/// atom, given the same for the variables so far.
pub(super) fn single_values(
    rule: &Rule,
    has_one_row: impl Fn(&Atom, &[bool]) -> bool,
) -> Vec<bool> {
    let mut known = vec![false; rule.variables.len()];
    loop {
        let mut grew = false;
        for literal in &rule.body {
            let are_known = |vars: &[VarId]| vars.iter().all(|&var| known[var]);
            let settled: Vec<VarId> = match literal {
                Literal::Atom(atom) if has_one_row(atom, &known) => atom.variables().collect(),
                Literal::Aggregate(it) if are_known(&it.outer) => vec![it.result],
                Literal::Compare { op: Comparison::Equal, left, right, .. } => {
                    let defined = |(side, other): (&Expr, &Expr)| {
                        side.as_term()?.var().filter(|_| are_known(&other.variables()))
                    };
                    [(left, right), (right, left)].into_iter().filter_map(defined).collect()
                }
                _ => continue,
            };
            settled.into_iter().for_each(|var| grew |= !std::mem::replace(&mut known[var], true));
        }
        if !grew {
            return known;
        }
    }
}
