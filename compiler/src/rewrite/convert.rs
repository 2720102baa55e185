//! Conversion between left and right recursion.
//!
//! In `path(x, z) :- edge(x, y), path(y, z).` the column of `z` is *fixed* and the other *moves*.
//! Demand on the moving column spreads to every node that is reached, and each gets its own row of
//! `path`. The same relation can be written with the bound column fixed, and then demand stays at
//! its seeds.

use super::closure::Closure;
use super::faults::may_fault;
use crate::ir::{Atom, Column, Literal, Program, Rule, Term, evaluable};

/// A recursive rule without its recursive atom: one step between values of the moving columns.
struct Step {
    /// The rule, with the rest of its body.
    rest: Rule,
    /// The moving arguments of the head.
    from: Vec<Term>,
    /// Those of the recursive atom.
    to: Vec<Term>,
}

/// Rules for the same relation as `rules` in which the columns `bound` stay fixed, if their shape
/// allows that and they do not already. The relation must be alone in its stratum.
pub(super) fn convert(program: &mut Program, rules: &[Rule], bound: &[usize]) -> Option<Vec<Rule>> {
    let (recursive, mut base): (Vec<Rule>, Vec<Rule>) =
        rules.iter().cloned().partition(reads_its_head);
    let linear = as_steps(&recursive);
    if linear
        .as_ref()
        .is_some_and(|(moving, _)| !bound.iter().all(|column| moving.contains(column)))
    {
        return None;
    }
    let new = match (bound, Closure::of(program, &base, &recursive), linear) {
        (&[column], Some(closure), _) if closure.ends.contains(&column) => {
            (closure.fixed != Some(column)).then(|| closure.rules(&base, column))?
        }
        (_, _, Some((moving, steps))) if pins_start(bound, &moving, &steps) => {
            through_steps(program, &base, &steps, &moving)
        }
        _ => return None,
    };
    base.extend(new);
    Some(base)
}

/// Writes each transitive closure with its first column fixed, however it was written, so that the
/// paths from one source need no others.
pub fn close_by_source(program: &mut Program) {
    let mut is_kept = vec![true; program.rules.len()];
    for stratum in super::strata_with_rules(program) {
        let &[relation] = &stratum.relations[..] else { continue };
        let rules = stratum.rules.iter().map(|&rule| program.rules[rule].clone());
        let (recursive, base): (Vec<Rule>, Vec<Rule>) = rules.partition(reads_its_head);
        if stratum.recursive
            && program.are_plain(&[relation])
            && !program.relations[relation].has_data()
            && let Some(closure) = Closure::of(program, &base, &recursive)
            && closure.is_reachability()
        {
            for &rule in &stratum.rules {
                is_kept[rule] = !reads_its_head(&program.rules[rule]);
            }
            program.rules.extend(closure.rules(&base, 0));
        }
    }
    let mut is_kept = is_kept.into_iter();
    program.rules.retain(|_| is_kept.next().unwrap_or(true));
    super::verify::after("close by source", program);
}

fn reads_its_head(rule: &Rule) -> bool {
    rule.body_atoms().any(|atom| atom.relation == rule.head.relation)
}

/// Whether every column that a step changes is bound. Otherwise walks start from all the values of
/// the others, and there can be far more of them than tuples in the relation.
fn pins_start(bound: &[usize], moving: &[usize], steps: &[Step]) -> bool {
    let is_carried = |place: usize| steps.iter().all(|step| step.from[place] == step.to[place]);
    (0..moving.len()).all(|place| bound.contains(&moving[place]) || is_carried(place))
}

/// The moving columns and the steps, if the rules are linear and some column is fixed in all.
fn as_steps(recursive: &[Rule]) -> Option<(Vec<usize>, Vec<Step>)> {
    let split: Vec<(Rule, Atom)> =
        recursive.iter().map(without_recursive_atom).collect::<Option<_>>()?;
    let arity = recursive.first()?.head.args.len();
    let is_fixed = |column: usize, (rest, call): &(Rule, Atom)| {
        let everywhere = rest
            .body
            .iter()
            .flat_map(Literal::variables)
            .chain(rest.head.variables())
            .chain(call.variables());
        rest.head.args[column] == call.args[column]
            && everywhere.filter(|&var| call.args[column].var() == Some(var)).count() == 2
    };
    let moving: Vec<usize> =
        (0..arity).filter(|&column| !split.iter().all(|rule| is_fixed(column, rule))).collect();
    let step = |(rest, call): (Rule, Atom)| {
        let (from, to) = (rest.head.project(&moving), call.project(&moving));
        let mut bound = vec![false; rest.variables.len()];
        // The step must stand alone, and a division in it may rely on the recursive atom as a guard.
        let stands = evaluable(&rest.body, &mut bound).len() == rest.body.len()
            && !rest.body.iter().any(may_fault);
        let known = |term: &Term| *term != Term::Any && term.var().is_none_or(|var| bound[var]);
        (stands && from.iter().chain(&to).all(known)).then_some(Step { rest, from, to })
    };
    let steps = split.into_iter().map(step).collect::<Option<_>>()?;
    (moving.len() < arity).then_some((moving, steps))
}

fn without_recursive_atom(rule: &Rule) -> Option<(Rule, Atom)> {
    let mut rest = rule.clone();
    let [call] = rest.take_calls().try_into().ok()?;
    Some((rest, call))
}

/// Rules that take one or more steps in a new relation, and then apply a base rule.
fn through_steps(
    program: &mut Program,
    base: &[Rule],
    steps: &[Step],
    moving: &[usize],
) -> Vec<Rule> {
    let of = &program.relations[steps[0].rest.head.relation];
    let columns: Vec<Column> =
        moving.iter().chain(moving).map(|&column| of.columns[column].clone()).collect();
    let relation = program.add_helper(&format!("{}_steps", of.name), columns, of.span);
    let walk = |from: &[Term], to: &[Term]| Atom { relation, args: [from, to].concat() };
    // The rule after a walk that ends at its head's moving arguments, and where the walk starts.
    let after_walk = |rule: &Rule| {
        let mut rule = rule.clone();
        let start: Vec<Term> = moving
            .iter()
            .map(|&column| Term::Var(rule.add_variable_like("start", column)))
            .collect();
        rule.body.insert(0, Literal::Atom(walk(&start, &rule.head.project(moving))));
        (rule, start)
    };
    let mut rules = Vec::new();
    for step in steps {
        let (longer, start) = after_walk(&step.rest);
        rules.push(step.rest.with(walk(&step.from, &step.to), step.rest.body.clone()));
        rules.push(Rule { head: walk(&start, &step.to), ..longer });
    }
    for (mut rule, start) in base.iter().map(after_walk) {
        moving.iter().zip(start).for_each(|(&column, term)| rule.head.args[column] = term);
        rules.push(rule);
    }
    rules
}
