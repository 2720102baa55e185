//! The forms of a rule in semi-naive evaluation.

use crate::check::Stratum;
use crate::ir::{Program, RelId};

/// A rule that runs once, or one of its forms in a round. A rule with several recursive atoms has
/// a form for each, in which that atom reads only the tuples that the last round added.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DeltaRule {
    /// The rule's place in the program.
    pub rule: usize,
    /// The place in the body of the atom that reads new tuples, and its relation.
    pub delta: Option<(usize, RelId)>,
}

impl DeltaRule {
    /// The delta rules of one rule of a stratum.
    pub fn of_rule(program: &Program, stratum: &Stratum, rule: usize) -> Vec<DeltaRule> {
        let mut delta_rules = Vec::new();
        for (place, literal) in program.rules[rule].body.iter().enumerate() {
            if let Some(atom) = literal.positive().filter(|atom| stratum.has(atom.relation)) {
                delta_rules.push(DeltaRule { rule, delta: Some((place, atom.relation)) });
            }
        }
        if delta_rules.is_empty() { vec![DeltaRule { rule, delta: None }] } else { delta_rules }
    }

    /// The delta rules of all its rules.
    pub fn of_stratum(program: &Program, stratum: &Stratum) -> Vec<DeltaRule> {
        stratum.rules.iter().flat_map(|&rule| DeltaRule::of_rule(program, stratum, rule)).collect()
    }
}
