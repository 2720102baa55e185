//! The sides and sizes of the matrices in a system. With slices, those of a typical one.

use fixplan_values::equations::Column;

use super::{Equations, Filter, Joint, Link, Term, Unknown};
use crate::cost::{ColumnStatistics, Cost, Parameter, Statistics};
use crate::ir::RelId;

/// An axis with few gaps keeps them, so it can be this much longer than its values are many.
pub(super) const GAPS: f64 = 4.0 / 3.0;

/// Equations with the statistics of their relations.
pub(super) struct Sizes<'a> {
    pub(super) equations: &'a Equations,
    pub(super) stats: &'a Statistics,
    /// How often the equations are solved.
    pub(super) slices: f64,
    /// The likely length of each axis.
    pub(super) sides: Vec<f64>,
    /// How many times less often two matrices meet on each axis than if both used all of it.
    pub(super) spreads: Vec<f64>,
    /// A limit on its length in any slice, for memory depends on that.
    pub(super) longest: Vec<f64>,
}

impl<'a> Sizes<'a> {
    pub(super) fn new(equations: &'a Equations, stats: &'a Statistics) -> Self {
        let mut sizes = Self {
            equations,
            stats,
            slices: 1.0,
            sides: Vec::new(),
            spreads: Vec::new(),
            longest: Vec::new(),
        };
        let slices = |unknown: &Unknown| sizes.slices_of(unknown.relation);
        let mut count = equations.unknowns.iter().map(slices).fold(1.0, f64::max);
        // Before the seed rules have run, the finished relations stand in for them.
        if equations.unknowns.iter().all(|unknown| stats[unknown.relation].size == 0.0) {
            let all = equations.slices.iter().map(|slice| sizes.slices_of(slice.relation));
            count = all.fold(1.0, f64::max);
        }
        sizes.slices = count;
        let sources = sizes.sources();
        for of_axis in sources.chunk_by(|a, b| a.0 == b.0) {
            let (mut likely, mut most, mut domain): (f64, f64, f64) = (0.0, 0.0, 1.0);
            for &(_, (relation, column)) in of_axis {
                let of: &ColumnStatistics = &stats[relation].columns[column];
                likely += sizes.distinct((relation, column));
                (most, domain) = (most + of.distinct, domain.max(of.domain));
            }
            sizes.sides.push(likely.clamp(1.0, domain));
            sizes.longest.push((most * GAPS).clamp(1.0, domain));
        }
        let mut holders = vec![Vec::new(); sizes.sides.len()];
        for term in &equations.terms {
            for (place, joint) in term.joints.iter().enumerate() {
                holders[joint.axis].extend(term.holders(place));
            }
        }
        let spread = |(holders, &side): (Vec<Column>, &f64)| {
            let widest = holders.iter().map(|&column| sizes.distinct(column));
            let widest = widest.fold(side, f64::max);
            (sizes.universe(holders) / widest).max(1.0)
        };
        sizes.spreads = holders.into_iter().zip(&sizes.sides).map(spread).collect();
        sizes
    }

    /// The values in some columns together, if they overlap no more than their domain forces.
    pub(super) fn universe(&self, mut columns: Vec<Column>) -> f64 {
        columns.sort_unstable();
        columns.dedup();
        let domain = |&(relation, column): &Column| self.stats[relation].columns[column].domain;
        let values: f64 = columns.iter().map(|&column| self.distinct(column)).sum();
        values.min(columns.iter().map(domain).fold(0.0, f64::max))
    }

