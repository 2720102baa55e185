//! Gives the computed values that a rule joins on columns of their own.
//!
//! No index reaches `y / 4`, so `left(x), right(y), x / 4 = y / 4` would be a cross product. An atom
//! and such a value become a relation, which has indexes like any other. Filling it takes one scan.

use super::hoist::loops_over_host_code;
use super::strata_with_rules;
use crate::cost::{Forecast, Statistics};
use crate::effort;
use crate::ir::{Comparison, Expr, Literal, Program, Rule, VarId, distinct};

/// Among more atoms than this, only so many are tried as the first.
const MOST_STARTS: usize = 16;
/// An atom that the join reaches by its columns gets a key only if each of its rows would be tested
/// this many times, and each lookup would test as many.
const CROWDED: f64 = 16.0;

/// An atom, and a side of a comparison that is computed from it alone, by their places.
#[derive(Clone, Copy)]
struct Key {
    atom: usize,
    comparison: usize,
    is_left: bool,
}

pub(super) fn index_computed_keys(program: &mut Program, inputs: &Statistics) {
    if !program.rules.iter().any(|rule| has_computed_side(&rule.body)) {
        return;
    }
    let strata = strata_with_rules(program);
    let is_priced = !effort::has_many_rules(program)
        && program.rules.iter().any(|rule| any_literal(&rule.body, &equates_computed));
    let sizes = &match is_priced {
        true => Forecast::of(program, &strata, inputs).statistics,
        false => Statistics::default(),
    };
    for stratum in strata {
        for &place in &stratum.rules {
            let rule = &program.rules[place];
            if !program.are_plain(&stratum.relations)
                || !has_computed_side(&rule.body)
                || rule.body.iter().any(loops_over_host_code)
            {
                continue;
            }
            let mut rule = rule.clone();
            let mut body = std::mem::take(&mut rule.body);
            let is_new =
                |at: &usize| body[*at].positive().is_some_and(|it| stratum.has(it.relation));
            let deltas: Vec<usize> = (0..body.len()).filter(is_new).collect();
            add_keys(program, &mut rule, &mut body, &deltas, &[], sizes);
            program.rules[place] = Rule { body, ..rule };
        }
    }
}

fn has_computed_side(body: &[Literal]) -> bool {
    any_literal(body, &|literal| {
        matches!(literal, Literal::Compare { left, right, .. }
            if left.as_term().and(right.as_term()).is_none())
    })
}

fn any_literal(body: &[Literal], test: &dyn Fn(&Literal) -> bool) -> bool {
    body.iter().any(|literal| match literal {
        Literal::Aggregate(aggregate) => any_literal(&aggregate.body, test),
        _ => test(literal),
    })
}

/// A plan must be able to start from each of the `deltas`, or else from the `outer` variables, or
/// else from some atom.
fn add_keys(
    program: &mut Program,
    rule: &mut Rule,
    body: &mut [Literal],
    deltas: &[usize],
    outer: &[VarId],
    sizes: &Statistics,
) {
    for &delta in deltas {
        let keys = keys_from(body, Some(delta), &[], sizes);
        keys.into_iter().for_each(|key| add_key(program, rule, body, key));
    }
    if deltas.is_empty() {
        let atoms = (0..body.len()).filter(|&at| body[at].positive().is_some());
        let starts: Vec<Option<usize>> = match outer {
            [] => atoms.take(MOST_STARTS).map(Some).collect(),
            _ => vec![None],
        };
        let fewest =
            starts.into_iter().map(|it| keys_from(body, it, outer, sizes)).min_by_key(Vec::len);
        fewest.into_iter().flatten().for_each(|key| add_key(program, rule, body, key));
    }
    for literal in body {
        if let Literal::Aggregate(aggregate) = literal {
            add_keys(program, rule, &mut aggregate.body, &[], &aggregate.outer, sizes);
        }
    }
}

