//! Plans for a typical round of a stratum that has not started.

use super::{JoinPlan, Request, plan, prices};
use crate::check::Stratum;
use crate::cost::{ColumnStatistics, Cost, LayoutStatistics, RelationStatistics, Statistics};
use crate::ir::{Atom, Program, RelId};
use crate::plan::{Domains, Variant};

/// Forecasts of recursions run to full domains, which says little about their plans. A typical
/// round sees relations at most this many times as large as the largest input, and there are this
/// many rounds.
const GROWTH: f64 = 20.0;

/// A stratum, with its relations as they will be in the middle of its run.
pub struct TypicalRound<'a> {
    program: &'a Program,
    stratum: &'a Stratum,
    domains: &'a Domains,
    statistics: Statistics,
    /// The forecast sizes of its relations at the end.
    final_sizes: Vec<f64>,
    /// The forecast firings of all its rules.
    pub(super) firings: f64,
}

impl<'a> TypicalRound<'a> {
    /// Starts with the last column of each relation as its row.
    pub fn new(
        program: &'a Program,
        stratum: &'a Stratum,
        before: &Statistics,
        domains: &'a Domains,
    ) -> Self {
        let mut statistics: Statistics = before.clone();
        let firings: f64 = statistics.forecast(program, stratum).iter().map(Cost::estimate).sum();
        let final_sizes: Vec<f64> =
            stratum.relations.iter().map(|&relation: &RelId| statistics[relation].size).collect();
        let most: f64 = if stratum.recursive {
            largest_input(program, stratum, before) * GROWTH
        } else {
            f64::INFINITY
        };
        for &relation in &stratum.relations {
            let of: &RelationStatistics = &statistics[relation];
            statistics.relations[relation] =
                stored(of, of.size.min(most), of.columns.len().max(1) - 1);
        }
        Self { program, stratum, domains, statistics, final_sizes, firings }
    }

    /// Changes the layout of one of the stratum's relations.
    pub fn set_row_column(&mut self, relation: RelId, column: usize) {
        let of: &RelationStatistics = &self.statistics[relation];
        self.statistics.relations[relation] = stored(of, of.size, column);
    }

    /// The plan of a variant.
    pub fn plan(&self, variant: Variant) -> JoinPlan {
        let new: Option<(usize, RelationStatistics)> =
            variant.delta.map(|(literal, relation): (usize, RelId)| {
                let of: &RelationStatistics = &self.statistics[relation];
                (literal, stored(of, (of.size / GROWTH).ceil(), of.layouts[0].row_column))
            });
        plan(Request {
            rule: &self.program.rules[variant.rule],
            delta: new.as_ref().map(|(literal, new): &(usize, RelationStatistics)| (*literal, new)),
            statistics: &self.statistics,
            domains: self.domains,
            growing: &self.stratum.relations,
            runs: if new.is_some() { GROWTH } else { 1.0 },
        })
    }

    /// The time of a variant's typical rounds, all together.
    pub fn typical_total(variant: Variant, plan: &JoinPlan) -> Cost {
        plan.time.clone() * if variant.delta.is_some() { GROWTH } else { 1.0 } + plan.setup.clone()
    }

    /// That time, scaled up to the forecast size of the relation that drives the variant.
    pub fn total(&self, variant: Variant, plan: &JoinPlan) -> Cost {
        let driver = self.stratum.relations.iter().zip(&self.final_sizes).find(
            |&(&relation, _): &(&RelId, &f64)| {
                variant.delta.is_some_and(|(_, new): (usize, RelId)| new == relation)
            },
        );
        Self::typical_total(variant, plan)
            * driver.map_or(1.0, |(&relation, size): (&RelId, &f64)| {
                size / self.statistics[relation].size.max(1.0)
            })
    }
}

/// The size of the largest relation that a stratum's rules mention.
pub(super) fn largest_input(program: &Program, stratum: &Stratum, statistics: &Statistics) -> f64 {
    let atoms = stratum.rules.iter().flat_map(|&rule: &usize| program.rules[rule].atoms());
    atoms.map(|atom: &Atom| statistics[atom.relation].size).fold(1.0, f64::max)
}

/// Statistics for `size` of a relation's tuples, stored with this row column.
fn stored(of: &RelationStatistics, size: f64, row_column: usize) -> RelationStatistics {
    let mut part: RelationStatistics =
        RelationStatistics { size, columns: of.columns.clone(), layouts: Vec::new() };
    part.columns
        .iter_mut()
        .for_each(|column: &mut ColumnStatistics| column.distinct = column.distinct.min(size));
    // Where keys could outnumber the tuples, a row is still likely to hold a few.
    let keys: f64 = prices::shape(&part, row_column).0.min((size / 4.0).max(1.0));
    let words: f64 = part.columns.get(row_column).map_or(1.0, |column: &ColumnStatistics| {
        prices::words(size / keys.max(1.0), column.domain)
    });
    part.layouts.push(LayoutStatistics {
        row_column,
        keys,
        words: keys * words,
        groups: Vec::new(),
    });
    part
}
