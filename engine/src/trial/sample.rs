//! Joins of inputs, run for a random part of one atom's tuples.
//!
//! Every firing uses one tuple of that atom, so the estimate has no bias, however skewed the degrees
//! and however many cycles the body has.

use std::hash::BuildHasher;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::{self, Atom, Literal, Program, RelId, Rule, Term};
use fixplan_runtime::store::Relation;
use foldhash::quality::FixedState;

use super::{FEWEST_TUPLES, Runner, Work, filtered};
use crate::Data;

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
    let rule = &program.rules[rule];
    let read: Vec<RelId> = rule.atoms().skip(1).map(|atom| atom.relation).collect();
    let atoms = rule.body.iter().filter_map(Literal::positive);
    let size = |atom: &&Atom| data.relations[atom.relation].len();
    let atom = (atoms.clone())
        .filter(|atom| !atom.args.contains(&Term::Any))
        .max_by_key(size)
        .filter(|atom| size(atom) >= FEWEST_TUPLES && atoms.count() > 1)?;
    let is_derived = |other: &Rule| read.contains(&other.head.relation);
    if program.rules.iter().any(is_derived) || !runner.has_time() {
        return None;
    }

    // The sample is one more atom, beside the one that it comes from.
    let (mut sampled, mut rule) = (program.clone(), rule.clone());
    let sample = RelId::new(sampled.relations.len());
    sampled.relations.push(ir::Relation {
        facts: ir::Facts::default(),
        ..program.relations[atom.relation].clone()
    });
    rule.body.push(Literal::Atom(Atom { relation: sample, ..atom.clone() }));
    sampled.rules[stratum.rules[0]] = rule;
    let odds = (size(&atom) / SAMPLE).max(LEAST_ODDS);
    let copy = |(relation, stored): (RelId, &Relation)| {
        let is_read = read.contains(&relation);
        if is_read {
            filtered(stored, |_| true)
        } else {
            Relation::new(stored.columns(), stored.set_column())
        }
    };
    let mut relations: Vec<Relation> = RelId::enumerate(&data.relations).map(copy).collect();
    let is_drawn = |tuple: &[u32]| FixedState::default().hash_one(tuple).is_multiple_of(odds);
    relations.push(filtered(&data.relations[atom.relation], is_drawn));

    let columns = data.columns.clone();
    data.columns.push(columns.of(atom.relation).to_vec());
    let work = runner.run(&sampled, std::slice::from_ref(stratum), relations, data);
    data.columns = columns;
    let work = work?.pop()?.filter(|work| work.total() > 0.0)?;
    Some(work.scaled(odds as f64, odds as f64))
}
