//! Rules that are safe, or build finitely many terms, only when they are called with some arguments
//! bound, as in Prolog.
//!
//! Such a predicate, and each that calls it, derives only what is asked for: the arguments that all
//! its calls bind, from left to right, go to a helper, and each of its rules starts with that. A rule
//! that is still unsafe gets the usual error.

use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};

use bumpalo::Bump;

use super::binding::{Components, Names, evaluable, globals, is_known, variables};
use crate::textbook::{Literal, Predicate, Rule, Term, TermKind};

/// For each predicate, which arguments all its calls bind.
type Modes<'a> = BTreeMap<Predicate<'a>, Vec<bool>>;

/// Rewrites the rules, and returns the predicates that now lack what nobody asks for. Those that
/// `must_be_whole`, given whether they have an unsafe rule, stay as they are.
pub(super) fn add_demand<'a>(
    rules: &mut Vec<Rule<'a>>,
    must_be_whole: impl Fn(Predicate<'a>, bool) -> bool,
    names: &'a Bump,
) -> Vec<Predicate<'a>> {
    for head in rules.iter_mut().flat_map(|rule| &mut rule.head) {
        name_blanks(head, &mut 0, names);
    }
    let mut modes = candidates(rules, must_be_whole);
    if modes.is_empty() {
        return Vec::new();
    }
    loop {
        let mut next = modes.clone();
        for (atom, _, bound) in rules.iter().flat_map(|rule| calls(rule, &modes)) {
            let mode =
                atom.predicate().and_then(|it| next.get_mut(&it)).expect("it is a candidate");
            mode.iter_mut()
                .zip(atom.parts())
                .for_each(|(is_bound, arg)| *is_bound &= is_known(arg, &bound));
        }
        next.retain(|_, mode| mode.contains(&true));
        if std::mem::replace(&mut modes, next) == modes {
            break;
        }
    }
    let asked = |atom: &Term<'a>| {
        let predicate = atom.predicate()?;
        let args = atom.parts().iter().zip(modes.get(&predicate)?).filter(|it| *it.1);
        let name = names.alloc_str(&format!("#asked_{}", predicate.to_string().replace('/', "_")));
        Some(Term::function(name, args.map(|it| it.0.clone()).collect(), atom.span))
    };
    let mut added = Vec::new();
    for rule in rules.iter_mut() {
        let guard = rule.head.as_ref().and_then(asked).map(|it| Literal::Atom(it, false));
        for (atom, before, _) in calls(rule, &modes) {
            let body = guard.iter().chain(before).cloned().collect();
            added.push(Rule { head: asked(atom), body, span: rule.span });
        }
        rule.body.splice(..0, guard);
    }
    rules.append(&mut added);
    modes.into_keys().collect()
}

/// A caller may bind a `_` in a head. Unless one does, its new name is as anonymous.
fn name_blanks<'a>(term: &mut Term<'a>, count: &mut usize, names: &'a Bump) {
    if let TermKind::Variable(name @ "_") = &mut term.kind {
        *count += 1;
        *name = names.alloc_str(&format!("_'{count}"));
    }
    term.parts_mut().iter_mut().for_each(|part| name_blanks(part, count, names));
}

/// The heads of the rules that put what only their own recursion binds into a larger term.
fn endless<'a>(rules: &[Rule<'a>]) -> Vec<Predicate<'a>> {
    let nested = |rule: &Rule<'a>| {
        variables(rule.head.iter().flat_map(Term::parts).filter(|it| it.predicate().is_some()))
    };
    let components = OnceCell::new();
    let is_endless = |rule: &&Rule<'a>| {
        let components = components.get_or_init(|| Components::new(rules));
        let is_below =
            |it: &&Literal<'a>| !it.atoms().iter().any(|atom| components.recurses(rule, atom));
        let mut bound = Names::new();
        evaluable(rule.body.iter().filter(is_below), (&globals(rule), true), &mut bound);
        !nested(rule).is_subset(&bound)
    };
    let building = rules.iter().filter(|rule| !nested(rule).is_empty());
    building.filter(is_endless).filter_map(|rule| rule.head.as_ref()?.predicate()).collect()
}

