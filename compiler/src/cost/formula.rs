//! Symbolic costs.

use std::ops::{Add, AddAssign, Mul};
use std::sync::Arc;

use super::Statistics;
use crate::ir::RelId;

/// A quantity that the data fixes. Columns count from 0 here and print from 1.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Parameter {
    /// `#p`: the number of tuples.
    Size(RelId),
    /// `#p.i/j`: how many combinations the `columns` take for one value of those `given`. With
    /// none given, `#p.i`.
    Values {
        /// The relation.
        relation: RelId,
        /// The columns counted, ascending.
        columns: Vec<usize>,
        /// The columns held fixed, ascending.
        given: Vec<usize>,
    },
    /// `dom(p.i)`: how many values a column could take.
    Domain(RelId, usize),
}

/// A formula, with its estimate on the statistics that its parameters were read from.
#[derive(Clone, Debug)]
pub struct Cost {
    pub(super) term: Term,
    estimate: f64,
}

#[derive(Clone, Debug)]
pub(super) enum Term {
    Constant,
    /// A factor that is likely but not sure; the number is its worst case.
    Guess(f64),
    Parameter(Arc<Parameter>),
    Sum(Arc<[Cost; 2]>),
    Product(Arc<[Cost; 2]>),
    Least(Arc<[Cost; 2]>),
    Logarithm(Arc<Cost>),
}

/// Estimates stop here, so that they stay finite and comparable.
const HUGE: f64 = 1e150;

impl Cost {
    /// A number that no data changes. It does not show in the O-notation.
    pub fn constant(value: f64) -> Self {
        Self { term: Term::Constant, estimate: value }
    }

    /// A factor that is probably `likely` and never above `most`, such as the share of tuples
    /// that pass a test. It does not show in the O-notation.
    pub fn guess(likely: f64, most: f64) -> Self {
        Self { term: Term::Guess(most), estimate: likely }
    }

    /// A parameter, estimated from averages.
    pub fn of(parameter: Parameter, statistics: &Statistics) -> Self {
        Self {
            estimate: statistics.estimate(&parameter),
            term: Term::Parameter(Arc::new(parameter)),
        }
    }

    /// A parameter whose estimate the caller knows better, such as the part of a relation that
    /// is new in one round.
    pub fn estimated(parameter: Parameter, estimate: f64) -> Self {
        Self { estimate, term: Term::Parameter(Arc::new(parameter)) }
    }

    /// The smaller of two limits on one quantity.
    pub fn least(self, other: Self) -> Self {
        Self {
            estimate: self.estimate.min(other.estimate),
            term: Term::Least(Arc::new([self, other])),
        }
    }

    /// The steps of a binary search among so many.
    pub fn logarithm(self) -> Self {
        Self { estimate: self.estimate.max(2.0).log2(), term: Term::Logarithm(Arc::new(self)) }
    }

    /// The likely value.
    pub fn estimate(&self) -> f64 {
        self.estimate
    }

    /// The worst case on statistics that are themselves upper limits. May be infinite.
    pub fn bound(&self, limits: &Statistics) -> f64 {
        match &self.term {
            Term::Constant => self.estimate,
            Term::Guess(most) => *most,
            Term::Parameter(parameter) => limits.bound(parameter),
            Term::Sum(parts) => parts[0].bound(limits) + parts[1].bound(limits),
            Term::Least(parts) => parts[0].bound(limits).min(parts[1].bound(limits)),
            Term::Logarithm(of) => of.bound(limits).max(2.0).log2(),
            Term::Product(parts) => {
                let (left, right) = (parts[0].bound(limits), parts[1].bound(limits));
                if left == 0.0 || right == 0.0 { 0.0 } else { left * right }
            }
        }
    }

    fn is_constant(&self, value: f64) -> bool {
        matches!(self.term, Term::Constant) && self.estimate == value
    }
}

impl Add for Cost {
    type Output = Cost;

    fn add(self, other: Cost) -> Cost {
        let estimate = (self.estimate + other.estimate).min(HUGE);
        match (&self.term, &other.term) {
            (Term::Constant, Term::Constant) => Cost::constant(estimate),
            _ if self.is_constant(0.0) => other,
            _ if other.is_constant(0.0) => self,
            _ => Cost { term: Term::Sum(Arc::new([self, other])), estimate },
        }
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Cost) {
        *self = std::mem::replace(self, Cost::constant(0.0)) + other;
    }
}

impl Mul for Cost {
    type Output = Cost;

    fn mul(self, other: Cost) -> Cost {
        let estimate = (self.estimate * other.estimate).min(HUGE);
        match (&self.term, &other.term) {
            (Term::Constant, Term::Constant) => Cost::constant(estimate),
            _ if self.is_constant(1.0) || other.is_constant(0.0) => other,
            _ if other.is_constant(1.0) || self.is_constant(0.0) => self,
            _ => Cost { term: Term::Product(Arc::new([self, other])), estimate },
        }
    }
}

impl Mul<f64> for Cost {
    type Output = Cost;

    fn mul(self, factor: f64) -> Cost {
        self * Cost::constant(factor)
    }
}

impl std::iter::Sum for Cost {
    /// Adds in pairs, so that the formula of a long sum is not deep.
    fn sum<I: Iterator<Item = Cost>>(terms: I) -> Cost {
        let mut level: Vec<Cost> = terms.collect();
        while level.len() > 1 {
            level =
                level.chunks(2).filter_map(|pair| pair.iter().cloned().reduce(Add::add)).collect();
        }
        level.pop().unwrap_or(Cost::constant(0.0))
    }
}

impl std::iter::Product for Cost {
    fn product<I: Iterator<Item = Cost>>(factors: I) -> Cost {
        factors.fold(Cost::constant(1.0), Mul::mul)
    }
}
