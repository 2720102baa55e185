//! Strata of binary relations as Boolean matrix equations, and what solving them would cost.
//!
//! [`Equations::recognise`] reads only the rules. [`Equations::offer_bits`] and
//! [`Equations::offer_solve`] then pick a kernel from statistics. Each may decline, and joins run
//! whatever they decline.

mod chain;
mod declined;
mod describe;
mod estimate;
mod linear;
mod offer;
mod term;

use petgraph::unionfind::UnionFind;

pub use self::declined::{Declined, Obstacle};
pub use self::linear::Linear;
pub use self::offer::{Kernel, Offer};
pub use self::term::{Filter, Joint, Link, Mask, Term};
use crate::ir::{Literal, Program, RelId, Rule};

/// A system in which each unknown is the sum of its present tuples and its terms.
#[derive(Clone, Debug)]
pub struct Equations {
    unknowns: Vec<Unknown>,
    terms: Vec<Term>,
    seed_rules: Vec<usize>,
    /// Whether an unknown gets tuples from facts or seed rules.
    seeded: bool,
}

/// A relation of the stratum.
#[derive(Clone, Copy, Debug)]
pub struct Unknown {
    /// The relation.
    pub relation: RelId,
    /// The axes of its columns. See [`Joint::axis`].
    pub axes: [usize; 2],
}

impl Equations {
    /// The equations of the stratum with these relations and rules.
    pub fn recognise(
        program: &Program,
        relations: &[RelId],
        rules: &[usize],
    ) -> Result<Self, Declined> {
        if let Some(&relation) =
            relations.iter().find(|&&id: &&RelId| program.relations[id].arity() != 2)
        {
            return Err(Declined::NotBinary { relation });
        }
        let recursive = |&rule: &usize| -> bool { reads_any(&program.rules[rule], relations) };
        let may_seed: bool = rules.iter().any(recursive);
        let (mut terms, mut seed_rules): (Vec<Term>, Vec<usize>) = (Vec::new(), Vec::new());
        for &rule in rules {
            match chain::term_of(&program.rules[rule], relations) {
                Ok(term) => terms.push(term),
                Err(_) if may_seed && !recursive(&rule) => seed_rules.push(rule),
                Err(obstacle) => {
                    return Err(Declined::NotChain {
                        rule,
                        head: program.rules[rule].head.relation,
                        obstacle,
                    });
                }
            }
        }
        if terms.is_empty() {
            return Err(Declined::NoRules);
        }
        let seeded: bool = !seed_rules.is_empty()
            || relations.iter().any(|&id: &RelId| program.relations[id].has_data());
        Ok(Self { unknowns: number_axes(relations, &mut terms), terms, seed_rules, seeded })
    }

    /// The rules that are not recursive and have no term. They must run before the kernel does.
    pub fn seed_rules(&self) -> &[usize] {
        &self.seed_rules
    }

    /// The stratum's relations.
    pub fn unknowns(&self) -> &[Unknown] {
        &self.unknowns
    }

    /// One for each rule that is not a seed rule.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    fn unknown(&self, relation: RelId) -> Option<&Unknown> {
        self.unknowns.iter().find(|unknown: &&Unknown| unknown.relation == relation)
    }

    /// The places of the links that are unknowns.
    fn recursive_links(&self, term: &Term) -> Vec<usize> {
        (0..term.links.len())
            .filter(|&place: &usize| self.unknown(term.links[place].relation).is_some())
            .collect()
    }
}

fn reads_any(rule: &Rule, relations: &[RelId]) -> bool {
    // Negations and aggregates read lower strata only.
    (rule.body.iter())
        .any(|literal: &Literal| matches!(literal, Literal::Atom(atom) if relations.contains(&atom.relation)))
}

/// Gives joints the same axis where they meet the same column of an unknown, and numbers the axes
/// from 0.
fn number_axes(relations: &[RelId], terms: &mut [Term]) -> Vec<Unknown> {
    let first_column = |relation: RelId| -> Option<usize> {
        relations
            .iter()
            .position(|&unknown: &RelId| unknown == relation)
            .map(|place: usize| 2 * place)
    };
    let mut sets: UnionFind<usize> = UnionFind::new(2 * relations.len());
    for term in terms.iter_mut() {
        term.joints.iter_mut().for_each(|joint: &mut Joint| joint.axis = sets.new_set());
        let head: Link = Link { relation: term.head, transposed: false };
        let spans =
            (term.links.iter().zip(0..)).map(|(&link, at): (&Link, usize)| (link, [at, at + 1]));
        for (link, joints) in spans.chain([(head, [0, term.links.len()])]) {
            let Some(first) = first_column(link.relation) else { continue };
            for (joint, column) in joints.into_iter().zip(link.columns()) {
                sets.union(term.joints[joint].axis, first + column);
            }
        }
    }
    let labels: Vec<usize> = sets.into_labeling();
    let mut roots: Vec<usize> = labels.clone();
    roots.sort_unstable();
    roots.dedup();
    let axis = |set: usize| -> usize { roots.partition_point(|&root: &usize| root < labels[set]) };
    for joint in terms.iter_mut().flat_map(|term: &mut Term| &mut term.joints) {
        joint.axis = axis(joint.axis);
    }
    let unknown = |(place, &relation): (usize, &RelId)| -> Unknown {
        Unknown { relation, axes: [axis(2 * place), axis(2 * place + 1)] }
    };
    relations.iter().enumerate().map(unknown).collect()
}
