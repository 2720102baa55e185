//! The forms of a rule in semi-naive evaluation.

use crate::check::Stratum;
use crate::ir::{Program, RelId};

/// A rule that runs once, or one of its forms in a round. A rule with several recursive atoms has
/// a form for each, in which that atom reads only the tuples that the last round added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Variant {
    /// The rule's place in the program.
    pub rule: usize,
    /// The place in the body of the atom that reads new tuples, and its relation.
    pub delta: Option<(usize, RelId)>,
}

impl Variant {
    /// The variants of one rule of a stratum.
    pub fn of_rule(program: &Program, stratum: &Stratum, rule: usize) -> Vec<Variant> {
        let mut variants = Vec::new();
        for (place, literal) in program.rules[rule].body.iter().enumerate() {
            if let Some(atom) = literal.positive().filter(|atom| stratum.has(atom.relation)) {
                variants.push(Variant { rule, delta: Some((place, atom.relation)) });
            }
        }
        if variants.is_empty() { vec![Variant { rule, delta: None }] } else { variants }
    }

    /// The variants of all its rules.
    pub fn of_stratum(program: &Program, stratum: &Stratum) -> Vec<Variant> {
        stratum.rules.iter().flat_map(|&rule| Variant::of_rule(program, stratum, rule)).collect()
    }
}