    /// The columns that give each axis its values, in the order of the axes. As in the kernels,
    /// a joint that meets no unknown brings only the values of its narrowest holder.
    fn sources(&self) -> Vec<(usize, Column)> {
        let mut sources = Vec::new();
        for &Unknown { relation, columns, axes } in &self.equations.unknowns {
            sources.extend((0..2).map(|end| (axes[end], (relation, columns[end]))));
        }
        let is_unknown = |(relation, _): Column| self.equations.place_of(relation).is_some();
        let values = |(relation, column): Column| self.stats[relation].columns[column].distinct;
        for term in &self.equations.terms {
            for (place, joint) in term.joints.iter().enumerate() {
                if !term.holders(place).any(is_unknown) {
                    let narrowest =
                        (term.holders(place)).min_by(|&a, &b| values(a).total_cmp(&values(b)));
                    sources.extend(narrowest.map(|column| (joint.axis, column)));
                }
            }
        }
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    fn slices_of(&self, relation: RelId) -> f64 {
        self.equations.slice_of(relation).map_or(1.0, |slice| {
            let columns: Vec<usize> = slice.columns.iter().flatten().copied().collect();
            self.stats[relation].combinations(&columns).max(1.0)
        })
    }

    /// The most ids in the domain of a variable.
    pub(super) fn widest_domain(&self) -> f64 {
        let joints = |term: &'a Term| (0..term.joints.len()).flat_map(|at| term.holders(at));
        (self.equations.terms.iter().flat_map(joints))
            .map(|(relation, column)| self.stats[relation].columns[column].domain)
            .fold(1.0, f64::max)
    }

    /// The tuples of a relation.
    pub(super) fn size(&self, relation: RelId) -> f64 {
        self.stats[relation].size / self.slices_of(relation)
    }

    /// The values in a column.
    pub(super) fn distinct(&self, (relation, column): Column) -> f64 {
        self.stats[relation].columns[column].distinct.min(self.size(relation))
    }

    /// The entries that a matrix on two axes has room for.
    pub(super) fn cells(&self, [down, across]: [usize; 2]) -> f64 {
        self.sides[down] * self.sides[across]
    }

    /// The entries that a link now has on two axes.
    pub(super) fn entries(&self, link: Link, axes: [usize; 2]) -> f64 {
        let kept = |end: usize| {
            let values = self.distinct((link.relation, link.columns[end]));
            (self.sides[axes[end]] / values.max(1.0)).min(1.0)
        };
        let held = (self.size(link.relation) * kept(0) * kept(1)).min(self.cells(axes));
        if link.negated { self.cells(axes) - held } else { held }
    }

    /// The values that pass a joint's filters.
    pub(super) fn passing(&self, joint: &Joint) -> f64 {
        let side = self.sides[joint.axis];
        let passing = |filter: &Filter| {
            let listed = self.distinct((filter.relation, filter.column));
            if filter.negated { (side - listed).max(side / 2.0) } else { listed }
        };
        joint.filters.iter().map(passing).fold(side, f64::min)
    }

    /// The values that a joint takes, if its term reads finished relations.
    pub(super) fn values(&self, term: &Term, joint: usize) -> f64 {
        term.holders(joint).map(|column| self.distinct(column)).fold(f64::MAX, f64::min)
    }

    /// A limit on the tuples of all unknowns.
    pub(super) fn most_tuples(&self) -> Cost {
        self.equations.unknowns.iter().map(|unknown| tuples(unknown.relation)).sum()
    }

    /// A count of steps that is probably `likely`, and in one slice never above `most`.
    pub(super) fn steps(&self, likely: f64, most: Cost) -> Cost {
        let most = if self.equations.is_sliced() { most * self.most_tuples() } else { most };
        let share = (likely * self.slices).max(1.0) / most.estimate().max(1.0);
        most * Cost::guess(share, 1.0)
    }
}

/// `#p` as a part of a limit: see [`Sizes::steps`].
pub(super) fn tuples(relation: RelId) -> Cost {
    Cost::estimated(Parameter::Size(relation), 1.0)
}

/// `#p.i` likewise.
pub(super) fn values((relation, column): Column) -> Cost {
    Cost::estimated(Parameter::Values { relation, columns: vec![column], given: Vec::new() }, 1.0)
}
