//! Reduces equations to a sequence of tail-recursive systems, where that is possible.
//!
//! | Equation | Least solution | Systems |
//! | --- | --- | --- |
//! | `X = C + A·X` | `A*·C` | itself |
//! | `X = C + X·B` | `C·B*` | its transpose |
//! | `X = C + A·X + X·B` | `A*·C·B*` | one after the other |
//! | `X = C + A·X + X·B + X·X` | `(A*·C·B*)⁺` | those, then the closure of their result |
//! | `X = C + Xᵀ + X·X` | `(C + Cᵀ)⁺` | `C`, its transpose, then the closure |

use super::{Equations, Link, Term, Unknown};
use crate::cost::{LayoutStatistics, Statistics};
use crate::ir::RelId;

/// `X = X₀ + C + A·X`, where `X₀` is what the unknowns hold at its start.
///
/// Only the last link of a step stands for an unknown. Any other link that names one reads `X₀`.
#[derive(Clone, Debug)]
pub struct Linear {
    /// Whether the terms add up to the transposes of their heads.
    pub mirrored: bool,
    /// The terms of `C`.
    pub constants: Vec<Term>,
    /// The terms of `A·X`. They have no masks, and no filters on their last joint.
    pub steps: Vec<Term>,
}

impl Linear {
    fn new(mirrored: bool, constants: &[&Term], steps: &[&Term]) -> Self {
        let orient = |terms: &[&Term]| -> Vec<Term> {
            terms
                .iter()
                .map(|&term: &&Term| if mirrored { term.turned() } else { term.clone() })
                .collect()
        };
        Self { mirrored, constants: orient(constants), steps: orient(steps) }
    }
}

impl Equations {
    /// Systems that solve the equations when they are solved in order.
    pub(super) fn linear_systems(&self, stats: &Statistics) -> Option<Vec<Linear>> {
        let (constants, steps): (Vec<&Term>, Vec<&Term>) =
            self.terms.iter().partition(|term: &&Term| self.recursive_links(term).is_empty());
        if steps.is_empty() {
            return None;
        }
        if let Some(system) = self.plain_closure(&constants, &steps, stats) {
            return Some(vec![system]);
        }
        for mirrored in [false, true] {
            if steps.iter().all(|step: &&Term| self.is_tail_recursive(step, mirrored)) {
                return Some(vec![Linear::new(mirrored, &constants, &steps)]);
            }
        }
        self.in_stages(&constants, steps)
    }

    /// Whether a term is `A·X`, or `X·B` when `mirrored`.
    fn is_tail_recursive(&self, term: &Term, mirrored: bool) -> bool {
        let (link, joint): (usize, usize) =
            if mirrored { (0, 0) } else { (term.links.len() - 1, term.links.len()) };
        self.recursive_links(term) == [link]
            && !term.links[link].transposed
            && term.joints[joint].filters.is_empty()
            && term.masks.is_empty()
    }

    /// `E⁺` is the same from either side, so it is taken from the side that `E` is stored by.
    fn plain_closure(
        &self,
        constants: &[&Term],
        steps: &[&Term],
        stats: &Statistics,
    ) -> Option<Linear> {
        let (&[Unknown { relation, .. }], &[base]) = (&self.unknowns[..], constants) else {
            return None;
        };
        let (edge, path): (Link, Link) =
            (*base.links.first()?, Link { relation, transposed: false });
        let extends = |step: &&Term| -> bool {
            [[edge, path], [path, edge], [path, path]]
                .iter()
                .any(|links: &[Link; 2]| step.is_bare(links))
        };
        if self.seeded
            || stats[relation].size > 0.0
            || !base.is_bare(&[edge])
            || !steps.iter().all(extends)
        {
            return None;
        }
        let stored: Option<&LayoutStatistics> = stats[edge.relation].layouts.first();
        let mirrored: bool =
            stored.is_some_and(|layout: &LayoutStatistics| layout.row_column != edge.columns()[1]);
        let links: Vec<Link> = if mirrored { vec![path, edge] } else { vec![edge, path] };
        Some(Linear::new(mirrored, constants, &[&Term { links, ..steps[0].clone() }]))
    }

    /// The last three rows of the table above, which have one unknown.
    fn in_stages(&self, constants: &[&Term], mut steps: Vec<&Term>) -> Option<Vec<Linear>> {
        let relation: RelId =
            if let [unknown] = &self.unknowns[..] { unknown.relation } else { return None };
        let itself: Link = Link { relation, transposed: false };
        let mut take = |wanted: &dyn Fn(&Term) -> bool| -> Vec<&Term> {
            steps.extract_if(.., |step: &mut &Term| wanted(step)).collect()
        };
        let right: Vec<&Term> = take(&|step: &Term| self.is_tail_recursive(step, false));
        let left: Vec<&Term> = take(&|step: &Term| self.is_tail_recursive(step, true));
        let symmetric: Vec<&Term> = take(&|step: &Term| step.is_bare(&[itself.turned()]));
        let square: Vec<&Term> = take(&|step: &Term| step.is_bare(&[itself, itself]));
        if !steps.is_empty() || !symmetric.is_empty() && right.len() + left.len() > 0 {
            return None;
        }
        let stages: [Linear; 4] = [
            Linear::new(false, constants, &right),
            Linear::new(true, &[], &left),
            Linear::new(false, &symmetric, &[]),
            Linear::new(false, &[], &square),
        ];
        Some(
            stages
                .into_iter()
                .filter(|stage: &Linear| stage.constants.len() + stage.steps.len() > 0)
                .collect(),
        )
    }
}
