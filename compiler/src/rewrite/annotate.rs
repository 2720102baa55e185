//! Binding annotation (Tekle and Liu, section 3.1): which arguments are bound at each call.
//!
//! The paper reads a body from left to right. Here the order comes from costs, and bindings are
//! passed only where that is safe:
//! - from atoms and from what needs no variable, never from other arithmetic, which could make
//!   demand infinite;
//! - from one connected group of atoms, so that demand is never a cross product;
//! - into a negation or an aggregate from its constants alone if it has any, as other bindings may
//!   break stratification, and then the relation has to be complete.

use std::collections::{BTreeMap, BTreeSet};

use super::faults::may_fault;
use super::hoist::loops_over_host_code;
use super::merge::Slices;
use crate::cost::{Cardinality, Statistics};
use crate::ir::{Atom, Literal, Program, RelId, Rule, Term, VarId, components};

/// A relation with some of its columns bound.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pattern {
    /// The relation.
    pub relation: RelId,
    /// The bound columns, ascending.
    pub bound: Vec<usize>,
}

impl Pattern {
    /// The relation's name and the letters, as in `path:bf`.
    pub fn label(&self, program: &Program) -> String {
        format!("{}:{}", program.relations[self.relation].name, self.letters(program))
    }

    /// A `b` or an `f` for each column.
    pub(super) fn letters(&self, program: &Program) -> String {
        (0..program.relations[self.relation].arity())
            .map(|column| if self.bound.contains(&column) { 'b' } else { 'f' })
            .collect()
    }
}

/// One rule under one pattern of its head.
pub(super) struct Annotated {
    pub(super) rule: usize,
    pub(super) head: Pattern,
    /// Its calls that bind a column of a relation that need not be complete.
    pub(super) calls: Vec<Call>,
}

/// A body atom, and where its bound arguments come from.
pub(super) struct Call {
    pub(super) atom: Atom,
    pub(super) pattern: Pattern,
    pub(super) args: Vec<Term>,
    /// The literals that bind them, beside the head's demand.
    pub(super) support: Vec<Literal>,
    /// Whether the head's demand binds any of them or of the support.
    pub(super) uses_head: bool,
}

/// More patterns than this for one relation cost more than computing it whole is likely to.
const MOST_PATTERNS: usize = 8;

/// Annotates all the rules that `roots` need. `complete` holds the relations to compute whole, and
/// gains those that turn out to be called with nothing bound. A call that binds more columns
/// than a pattern in `narrowed` passes only those.
pub(super) fn annotate(
    program: &Program,
    roots: &[RelId],
    statistics: &Statistics,
    narrowed: &[Pattern],
    slices: &Slices,
    complete: &mut BTreeSet<RelId>,
) -> Vec<Annotated> {
    let by_head = program.rules_by_head();
    complete.extend(roots);
    loop {
        let mut patterns = BTreeMap::new();
        let mut open: Vec<Pattern> =
            roots.iter().map(|&relation| Pattern { relation, bound: Vec::new() }).collect();
        let mut annotated = Vec::new();
        while let Some(mut head) = open.pop() {
            let seen: &mut Vec<Pattern> = patterns.entry(head.relation).or_default();
            // A second pattern would repeat the rules, and a sum would count them twice.
            let is_sliced = slices.columns(head.relation).is_some();
            if complete.contains(&head.relation)
                || head.bound.is_empty()
                || (seen.len() >= if is_sliced { 1 } else { MOST_PATTERNS }
                    && !seen.contains(&head))
            {
                complete.insert(head.relation);
                head.bound.clear();
            }
            if seen.contains(&head) {
                continue;
            }
            seen.push(head.clone());
            for &rule in &by_head[head.relation] {
                let mut calls =
                    calls_of(&program.rules[rule], &head.bound, statistics, narrowed, slices);
                let mut head = head.clone();
                let is_own = |call: &mut Call| is_sliced && call.pattern.relation == head.relation;
                if calls.extract_if(.., is_own).count() > 0 {
                    head.bound.clear();
                }
                calls.retain(|call| !by_head[call.pattern.relation].is_empty());
                open.extend(calls.iter().map(|call| call.pattern.clone()));
                annotated.push(Annotated { rule, head, calls });
            }
        }
        // A relation that became complete after it was annotated leaves stale calls behind.
        if annotated
            .iter()
            .all(|rule| rule.head.bound.is_empty() || !complete.contains(&rule.head.relation))
        {
            for rule in &mut annotated {
                rule.calls.retain(|call| !complete.contains(&call.pattern.relation));
            }
            annotated.sort_by_key(|rule| rule.rule);
            return annotated;
        }
    }
}