/// The predicates with an unsafe rule and their callers, if they are called, with all arguments bound.
fn candidates<'a>(
    rules: &[Rule<'a>],
    must_be_whole: impl Fn(Predicate<'a>, bool) -> bool,
) -> Modes<'a> {
    let head = |rule: &Rule<'a>| rule.head.as_ref()?.predicate();
    let read = |rule: &Rule<'a>| {
        Vec::from_iter(rule.body.iter().flat_map(Literal::atoms).filter_map(Term::predicate))
    };
    let unsafe_heads = rules.iter().filter(|rule| !is_safe(rule)).filter_map(head);
    let mut found: BTreeSet<Predicate<'a>> =
        unsafe_heads.filter(|&it| !must_be_whole(it, true)).collect();
    found.extend(endless(rules).into_iter().filter(|&it| !must_be_whole(it, false)));
    let mut count = 0;
    while std::mem::replace(&mut count, found.len()) < found.len() {
        let callers = rules.iter().filter(|rule| read(rule).iter().any(|it| found.contains(it)));
        found.extend(Vec::from_iter(
            callers.filter_map(head).filter(|&it| !must_be_whole(it, false)),
        ));
    }
    // Only what a rule outside them calls, directly or not, is ever asked for.
    let mut called = Modes::new();
    count = usize::MAX;
    while !found.is_empty() && std::mem::replace(&mut count, called.len()) != called.len() {
        let runs = |rule: &&Rule<'a>| {
            head(rule).is_none_or(|it| !found.contains(&it) || called.contains_key(&it))
        };
        let more = Vec::from_iter(
            rules.iter().filter(runs).flat_map(read).filter(|it| found.contains(it)),
        );
        called.extend(more.into_iter().map(|it| (it, vec![true; it.arity])));
    }
    called
}

fn is_safe(rule: &Rule<'_>) -> bool {
    let (globals, mut bound) = (globals(rule), Names::new());
    evaluable(&rule.body, (&globals, true), &mut bound);
    // Outside a head, such a name may be anonymous.
    let is_needed = |name: &str| !name.starts_with('_') || variables(&rule.head).contains(name);
    globals.iter().all(|name| bound.contains(name) || !is_needed(name))
}

/// Each call of a predicate with a mode, with the literals that run before it and what they bind.
fn calls<'r, 'a>(
    rule: &'r Rule<'a>,
    modes: &Modes<'a>,
) -> Vec<(&'r Term<'a>, Vec<&'r Literal<'a>>, Names<'a>)> {
    let mode = |atom: &Term<'a>| modes.get(&atom.predicate()?);
    let mut found = Vec::new();
    for (place, literal) in rule.body.iter().enumerate() {
        // Each atom, with what precedes it inside the literal.
        let within = |all: &'r [Literal<'a>]| {
            (0..all.len())
                .flat_map(move |at| all[at].atoms().into_iter().map(move |it| (it, &all[..at])))
        };
        let atoms: Vec<(&Term<'a>, &[Literal<'a>])> = match literal {
            Literal::Aggregate(it) => {
                it.elements.iter().flat_map(|it| within(&it.condition)).collect()
            }
            Literal::Conditional(left, all) => {
                within(all).chain(left.atoms().into_iter().map(|it| (it, &all[..]))).collect()
            }
            _ => within(std::slice::from_ref(literal)).collect(),
        };
        for (atom, inner) in atoms.into_iter().filter(|it| mode(it.0).is_some()) {
            let given = rule
                .head
                .iter()
                .flat_map(|head| head.parts().iter().zip(mode(head).into_iter().flatten()));
            let given = Term::function(
                "",
                given.filter(|it| *it.1).map(|it| it.0.clone()).collect(),
                rule.span,
            );
            let (globals, mut bound) = (globals(rule), Names::new());
            evaluable([&Literal::Atom(given, false)], (&globals, true), &mut bound);
            let before =
                evaluable(rule.body[..place].iter().chain(inner), (&globals, true), &mut bound);
            found.push((atom, before, bound));
        }
    }
    found
}
