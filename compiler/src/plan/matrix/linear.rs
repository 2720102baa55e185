//! Reduces equations to a sequence of tail-recursive systems, where that is possible.
//!
//! | Equation | Least solution | Systems |
//! | --- | --- | --- |
//! | `X = C + A·X` | `A*·C` | itself |
//! | `X = C + X·B` | `C·B*` | its transpose |
//! | `X = C + A·X + X·B` | `A*·C·B*` | one after the other |
//! | `X = C + A·X + X·B + X·X` | `(A*·C·B*)⁺` | those, then the closure of their result |
//! | `X = C + Xᵀ + X·X` | `(C + Cᵀ)⁺` | `C`, its transpose, then the closure |

use super::{Equations, Filter, Linear, Term};
use crate::cost::Statistics;

fn system(mirrored: bool, constants: &[&Term], steps: &[&Term]) -> Linear {
    let orient = |terms: &[&Term]| -> Vec<Term> {
        (terms.iter()).map(|&term| if mirrored { term.turned() } else { term.clone() }).collect()
    };
    Linear { mirrored, constants: orient(constants), steps: orient(steps) }
}

/// The filters on a term's last joint.
fn last_filters(term: &Term) -> &[Filter] {
    &term.joints[term.links.len()].filters
}

impl Equations {
    /// Systems that solve the equations when they are solved in order.
    pub(super) fn linear_systems(&self, stats: &Statistics) -> Option<Vec<Linear>> {
        let (constants, steps): (Vec<&Term>, Vec<&Term>) =
            self.terms.iter().partition(|term| self.recursive_links(term).is_empty());
        if steps.is_empty() || self.terms.iter().any(Term::has_complement) {
            return None;
        }
        if let Some(system) = self.plain_closure(&constants, &steps, stats) {
            return Some(vec![system]);
        }
        for mirrored in [false, true] {
            let mut system = system(mirrored, &constants, &steps);
            self.drop_implied_filters(&mut system);
            if system.steps.iter().all(|step| self.is_tail_recursive(step, mirrored)) {
                return Some(vec![system]);
            }
        }
        self.in_stages(&constants, steps)
    }

    /// Whether a term is `A·X`, or `A·Xᵀ` when `mirrored`.
    fn is_tail_recursive(&self, term: &Term, mirrored: bool) -> bool {
        let last = term.links.len() - 1;
        self.recursive_links(term) == [last]
            && term.links[last].is_transposed() == mirrored
            && last_filters(term).is_empty()
            && term.masks.is_empty()
    }

    /// Tail recursion hands on the columns of `C` and no others, so a step need not test again
    /// what all of `C` has passed. Demand leaves such filters.
    fn drop_implied_filters(&self, Linear { constants, steps, .. }: &mut Linear) {
        let is_implied = |filter: &Filter| {
            !self.seeded && constants.iter().all(|term| last_filters(term).contains(filter))
        };
        for step in steps {
            step.joints[step.links.len()].filters.retain(|filter| !is_implied(filter));
        }
    }

    /// `E⁺` is the same from either side, so it is taken from the side that `E` is stored by.
    fn plain_closure(
        &self,
        constants: &[&Term],
        steps: &[&Term],
        stats: &Statistics,
    ) -> Option<Linear> {
        let (&[unknown], &[base]) = (&self.unknowns[..], constants) else {
            return None;
        };
        let (edge, path) = (*base.links.first()?, unknown.link());
        let extends = |step: &&Term| {
            [[edge, path], [path, edge], [path, path]].iter().any(|links| step.is_bare(links))
        };
        if self.seeded
            || stats[unknown.relation].size > 0.0
            || !base.is_bare(&[edge])
            || !steps.iter().all(extends)
        {
            return None;
        }
        let stored = stats[edge.relation].layouts.first();
        let mirrored = stored.is_some_and(|layout| layout.set_column != edge.columns[1]);
        let links = if mirrored { vec![path, edge] } else { vec![edge, path] };
        Some(system(mirrored, constants, &[&Term { links, ..steps[0].clone() }]))
    }

    /// The last three rows of the table above, which have one unknown.
    fn in_stages(&self, constants: &[&Term], mut steps: Vec<&Term>) -> Option<Vec<Linear>> {
        let unknown = self.unknowns.first().filter(|_| self.unknowns.len() == 1)?;
        let itself = unknown.link();
        let mut take = |wanted: &dyn Fn(&Term) -> bool| -> Vec<&Term> {
            steps.extract_if(.., |step| wanted(step)).collect()
        };
        let right = take(&|step: &Term| self.is_tail_recursive(step, false));
        let left = take(&|step: &Term| self.is_tail_recursive(&step.turned(), true));
        let symmetric = take(&|step: &Term| step.is_bare(&[itself.turned()]));
        let square = take(&|step: &Term| step.is_bare(&[itself, itself]));
        if !steps.is_empty() || !symmetric.is_empty() && right.len() + left.len() > 0 {
            return None;
        }
        let stages = [
            system(false, constants, &right),
            system(true, &[], &left),
            system(false, &symmetric, &[]),
            system(false, &[], &square),
        ];
        Some(
            stages
                .into_iter()
                .filter(|stage| stage.constants.len() + stage.steps.len() > 0)
                .collect(),
        )
    }
}
