//! Strata of chain rules as Boolean matrix equations, and what solving them would cost.
//!
//! [`Equations::recognise`] reads no data. [`Equations::methods`] then prices the kernels
//! from statistics. Either may decline, and joins run whatever they decline.

mod carried;
mod chain;
mod describe;
mod estimate;
mod linear;
mod method;

pub use fixplan_values::equations::Kernel;
use fixplan_values::equations::{Filter, Joint, Linear, Link, Mask, Slice, System, Term, Unknown};
use petgraph::unionfind::UnionFind;

use self::carried::Carried;
pub use self::method::{Item, Method, Work};
use super::{Declined, Domains, Obstacle};
use crate::ir::{Literal, Program, RelId, Rule};

/// A system in which each unknown is the sum of its present tuples and its terms.
#[derive(Clone, Debug)]
pub struct Equations {
    unknowns: Vec<Unknown>,
    slices: Vec<Slice>,
    terms: Vec<Term>,
    seed_rules: Vec<usize>,
    /// Whether an unknown has tuples that no term derives.
    seeded: bool,
}

impl Equations {
    /// The equations of the stratum with these relations and rules.
    pub fn recognise(
        program: &Program,
        relations: &[RelId],
        rules: &[usize],
        domains: &Domains,
    ) -> Result<Self, Declined> {
        if !program.are_plain(relations) {
            return Err(Declined::Because("a matrix keeps every row"));
        }
        if rules.is_empty() {
            return Err(Declined::NoRules);
        }
        let steps: Vec<&Rule> = (rules.iter().map(|&rule| &program.rules[rule]))
            .filter(|rule| reads_any(rule, relations))
            .collect();
        let mut outcome = None;
        for carried in Carried::candidates(program, relations, &steps)? {
            match Self::read(program, relations, rules, domains, carried, !steps.is_empty()) {
                Ok(equations) => return Ok(equations),
                declined => outcome = outcome.or(Some(declined)),
            }
        }
        outcome.unwrap_or(Err(Declined::NothingTravels { relation: relations[0] }))
    }

    fn read(
        program: &Program,
        relations: &[RelId],
        rules: &[usize],
        domains: &Domains,
        mut carried: Carried,
        may_seed: bool,
    ) -> Result<Self, Declined> {
        let (mut terms, mut seed_rules) = (Vec::new(), Vec::new());
        for &place in rules {
            let rule = &program.rules[place];
            let can_seed = may_seed && !reads_any(rule, relations);
            // The seeds say which slices there are.
            if can_seed && !carried.is_empty() {
                seed_rules.push(place);
                continue;
            }
            let term = chain::term_of(rule, relations, &mut carried);
            let is_maskable =
                |term: Term| domains.compares_ids(rule).then_some(term).ok_or(Obstacle::Unrelated);
            match term.and_then(is_maskable) {
                Ok(term) => terms.push(term),
                Err(_) if can_seed => seed_rules.push(place),
                Err(obstacle) => {
                    let head = rule.head.relation;
                    return Err(Declined::NotChain { rule: place, head, obstacle });
                }
            }
        }
        let seeded =
            !seed_rules.is_empty() || relations.iter().any(|&id| program.relations[id].has_data());
        let unknown = |&relation: &RelId| Unknown {
            relation,
            columns: carried.matrix_columns(relation),
            axes: [0; 2],
        };
        let mut unknowns: Vec<Unknown> = relations.iter().map(unknown).collect();
        number_axes(&mut unknowns, &mut terms);
        Ok(Self { unknowns, slices: carried.into_slices(), terms, seed_rules, seeded })
    }

    /// The same equations for unknowns that hold tuples which the program does not account for.
    pub fn seeded_if(self, seeded: bool) -> Self {
        Self { seeded: self.seeded || seeded, ..self }
    }

    /// The rules that are not recursive and have no term. They must run before the kernel does.
    pub fn seed_rules(&self) -> &[usize] {
        &self.seed_rules
    }

    /// Whether the unknowns have further columns, which only travel along.
    pub fn is_sliced(&self) -> bool {
        !self.slices.is_empty()
    }

    fn system(&self, kernel: Kernel) -> System {
        System { unknowns: self.unknowns.clone(), slices: self.slices.clone(), kernel }
    }

    /// A relation's place among the unknowns.
    fn place_of(&self, relation: RelId) -> Option<usize> {
        self.unknowns.iter().position(|unknown| unknown.relation == relation)
    }

    fn slice_of(&self, relation: RelId) -> Option<&Slice> {
        self.slices.iter().find(|slice| slice.relation == relation)
    }

    /// The places of the links that are unknowns.
    fn recursive_links(&self, term: &Term) -> Vec<usize> {
        (0..term.links.len())
            .filter(|&place| self.place_of(term.links[place].relation).is_some())
            .collect()
    }

    fn is_recursive(&self) -> bool {
        self.terms.iter().any(|term| !self.recursive_links(term).is_empty())
    }
}

fn reads_any(rule: &Rule, relations: &[RelId]) -> bool {
    // Negations and aggregates read lower strata only.
    (rule.body.iter())
        .any(|literal| matches!(literal, Literal::Atom(atom) if relations.contains(&atom.relation)))
}

/// Gives joints the same axis where they meet the same column of an unknown, and numbers the axes
/// from 0.
fn number_axes(unknowns: &mut [Unknown], terms: &mut [Term]) {
    let first_column = |relation: RelId| -> Option<usize> {
        Some(2 * unknowns.iter().position(|unknown| unknown.relation == relation)?)
    };
    let mut sets = UnionFind::new(2 * unknowns.len());
    for term in terms.iter_mut() {
        term.joints.iter_mut().for_each(|joint| joint.axis = sets.new_set());
        let spans = term.links.iter().zip(0..).map(|(link, at)| {
            (link.relation, if link.is_transposed() { [at + 1, at] } else { [at, at + 1] })
        });
        for (relation, joints) in spans.chain([(term.head, [0, term.links.len()])]) {
            let Some(first) = first_column(relation) else { continue };
            for (joint, column) in joints.into_iter().zip(first..) {
                sets.union(term.joints[joint].axis, column);
            }
        }
    }
    let labels = sets.into_labeling();
    let mut roots = labels.clone();
    roots.sort_unstable();
    roots.dedup();
    let axis = |set: usize| roots.partition_point(|&root| root < labels[set]);
    for joint in terms.iter_mut().flat_map(|term| &mut term.joints) {
        joint.axis = axis(joint.axis);
    }
    for (place, unknown) in unknowns.iter_mut().enumerate() {
        unknown.axes = [axis(2 * place), axis(2 * place + 1)];
    }
}
