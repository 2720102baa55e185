//! Equations, with the way to solve them.

use super::{Link, Term};
use crate::RelId;

/// Its solution is the least one in which each unknown holds its present tuples and its terms.
#[derive(Clone, Debug)]
pub struct System {
    /// The relations to solve for.
    pub unknowns: Vec<Unknown>,
    /// The relations with columns that only travel along. If there are any, all unknowns are among
    /// them, and the equations are solved once for each value that the unknowns have there.
    pub slices: Vec<Slice>,
    /// The terms, in the form that one kernel takes.
    pub kernel: Kernel,
}

/// A relation to solve for.
#[derive(Clone, Copy, Debug)]
pub struct Unknown {
    /// The relation.
    pub relation: RelId,
    /// The columns that make its matrix, ascending.
    pub columns: [usize; 2],
    /// Their axes. See [`Joint::axis`](super::Joint::axis).
    pub axes: [usize; 2],
}

/// Where a relation has the values that travel along.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Slice {
    /// The relation.
    pub relation: RelId,
    /// The column of each value. An unknown has them all.
    pub columns: Vec<Option<usize>>,
}

/// The ways to solve equations.
#[derive(Clone, Debug)]
pub enum Kernel {
    /// Each system in turn, by row unions on the condensation of its graph.
    Closure(Vec<Linear>),
    /// Each system in turn, as real equations, by faer.
    Factor(Vec<Linear>),
    /// Semi-naive iteration on bit matrices.
    Iterate(Vec<Term>),
    /// Iteration on faer's products, with Smith's doubling for each term `A·X·B` or `A·Xᵀ·B` of `X`.
    Double(Vec<Term>),
}

/// A tail-recursive system `X = X₀ + C + A·X`, where `X₀` is what the unknowns hold at its start.
///
/// Only the last link of a step stands for an unknown. Any other link that names one reads `X₀`, so
/// the step `X·X` closes `X` transitively. No link is negated.
#[derive(Clone, Debug)]
pub struct Linear {
    /// Whether the terms add up to the transposes of their heads. `X = C + X·B` is given as
    /// `Xᵀ = Cᵀ + Bᵀ·Xᵀ`, so its work follows `C` and never builds all of `B*`.
    pub mirrored: bool,
    /// The terms of `C`.
    pub constants: Vec<Term>,
    /// The terms of `A·X`. They have no mask on the product, and no filters on their last joint.
    pub steps: Vec<Term>,
}

impl Unknown {
    /// Its matrix.
    pub fn link(&self) -> Link {
        Link { relation: self.relation, columns: self.columns, negated: false }
    }
}

impl Kernel {
    /// All its terms.
    pub fn terms_mut(&mut self) -> Vec<&mut Term> {
        match self {
            Self::Closure(systems) | Self::Factor(systems) => (systems.iter_mut())
                .flat_map(|system| system.constants.iter_mut().chain(&mut system.steps))
                .collect(),
            Self::Iterate(terms) | Self::Double(terms) => terms.iter_mut().collect(),
        }
    }
}
