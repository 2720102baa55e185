//! Gives each way of calling a recursive relation the form of recursion that suits it.

use std::collections::BTreeMap;

use super::annotate::{Annotated, Call, Pattern};
use super::convert::convert;
use crate::check::Stratum;
use crate::cost::Statistics;
use crate::ir::{Atom, Literal, Program, RelId, Rule, Term};

/// A relation with more facts in the program than this keeps its form, as each becomes a rule.
const MOST_FACTS: usize = 16;

/// What conversion did.
#[derive(Default)]
pub(super) struct Specialized {
    /// The relations with converted rules, and the columns that those keep fixed.
    pub(super) converted: Vec<Pattern>,
    /// For each relation that it added, the user's relation that it serves.
    pub(super) serves: BTreeMap<RelId, RelId>,
}

/// Converts each relation that recurses on itself alone for the patterns that others call it in.
/// With one pattern that happens in place; with several, each gets a copy and its calls go there.
pub(super) fn specialize(
    program: &mut Program,
    layers: &[Stratum],
    annotated: &[Annotated],
    inputs: &Statistics,
) -> Specialized {
    let mut done = Specialized::default();
    let mut redirected = Vec::new();
    let written = program.rules.clone();
    // Callers first, so that their copies are made before their calls are sent elsewhere.
    for stratum in layers.iter().rev() {
        if !program.are_plain(&stratum.relations) {
            continue;
        }
        let (true, &[relation]) = (stratum.recursive, stratum.relations.as_slice()) else {
            continue;
        };
        let mut by_columns: BTreeMap<Vec<usize>, Vec<(&Rule, &Atom)>> = BTreeMap::new();
        for caller in annotated.iter().filter(|caller| caller.head.relation != relation) {
            for call in caller.calls.iter().filter(|call| call.pattern.relation == relation) {
                by_columns
                    .entry(columns_to_fix(call))
                    .or_default()
                    .push((&written[caller.rule], &call.atom));
            }
        }
        let Some(rules) =
            (!by_columns.is_empty()).then(|| all_rules(program, relation, inputs)).flatten()
        else {
            continue;
        };
        let in_place = by_columns.len() == 1;
        for (bound, calls) in by_columns {
            let before = program.relations.len();
            let Some(target) = convert_into(program, relation, &rules, &bound, in_place) else {
                continue;
            };
            done.serves.extend(
                RelId::range(before..program.relations.len()).map(|helper| (helper, relation)),
            );
            done.converted.push(Pattern { relation: target, bound });
            redirected.extend(calls.into_iter().map(|(rule, atom)| (rule, atom, target)));
        }
    }
    // A copy has the same tuples as its original, so it does no harm if a call goes astray.
    for (caller, atom, target) in redirected {
        let rules = program.rules.iter_mut().filter(|rule| rule.span == caller.span);
        let to = |call: &Atom| {
            if call == atom { target } else { call.relation }
        };
        rules.for_each(|rule| rule.redirect(to));
    }
    done
}

/// The columns of a call to keep fixed. With both ends of a pair bound, one is enough: the one
/// that is likely to take fewer values.
fn columns_to_fix(call: &Call) -> Vec<usize> {
    if call.atom.args.len() != 2 || call.pattern.bound.len() != 2 {
        return call.pattern.bound.clone();
    }
    let bound_at = |&column: &usize| -> Option<Option<usize>> {
        let var = call.atom.args[column].var()?;
        Some(call.support.iter().position(|literal| literal.variables().contains(&var)))
    };
    (0..2).min_by_key(bound_at).into_iter().collect()
}

/// A relation's rules, with one for each of its facts, unless it has tuples from elsewhere.
fn all_rules(program: &Program, relation: RelId, inputs: &Statistics) -> Option<Vec<Rule>> {
    let mut rules = facts_as_rules(program, relation, inputs)?;
    rules.extend(program.rules.iter().filter(|rule| rule.head.relation == relation).cloned());
    Some(rules)
}

/// Only those for its facts.
pub(super) fn facts_as_rules(
    program: &Program,
    relation: RelId,
    inputs: &Statistics,
) -> Option<Vec<Rule>> {
    let of = &program.relations[relation];
    if !of.inputs.is_empty() || of.facts.len() > MOST_FACTS {
        return None;
    }
    let mut rules = Vec::new();
    for fact in of.facts.iter() {
        let head = Atom { relation, args: fact.iter().cloned().map(Term::Const).collect() };
        if rules.iter().all(|rule: &Rule| rule.head != head) {
            rules.push(Rule { head, body: Vec::new(), variables: Vec::new(), span: of.span });
        }
    }
    (inputs[relation].size <= rules.len() as f64).then_some(rules)
}

/// Converts `rules` and puts them in place of a relation's own or into a copy of it. Returns the
/// relation that has them.
fn convert_into(
    program: &mut Program,
    relation: RelId,
    rules: &[Rule],
    bound: &[usize],
    in_place: bool,
) -> Option<RelId> {
    let mut rules = convert(program, rules, bound)?;
    if in_place {
        program.rules.retain(|rule| rule.head.relation != relation);
        program.rules.extend(rules);
        return Some(relation);
    }
    let (of, letters) = (
        &program.relations[relation],
        Pattern { relation, bound: bound.to_vec() }.letters(program),
    );
    let copy = program.add_helper(&format!("{}_{letters}", of.name), of.columns.clone(), of.span);
    for rule in &mut rules {
        let body = rule.body.iter_mut().filter_map(|literal| {
            if let Literal::Atom(atom) = literal { Some(atom) } else { None }
        });
        body.chain([&mut rule.head])
            .filter(|atom| atom.relation == relation)
            .for_each(|atom| atom.relation = copy);
    }
    program.rules.extend(rules);
    Some(copy)
}
