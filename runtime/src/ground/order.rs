//! The order in which atoms depend on each other, and the levels that negation puts them on.

use super::{Lists, Rules, atom_of, is_negated};
use crate::matrix::Condensation;

/// The strongly connected components of the atoms, each after those that it reads.
#[derive(Clone, Debug)]
pub struct Order {
    pub(super) component: Vec<u32>,
    pub(super) by_head: Lists,
    /// For each atom, the most negations on a way down from it.
    pub levels: Vec<u32>,
    /// What the planner needs to know of it.
    pub survey: Survey,
}

/// The shape of the dependencies.
#[derive(Clone, Copy, Debug, Default)]
pub struct Survey {
    /// The most rules on a chain, where a cycle of `n` atoms counts as `4 log n` if that is less.
    pub depth: u64,
    /// The literals of the rules whose heads lie on a cycle.
    pub cyclic_literals: u64,
}

/// A negation whose atom depends on the head of its rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct NegativeCycle {
    /// The rule's place.
    pub rule: usize,
    /// The negated atom.
    pub atom: u32,
}

impl Order {
    /// Takes linear time.
    ///
    /// # Errors
    /// If the atoms cannot be stratified.
    pub fn new(rules: &Rules) -> Result<Self, NegativeCycle> {
        let edges = rules
            .iter()
            .flat_map(|(head, body)| body.iter().map(move |&literal| [head, atom_of(literal)]));
        let Condensation { component, members, .. } =
            Condensation::new(&Lists::group(rules.atoms, edges), rules.atoms);
        let by_head = rules.by_head();
        let mut survey = Survey::default();
        let mut heights: Vec<(u32, u64)> = Vec::with_capacity(members.len());
        for (here, atoms) in members.iter().enumerate() {
            let (mut level, mut depth, mut literals) = (0, 0, 0);
            let mut is_cyclic = false;
            for &rule in atoms.iter().flat_map(|&atom| by_head.get(atom as usize)) {
                for &literal in rules.bodies.get(rule as usize) {
                    let atom = atom_of(literal);
                    literals += 1;
                    if let Some(below) = heights.get(component[atom as usize] as usize) {
                        level = level.max(below.0 + u32::from(is_negated(literal)));
                        depth = depth.max(below.1);
                    } else if is_negated(literal) {
                        return Err(NegativeCycle { rule: rule as usize, atom });
                    } else {
                        is_cyclic = true;
                    }
                }
            }
            debug_assert_eq!(heights.len(), here);
            if literals > 0 {
                depth += (atoms.len() as u64).min(4 * u64::from(atoms.len().ilog2()) + 1);
            }
            survey.depth = survey.depth.max(depth);
            survey.cyclic_literals += if is_cyclic { literals } else { 0 };
            heights.push((level, depth));
        }
        let levels: Vec<u32> = component.iter().map(|&of| heights[of as usize].0).collect();
        Ok(Self { component, by_head, levels, survey })
    }
}

/// The number of levels, which is 1 for a definite program. That may give no `levels` at all.
pub(super) fn count_levels(levels: &[u32]) -> usize {
    levels.iter().max().map_or(1, |&highest| highest as usize + 1)
}
