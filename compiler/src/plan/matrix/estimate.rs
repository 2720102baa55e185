//! The sides and sizes of the matrices in a system.

use super::{Equations, Joint, Link, Term};
use crate::cost::{Cost, Parameter, Statistics};
use crate::ir::RelId;

/// An axis with few gaps keeps them, so it can be this much longer than its values are many.
const GAPS: f64 = 8.0 / 7.0;

/// Equations with the statistics of their relations.
pub(super) struct Sizes<'a> {
    pub(super) equations: &'a Equations,
    pub(super) stats: &'a Statistics,
    /// The length of each axis. Even the estimate is an upper limit, as memory depends on it.
    sides: Vec<Cost>,
}

impl<'a> Sizes<'a> {
    pub(super) fn new(equations: &'a Equations, stats: &'a Statistics) -> Self {
        let mut sources: Vec<(usize, (RelId, usize))> = Vec::new();
        for unknown in &equations.unknowns {
            sources.extend(
                (0..2).map(|column: usize| (unknown.axes[column], (unknown.relation, column))),
            );
        }
        for term in &equations.terms {
            for (place, joint) in term.joints.iter().enumerate() {
                sources.extend(
                    term.sources(place)
                        .into_iter()
                        .map(|column: (RelId, usize)| (joint.axis, column)),
                );
            }
        }
        sources.sort_unstable();
        sources.dedup();
        type Source = (usize, (RelId, usize));
        let side = |of_axis: &[Source]| -> Cost {
            let values = |&(_, (relation, column)): &Source| -> f64 {
                stats[relation].columns[column].distinct
            };
            let (relation, column): (RelId, usize) = of_axis[0].1;
            let used: f64 = of_axis.iter().map(values).sum::<f64>() * GAPS;
            let domain: f64 = stats[relation].columns[column].domain;
            Cost::estimated(Parameter::Domain(relation, column), domain.min(used))
        };
        let sides: Vec<Cost> =
            sources.chunk_by(|a: &Source, b: &Source| a.0 == b.0).map(side).collect();
        Self { equations, stats, sides }
    }

    /// The length of an axis.
    pub(super) fn side(&self, axis: usize) -> Cost {
        self.sides[axis].clone()
    }

    /// The entries that a matrix on two axes has room for.
    pub(super) fn cells(&self, [down, across]: [usize; 2]) -> Cost {
        self.side(down) * self.side(across)
    }

    /// The entries of a link. An unknown is taken to grow well past its present size.
    pub(super) fn entries(&self, link: Link) -> Cost {
        let size: Cost = Cost::of(Parameter::Size(link.relation), self.stats);
        let Some(unknown) = self.equations.unknown(link.relation) else { return size };
        let cells: Cost = self.cells(unknown.axes);
        let share: f64 = (4.0 * size.estimate() / cells.estimate().max(1.0)).clamp(1.0 / 16.0, 1.0);
        cells * Cost::guess(share, 1.0)
    }

    /// The likely number of values that a joint takes, if its term reads finished relations.
    pub(super) fn values(&self, term: &Term, joint: usize) -> f64 {
        let columns = term.sources(joint).into_iter().chain(term.joints[joint].required());
        columns.map(|column: (RelId, usize)| self.distinct(column)).fold(f64::INFINITY, f64::min)
    }

    fn distinct(&self, (relation, column): (RelId, usize)) -> f64 {
        self.stats[relation].columns[column].distinct
    }

    /// The likely entries in the product of a term's first 0, 1, 2, ... links, with their filters.
    pub(super) fn prefixes(&self, term: &Term) -> Vec<f64> {
        let mut sizes: Vec<f64> = vec![self.values(term, 0)];
        for (place, link) in term.links.iter().enumerate() {
            let [down, across]: [f64; 2] =
                link.columns().map(|column: usize| self.distinct((link.relation, column)).max(1.0));
            let passing: f64 = self.share(&term.joints[place + 1], across);
            let joined: f64 = sizes[place] * self.stats[link.relation].size / down * passing;
            sizes.push(joined.min(sizes[0] * across * passing));
        }
        sizes
    }

    /// The share of so many values that pass a joint's filters.
    fn share(&self, joint: &Joint, values: f64) -> f64 {
        joint
            .required()
            .map(|column: (RelId, usize)| self.distinct(column) / values)
            .fold(1.0, f64::min)
    }
}
