//! Joins of inputs, run for a random part of one atom's tuples.
//!
//! Every firing uses one tuple of that atom, so the estimate has no bias, however skewed the degrees
//! and however many cycles the body has.

use std::hash::BuildHasher;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::{self, Atom, Literal, Program, RelId, Rule, Term};
use fixplan_compiler::plan::Domains;
use fixplan_runtime::store::Relation;
use foldhash::quality::FixedState;

use super::{FEWEST_TUPLES, Runner, Work, filtered};
use crate::engine::Data;

/// A sample has about this many tuples, and at most one in eight.
const SAMPLE: u64 = 4_000;
const LEAST_ODDS: u64 = 8;

/// The work of a stratum of one rule that joins nothing but inputs.
pub(super) fn predict(
    program: &Program,
    stratum: &Stratum,
    data: &mut Data,
    runner: &Runner,
) -> Option<Work> {
    let &[rule] = &stratum.rules[..] else { return None };
    let rule: &Rule = &program.rules[rule];
    let read: Vec<RelId> = rule.atoms().skip(1).map(|atom: &Atom| atom.relation).collect();
    let atoms = rule.body.iter().filter_map(Literal::positive);
    let size = |atom: &&Atom| -> u64 { data.relations[atom.relation].len() };
    let atom: &Atom = (atoms.clone())
        .filter(|atom: &&Atom| !atom.args.contains(&Term::Any))
        .max_by_key(size)
        .filter(|atom: &&Atom| size(atom) >= FEWEST_TUPLES && atoms.count() > 1)?;
    let is_derived = |other: &Rule| -> bool { read.contains(&other.head.relation) };
    if program.rules.iter().any(is_derived) || !runner.has_time() {
        return None;
    }

    // The sample is one more atom, beside the one that it comes from.
    let (mut sampled, mut rule): (Program, Rule) = (program.clone(), rule.clone());
    let sample: RelId = sampled.relations.len();
    sampled
        .relations
        .push(ir::Relation { facts: Vec::new(), ..program.relations[atom.relation].clone() });
    rule.body.push(Literal::Atom(Atom { relation: sample, ..atom.clone() }));
    sampled.rules[stratum.rules[0]] = rule;
    let odds: u64 = (size(&atom) / SAMPLE).max(LEAST_ODDS);
    let copy = |(relation, stored): (RelId, &Relation)| -> Relation {
        let is_read: bool = read.contains(&relation);
        if is_read {
            filtered(stored, |_: &[u32]| true)
        } else {
            Relation::new(stored.columns(), stored.row_column())
        }
    };
    let mut relations: Vec<Relation> = data.relations.iter().enumerate().map(copy).collect();
    let is_drawn = |tuple: &[u32]| FixedState::default().hash_one(tuple).is_multiple_of(odds);
    relations.push(filtered(&data.relations[atom.relation], is_drawn));

    let columns: Domains = data.columns.clone();
    data.columns.push(columns.of(atom.relation).to_vec());
    let work: Option<Vec<Option<Work>>> =
        runner.run(&sampled, std::slice::from_ref(stratum), relations, data);
    data.columns = columns;
    let work: Work = work?.pop()?.filter(|work: &Work| work.total() > 0.0)?;
    Some(work.scaled(odds as f64, odds as f64))
}
