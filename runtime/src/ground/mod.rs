//! Ground programs: rules over numbered atoms, their models, and their partial evaluation.
//!
//! | Kernel | Finds a model by | From |
//! | --- | --- | --- |
//! | [`Propagation`] | counting each rule's missing premises | Dowling and Gallier |
//! | [`Products`] | thresholded products with a [`Standard`] program's matrix | Sakama et al. |
//! | [`Sweep`] | the same rows, taken in place and in the order of their dependencies | |
//!
//! [`Standard::square`] and [`Standard::decompose`] unfold rules, after Sakama et al. and Nguyen
//! et al.
//!
//! Invariant: no entry is a float. A row of weights `1/m` reaches 1 exactly when all of its `m`
//! columns are true, so matrices keep only their pattern and thresholds are `&` and `|`.

mod columns;
mod field;
mod jordan;
mod names;
mod order;
mod partial;
mod products;
mod propagation;
mod standard;
mod sweep;
mod unfold;

pub use self::columns::{Columns, Kernel, LANES, Work};
pub use self::jordan::{Decomposition, Spectrum};
pub use self::names::{Names, Texts};
pub use self::order::{NegativeCycle, Order, Survey};
pub use self::partial::Partial;
pub use self::products::Products;
pub use self::propagation::{Propagation, Support};
pub use self::standard::{Form, Kind, Standard};
pub use self::sweep::Sweep;
pub use self::unfold::TooLarge;
pub use crate::matrix::Lists;

/// A normal program with constraints. A fact is a rule with an empty body.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    /// Atoms are numbered from 0 up to this, which is at most 2³¹.
    pub atoms: usize,
    /// The head of each rule.
    pub heads: Vec<u32>,
    /// The [`literal`]s of each rule.
    pub bodies: Lists,
    /// The literals of each constraint, which must not all hold.
    pub constraints: Lists,
}

impl Rules {
    /// Each rule's head and body.
    pub fn iter(&self) -> impl Iterator<Item = (u32, &[u32])> + Clone {
        self.heads.iter().copied().zip(self.bodies.iter())
    }

    /// The places of each atom's rules.
    pub fn by_head(&self) -> Lists {
        let pairs = self.heads.iter().zip(0..).map(|(&head, rule)| [head, rule]);
        Lists::group(self.atoms, pairs)
    }

    /// The rules with each literal, once for each time that they have it.
    fn by_literal(&self) -> Lists {
        let bodies = self.bodies.iter().zip(0..);
        Lists::group(
            2 * self.atoms,
            bodies.flat_map(|(body, rule)| body.iter().map(move |&it| [it, rule])),
        )
    }

    /// Whether no rule has a negation.
    pub fn is_definite(&self) -> bool {
        !self.bodies.items().iter().copied().any(is_negated)
    }
}

/// An atom or its negation, as one number.
#[inline]
pub fn literal(atom: u32, negated: bool) -> u32 {
    atom << 1 | u32::from(negated)
}

/// The atom of a [`literal`].
#[inline]
pub fn atom_of(literal: u32) -> u32 {
    literal >> 1
}

/// The sign of a [`literal`].
#[inline]
pub fn is_negated(literal: u32) -> bool {
    literal & 1 == 1
}
