//! Costed offers to solve a system. Times are nanoseconds on one core.

mod graph;
mod iterate;

use super::estimate::Sizes;
use super::{Declined, Equations, Linear};
use crate::cost::{Cost, Statistics};

/// One way to solve a system.
#[derive(Clone, Debug)]
pub struct Offer {
    /// What to run.
    pub kernel: Kernel,
    /// Nanoseconds on one core.
    pub time: Cost,
    /// The kernel's own steps: see [`Offer::unit`].
    pub steps: Cost,
    /// The memory that it needs. A closure also needs room for its result, as any strategy would.
    pub bytes: f64,
    dominates_joins: bool,
}

/// The matrix kernels.
#[derive(Clone, Debug)]
pub enum Kernel {
    /// Each system in turn, on the condensation of its graph.
    Closure(Vec<Linear>),
    /// Each system in turn, by faer.
    Solve(Vec<Linear>),
    /// Semi-naive iteration of all the terms on bit matrices.
    Iterate,
}

impl Offer {
    /// The kernel, for `explain`.
    pub fn name(&self) -> &'static str {
        match self.kernel {
            Kernel::Closure(_) => "closure on the condensation",
            Kernel::Solve(_) => "LU solve by faer",
            Kernel::Iterate => "bit matrix products",
        }
    }

    /// What its steps are, in the plural.
    pub fn unit(&self) -> &'static str {
        match self.kernel {
            Kernel::Closure(_) => "row unions",
            Kernel::Solve(_) => "column solves",
            Kernel::Iterate => "matrix products",
        }
    }

    /// Whether its work is within a small factor of what semi-naive joins must do in any case, so
    /// that it needs no comparison with them.
    pub fn dominates_joins(&self) -> bool {
        self.dominates_joins
    }

    fn within(self, memory: f64) -> Result<Self, Declined> {
        if self.bytes <= memory {
            Ok(self)
        } else {
            Err(Declined::TooLarge { needed: self.bytes, limit: memory })
        }
    }
}

impl Equations {
    /// The best bit kernel that fits in `memory` bytes. `stats` describe the lower relations, and
    /// what the unknowns hold now.
    pub fn offer_bits(&self, stats: &Statistics, memory: f64) -> Result<Offer, Declined> {
        let sizes: Sizes = Sizes::new(self, stats);
        let Some(systems) = self.linear_systems(stats) else {
            return iterate::offer(&sizes).within(memory);
        };
        match graph::closure(&sizes, systems).within(memory) {
            Ok(closure) if closure.dominates_joins => Ok(closure),
            closure => match (closure, iterate::offer(&sizes).within(memory)) {
                (Ok(closure), Ok(dense)) if closure.time.estimate() <= dense.time.estimate() => {
                    Ok(closure)
                }
                (_, Ok(dense)) => Ok(dense),
                (closure, Err(_)) => closure,
            },
        }
    }

    /// The same for faer.
    pub fn offer_solve(&self, stats: &Statistics, memory: f64) -> Result<Offer, Declined> {
        let systems: Vec<Linear> = self.linear_systems(stats).ok_or(Declined::NotTailRecursive)?;
        graph::solve(&Sizes::new(self, stats), systems).within(memory)
    }
}
