//! A naive evaluator of checked, unrewritten programs: every rule, again and again, until nothing
//! is new.
//!
//! Invariants:
//! - It takes the rule form from the compiler and nothing else. Arithmetic, strata and the fact
//!   reader are its own, so that a fault of the engine cannot hide by occurring twice.
//! - Being plainly right comes before being fast.

mod arithmetic;
mod everyday;
mod facts;
mod functors;
mod merge;
mod proofs;
mod search;
mod table;

use std::collections::BTreeSet;
use std::path::Path;

use fixplan_compiler::ir::{Constant, Literal, MergePolicy, Program, Rule};

pub use proofs::Judge;
use search::Search;
use table::Table;

/// One tuple.
pub type Row = Vec<Constant>;

/// Why there is no model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// Some assignment divides by zero, and satisfies every literal of its rule that can be
    /// evaluated without the result. A guard thus protects a division wherever it is written.
    DivisionByZero,
    /// A function has no result, so its literal does not hold. No evaluation ends with this.
    NoResult,
    /// The budget of steps ran out.
    OutOfSteps,
    /// A `min`, a `max` or a `sum` has no finite limit.
    Diverges,
}

/// The rows of every relation, by [`RelId`]. Inputs are read from the folder `facts`.
pub fn evaluate(
    program: &Program,
    facts: &Path,
    steps: u64,
) -> Result<Vec<BTreeSet<Row>>, Failure> {
    functors::reset();
    let mut tables = Vec::new();
    for relation in &program.relations {
        let mut table = Table::default();
        table.extend(relation.facts.iter().map(<[_]>::to_vec).collect());
        table.extend(facts::read(relation, facts));
        tables.push(table);
    }
    let levels = levels(program);
    let mut steps = steps;
    if program.relations.iter().any(|of| of.merge != MergePolicy::default()) {
        merge::evaluate(program, &mut tables, &mut steps)?;
        return Ok(tables.into_iter().map(Table::into_rows).collect());
    }
    for level in BTreeSet::from_iter(&levels) {
        let rules: Vec<&Rule> =
            program.rules.iter().filter(|rule| levels[rule.head.relation] == *level).collect();
        saturate(&rules, &mut tables, &mut steps)?;
    }
    Ok(tables.into_iter().map(Table::into_rows).collect())
}

fn saturate(rules: &[&Rule], tables: &mut [Table], steps: &mut u64) -> Result<(), Failure> {
    let mut grown = true;
    while grown {
        grown = false;
        for rule in rules {
            let rows = Search { rule, tables, steps }.derive()?;
            grown |= tables[rule.head.relation].extend(rows);
        }
    }
    Ok(())
}

/// The least numbering that puts each relation no lower than what it reads, and above what it
/// negates or aggregates.
fn levels(program: &Program) -> Vec<usize> {
    let mut levels = vec![0; program.relations.len()];
    loop {
        let before = levels.clone();
        for rule in &program.rules {
            let head = rule.head.relation;
            levels[head] = levels[head].max(level_of(&rule.body, 0, &levels));
            assert!(levels[head] <= levels.len(), "the checker let an unstratified program pass");
        }
        if levels == before {
            return levels;
        }
    }
}

/// The least level at which `body` can run, if its positive atoms must lie `gap` levels below.
fn level_of(body: &[Literal], gap: usize, levels: &[usize]) -> usize {
    let needs = |literal: &Literal| match literal {
        Literal::Atom(atom) => levels[atom.relation] + gap,
        Literal::Not(atom) => levels[atom.relation] + 1,
        Literal::Aggregate(aggregate) => level_of(&aggregate.body, 1, levels),
        Literal::Compare { .. } | Literal::Range(_) => 0,
    };
    body.iter().map(needs).max().unwrap_or(0)
}