/// The keys that a join needs if it starts with an atom, or else with many values of `outer`.
fn keys_from(
    body: &[Literal],
    mut first: Option<usize>,
    outer: &[VarId],
    sizes: &Statistics,
) -> Vec<Key> {
    let (mut waiting, mut keys): (Vec<usize>, Vec<Key>) = ((0..body.len()).collect(), Vec::new());
    let (mut bound, mut bindings) =
        (outer.to_vec(), if first.is_some() { 1.0 } else { f64::INFINITY });
    while !waiting.is_empty() {
        let is_bound = |var: VarId| bound.contains(&var);
        let atoms = || waiting.iter().copied().filter(|&at| body[at].positive().is_some());
        let key_of = |atom: usize, is_wanted: &dyn Fn(&Literal) -> bool| {
            let mut comparisons = waiting.iter().copied().filter(|&at| is_wanted(&body[at]));
            comparisons.find_map(|comparison| key(body, atom, comparison, &is_bound))
        };
        let size_and_matches = |at: usize| {
            let atom = body[at].positive()?;
            let of = sizes.relations.get(atom.relation.index())?;
            let is_given = |column: &usize| {
                atom.args[*column]
                    .as_expr()
                    .is_some_and(|it| it.variables().into_iter().all(is_bound))
            };
            let given: Vec<usize> = (0..atom.args.len()).filter(is_given).collect();
            Some((of.size, of.size / of.combinations(&given).max(1.0)))
        };
        let joined = || atoms().find(|&at| body[at].variables().into_iter().any(is_bound));
        let (next, found) = if let Some(at) =
            first.take().or_else(|| waiting.iter().copied().find(|&at| runs(&body[at], &is_bound)))
        {
            (at, None)
        } else if let Some(atom) = joined() {
            let is_crowded = size_and_matches(atom).is_some_and(|(size, matches)| {
                matches >= CROWDED && bindings * matches >= CROWDED * size
            });
            (atom, key_of(atom, &equates_computed).filter(|_| is_crowded))
        } else if let Some(key) = (atoms().find_map(|atom| key_of(atom, &is_equality)))
            .or_else(|| atoms().find_map(|atom| key_of(atom, &Literal::is_ordering)))
        {
            (key.atom, Some(key))
        } else if let Some(atom) = atoms().next() {
            (atom, None)
        } else {
            break;
        };
        bindings *= size_and_matches(next).map_or(1.0, |(_, matches)| matches.max(1.0));
        keys.extend(found);
        bound.extend(body[next].variables());
        waiting.retain(|&at| at != next);
    }
    keys
}

/// Whether it is no atom, and needs no loop over one: the join planner also solves `t = n - 1`.
fn runs(literal: &Literal, is_bound: &impl Fn(VarId) -> bool) -> bool {
    let solves = || {
        let mut unbound = literal.variables();
        unbound.retain(|&var| !is_bound(var));
        matches!(*unbound, [var] if literal.solved_for(var).is_some())
    };
    literal.positive().is_none() && (literal.is_ready(is_bound) || solves())
}

fn is_equality(literal: &Literal) -> bool {
    matches!(literal, Literal::Compare { op: Comparison::Equal, .. })
}

/// No order of the atoms lets an index use such an equality.
fn equates_computed(literal: &Literal) -> bool {
    is_equality(literal) && literal.expressions().into_iter().all(|side| side.as_term().is_none())
}

/// If the comparison has a side that only the atom lacks, which no index could reach as it stands.
fn key(
    body: &[Literal],
    atom: usize,
    comparison: usize,
    is_bound: &impl Fn(VarId) -> bool,
) -> Option<Key> {
    let Literal::Compare { left, right, .. } = &body[comparison] else { return None };
    let columns = body[atom].variables();
    let is_key = |side: &Expr, other: &Expr| {
        let (own, known) = (side.variables(), other.variables());
        let mut unbound = own.iter().filter(|&&var| !is_bound(var));
        let is_shift = match (unbound.next(), unbound.next()) {
            (Some(&var), None) if body[comparison].is_ordering() => side.as_shift_of(var).is_some(),
            (first, _) => first.is_none(),
        };
        !(side.has_call() || body[comparison].counts() || is_shift || known.is_empty())
            && own.iter().all(|var| columns.contains(var))
            && known.into_iter().all(is_bound)
    };
    let is_left = is_key(left, right);
    (is_left || is_key(right, left)).then_some(Key { atom, comparison, is_left })
}

fn add_key(program: &mut Program, rule: &mut Rule, body: &mut [Literal], key: Key) {
    let Literal::Compare { ty, left, right, .. } = &mut body[key.comparison] else {
        unreachable!("a key is a side of a comparison")
    };
    let (ty, var) = (*ty, rule.add_variable("key", *ty));
    let value = std::mem::replace(if key.is_left { left } else { right }, Expr::Var(var));
    let mut variables = distinct(body[key.atom].variables());
    variables.insert(0, var);
    let helper = program.add_helper_for(rule, "keys", &variables);
    let atom = std::mem::replace(&mut body[key.atom], Literal::Atom(helper.clone()));
    program.rules.push(rule.with(helper, vec![atom, Literal::equal(ty, Expr::Var(var), value)]));
}