fn calls_of(
    rule: &Rule,
    bound: &[usize],
    statistics: &Statistics,
    narrowed: &[Pattern],
    slices: &Slices,
) -> Vec<Call> {
    let given: Vec<VarId> = rule.head.project(bound).iter().filter_map(Term::var).collect();
    let mut before = Vec::new();
    let mut calls = Vec::new();
    for literal in Cardinality::through(rule, &given, statistics)
        .order
        .into_iter()
        .map(|place| &rule.body[place])
    {
        for atom in literal.atoms() {
            let sliced = slices.columns(atom.relation).map(|columns| only(atom, columns));
            let atom: &Atom = sliced.as_ref().unwrap_or(atom);
            let by_constants = literal.positive().is_none()
                && atom.args.iter().any(|arg| matches!(arg, Term::Const(_)));
            let widest = if by_constants {
                call(rule, atom, &[], &[])
            } else {
                call(rule, atom, &given, &before)
            };
            let covers = |pattern: &&Pattern| {
                pattern.relation == atom.relation
                    && pattern.bound.iter().all(|column| widest.pattern.bound.contains(column))
            };
            calls.push(match narrowed.iter().find(covers) {
                Some(pattern) if *pattern != widest.pattern => {
                    call(rule, &only(atom, &pattern.bound), &given, &before)
                }
                _ => widest,
            });
        }
        // Such a literal has the same few values whatever is demanded.
        let is_closed = literal.is_ready(|_| false)
            && !matches!(literal, Literal::Not(_))
            && !may_fault(literal)
            && !loops_over_host_code(literal);
        if literal.positive().is_some() || is_closed {
            before.push(literal);
        }
    }
    calls
}

/// The atom with wildcards in all but some columns.
fn only(atom: &Atom, columns: &[usize]) -> Atom {
    let arg = |column: usize| {
        if columns.contains(&column) { atom.args[column].clone() } else { Term::Any }
    };
    Atom { relation: atom.relation, args: (0..atom.args.len()).map(arg).collect() }
}

/// The call of `atom` after the literals `before`, with `given` bound by the head's demand.
fn call(rule: &Rule, atom: &Atom, given: &[VarId], before: &[&Literal]) -> Call {
    let is_own = |var: &VarId| !given.contains(var);
    let wanted: Vec<VarId> = atom.variables().filter(is_own).collect();
    let linking: Vec<Vec<VarId>> = before
        .iter()
        .map(|source| source.variables().into_iter().filter(is_own).collect())
        .collect();
    let binds = |group: &Vec<usize>| {
        group.iter().flat_map(|&place| &linking[place]).any(|var| wanted.contains(var))
    };
    // Earlier atoms are the more selective ones.
    let group = components(&linking).into_iter().filter(binds).min().unwrap_or_default();
    let mut support: Vec<Literal> = group.iter().map(|&place| before[place].clone()).collect();

    let supported: Vec<VarId> = support.iter().flat_map(Literal::variables).collect();
    let anchored = support.is_empty() || supported.iter().any(|var| given.contains(var));
    let known = |var: VarId| supported.contains(&var) || anchored && given.contains(&var);
    let is_bound = |column: &usize| {
        atom.args[*column] != Term::Any && atom.args[*column].var().is_none_or(known)
    };
    let bound: Vec<usize> = (0..atom.args.len()).filter(is_bound).collect();
    let args = atom.project(&bound);
    let uses_head = anchored && !given.is_empty() && args.iter().any(|arg| arg.var().is_some());

    if uses_head || !support.is_empty() {
        let is_filter = |literal: &&Literal| {
            matches!(literal, Literal::Compare { .. })
                && !may_fault(literal)
                && literal.variables().into_iter().all(known)
        };
        support.extend(rule.body.iter().filter(is_filter).cloned());
    }
    Call {
        atom: atom.clone(),
        pattern: Pattern { relation: atom.relation, bound },
        args,
        support,
        uses_head,
    }
}
