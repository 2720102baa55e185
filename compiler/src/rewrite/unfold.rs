//! Unfolds a large relation into the one rule that reads it, so that it is never stored.
//!
//! The reader must take its rows one at a time, and the relation's own rule must not be a join that
//! merges many firings into a row. The rule that results then costs no more than the two did.

use super::simplify::substitute;
use super::strata_with_rules;
use crate::cost::{Forecast, Statistics};
use crate::effort;
use crate::ir::{Literal, Program, RelId, Rule, Term, VarId};

/// A longer body would take more time to plan and compile than it saves.
const MOST_LITERALS: usize = 48;

/// Relations that are forecast to have fewer than `least` rows stay, as the plan is plainer so.
pub(super) fn unfold(program: &mut Program, roots: &[RelId], inputs: &Statistics, least: f64) {
    if effort::has_many_rules(program) {
        return;
    }
    let (strata, writers) = (strata_with_rules(program), program.rules_by_head());
    let mut readers = vec![Vec::new(); program.relations.len()];
    for (place, rule) in program.rules.iter().enumerate() {
        rule.body_atoms().for_each(|atom| readers[atom.relation].push(place));
    }
    let mut is_free = vec![false; program.rules.len()];
    for stratum in strata.iter().filter(|it| !it.recursive && program.are_plain(&it.relations)) {
        stratum.rules.iter().for_each(|&rule| is_free[rule] = true);
    }
    let (mut forecast, mut is_dead) = (None, vec![false; program.rules.len()]);
    let written = program.clone();
    for &relation in strata.iter().flat_map(|stratum| &stratum.relations) {
        let (&[writer], &[reader]) = (&*writers[relation], &*readers[relation]) else { continue };
        let (from, into) = (&program.rules[writer], &program.rules[reader]);
        if is_free[writer]
            && is_free[reader]
            && !roots.contains(&relation)
            && !program.relations[relation].has_data()
            && from.body.len() + into.body.len() <= MOST_LITERALS
            && merges_no_join(from)
            && reads_row_by_row(into, relation)
            && !super::counters::has_counter(from)
            && !super::counters::has_counter(into)
            && forecast.get_or_insert_with(|| Forecast::of(&written, &strata, inputs)).statistics
                [relation]
                .size
                >= least
        {
            program.rules[reader] = unfolded(from.clone(), into.clone(), program);
            is_dead[writer] = true;
        }
    }
    let mut is_dead = is_dead.into_iter();
    program.rules.retain(|_| is_dead.next() == Some(false));
}

fn merges_no_join(rule: &Rule) -> bool {
    let atoms = || rule.body.iter().filter_map(Literal::positive);
    let is_kept = |arg: &Term| matches!(arg, Term::Const(_)) || rule.head.args.contains(arg);
    atoms().count() <= 1 || atoms().all(|atom| atom.args.iter().all(is_kept))
}

fn reads_row_by_row(rule: &Rule, relation: RelId) -> bool {
    rule.body.iter().all(|literal| match literal {
        Literal::Atom(atom) => atom.relation == relation,
        Literal::Not(atom) => atom.relation != relation,
        // The relation may be there to keep rows from a function that cannot take them.
        Literal::Compare { .. } => !literal.has_call(),
        Literal::Aggregate(_) | Literal::Range(_) => false,
    })
}

fn unfolded(mut from: Rule, mut into: Rule, program: &Program) -> Rule {
    let place = into.body.iter().position(|literal| literal.positive().is_some());
    let Some(Literal::Atom(atom)) = place.map(|place| into.body.remove(place)) else {
        unreachable!("the reader has one atom")
    };
    let is_number = |suffix: &str| suffix.bytes().all(|byte| byte.is_ascii_digit());
    let stem = |name: &str| match name.rsplit_once('_') {
        Some((stem, suffix)) if !stem.is_empty() && is_number(suffix) => stem.to_owned(),
        _ => name.to_owned(),
    };
    let fresh: Vec<VarId> =
        from.variables.iter().map(|var| into.add_variable(&stem(&var.name), var.ty)).collect();
    from.substitute(&|var| Term::Var(fresh[var]));
    let columns = &program.relations[atom.relation].columns;
    for ((arg, value), column) in atom.args.iter().zip(&from.head.args).zip(columns) {
        let sides = arg.as_expr().zip(value.as_expr());
        from.body.extend(sides.map(|(arg, value)| Literal::equal(column.ty, arg, value)));
    }
    // A join costs more than what is done with its rows, so plans and errors point there.
    if from.body.iter().filter_map(Literal::positive).count() > 1 {
        into.span = from.span;
    }
    into.body.splice(0..0, from.body);
    substitute(into)
}
