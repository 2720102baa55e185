//! Plans for a typical round of a stratum, forecast or measured.

use super::{JoinPlan, Request, plan};
use crate::check::Stratum;
use crate::cost::{Cost, LayoutStatistics, RelationStatistics, Statistics};
use crate::ir::{Program, RelId, Rule};
use crate::plan::walk::Walk;
use crate::plan::{DeltaRule, Domains};
use crate::prices::joins as prices;

/// Forecasts of recursions run to full domains, which says little about their plans. A typical
/// round sees relations at most this many times as large as the largest input, and there are this
/// many rounds.
const GROWTH: f64 = 20.0;

/// A stratum, with its relations as they are in the middle of its run.
pub struct TypicalRound<'a> {
    program: &'a Program,
    pub(super) stratum: &'a Stratum,
    domains: &'a Domains,
    pub(super) statistics: Statistics,
    /// The new tuples of each of the stratum's relations.
    deltas: Vec<RelationStatistics>,
    /// The sizes of those relations at the end, as far as can be told.
    final_sizes: Vec<f64>,
    /// The layouts that they really have.
    stored: Vec<Vec<LayoutStatistics>>,
    rounds: f64,
    /// What finds the loops of a delta rule.
    pub(crate) planner: fn(Request) -> JoinPlan,
}

impl<'a> TypicalRound<'a> {
    /// The round that a forecast suggests, with the last column of each relation as its row, and
    /// the forecast firings of the stratum.
    pub fn forecast(
        program: &'a Program,
        stratum: &'a Stratum,
        before: &Statistics,
        domains: &'a Domains,
    ) -> (Self, f64) {
        let mut statistics = before.clone();
        let firings: f64 = statistics.forecast(program, stratum).iter().map(Cost::estimate).sum();
        let final_sizes: Vec<f64> =
            stratum.relations.iter().map(|&relation| statistics[relation].size).collect();
        let most = if stratum.recursive {
            largest_input(program, stratum, before) * GROWTH
        } else {
            f64::INFINITY
        };
        let mut deltas = Vec::new();
        for &relation in &stratum.relations {
            let of = &mut statistics.relations[relation];
            let size = of.size.min(most);
            deltas.push(part_of(of, (size / GROWTH).ceil()));
            *of = RelationStatistics {
                growth: if stratum.recursive { size / GROWTH } else { 0.0 },
                ..part_of(of, size)
            };
        }
        (
            Self {
                program,
                stratum,
                domains,
                statistics,
                deltas,
                final_sizes,
                stored: vec![Vec::new(); stratum.relations.len()],
                rounds: GROWTH,
                planner: plan,
            },
            firings,
        )
    }

    /// A round that has been measured, after `rounds` others. The stratum's relations and their
    /// `deltas` need a sample of every layout.
    pub fn measured(
        program: &'a Program,
        stratum: &'a Stratum,
        statistics: Statistics,
        deltas: Vec<RelationStatistics>,
        domains: &'a Domains,
        rounds: f64,
    ) -> Self {
        let final_sizes: Vec<f64> =
            stratum.relations.iter().map(|&relation| statistics[relation].size).collect();
        let stored: Vec<Vec<LayoutStatistics>> = stratum
            .relations
            .iter()
            .map(|&relation| statistics[relation].layouts.clone())
            .collect();
        Self {
            program,
            stratum,
            domains,
            statistics,
            deltas,
            final_sizes,
            stored,
            rounds,
            planner: plan,
        }
    }

    /// Changes the primary layout of the relation at a place in the stratum, and returns the time
    /// to move the tuples that it really has and to store those to come.
    pub fn lay_out(&mut self, place: usize, column: usize) -> f64 {
        let (of, delta) = (
            &mut self.statistics.relations[self.stratum.relations[place]],
            &mut self.deltas[place],
        );
        delta.layouts = vec![delta.sampled[column].clone()];
        of.layouts.clone_from(&self.stored[place]);
        let must_move = !of.layouts.is_empty() && of.layout(column).is_none();
        if of.layout(column).is_none() {
            of.layouts.push(of.sampled[column].clone());
        }
        of.layouts.sort_by_key(|layout| layout.set_column != column);
        let width = of.columns.len().max(1) - 1;
        prices::store(&delta.layouts[0], &of.layouts[0], width) * self.rounds
            + if must_move { of.size * prices::rearrange(of.columns.len()) } else { 0.0 }
    }

    /// The walk that would run in place of a delta rule's loops.
    pub fn walk(&self, delta_rule: DeltaRule) -> Option<Walk> {
        Walk::of(self.program, self.stratum, delta_rule).filter(|walk| walk.suits(&self.statistics))
    }

    /// The plan of a delta rule.
    pub fn plan(&self, delta_rule: DeltaRule) -> JoinPlan {
        (self.planner)(Request {
            rule: &self.program.rules[delta_rule.rule],
            delta: delta_rule.delta.map(|(literal, relation)| {
                (literal, &self.deltas[self.stratum.place_of(relation)])
            }),
            statistics: &self.statistics,
            domains: self.domains,
            runs: if delta_rule.delta.is_some() { self.rounds } else { 1.0 },
        })
    }

    /// Whether a delta rule would run in this round, and mentions a relation.
    pub(super) fn involves(&self, delta_rule: DeltaRule, relation: RelId) -> bool {
        let has_new = delta_rule
            .delta
            .is_none_or(|(_, new)| self.deltas[self.stratum.place_of(new)].size > 0.0);
        has_new && self.program.rules[delta_rule.rule].atoms().any(|atom| atom.relation == relation)
    }

    /// The time of a delta rule's typical rounds, all together.
    pub(super) fn typical_total(&self, delta_rule: DeltaRule) -> Cost {
        if let Some(walk) = self.walk(delta_rule) {
            let new = &self.deltas[self.stratum.place_of(walk.relation)];
            return Cost::constant(walk.time(new, &self.statistics) * self.rounds);
        }
        let plan = self.plan(delta_rule);
        plan.time * if delta_rule.delta.is_some() { self.rounds } else { 1.0 } + plan.setup
    }

    /// That time, scaled up to the final size of the relation that drives the delta rule.
    pub fn total(&self, delta_rule: DeltaRule) -> Cost {
        let scale = |(_, relation): (usize, RelId)| {
            self.final_sizes[self.stratum.place_of(relation)]
                / self.statistics[relation].size.max(1.0)
        };
        self.typical_total(delta_rule) * delta_rule.delta.map_or(1.0, scale)
    }
}

/// The time of a rule on relations as large as forecast, with the better of its head's first and
/// last column as the row. That includes storing what it derives.
pub(crate) fn time_in_one_run(
    rule: &Rule,
    forecast: &Statistics,
    domains: &Domains,
    plan: fn(Request) -> JoinPlan,
) -> f64 {
    let mut statistics =
        Statistics { relations: vec![RelationStatistics::default(); forecast.relations.len()] };
    for of in rule.atoms().map(|atom| atom.relation) {
        statistics.relations[of] = if forecast[of].layouts.is_empty() || of == rule.head.relation {
            part_of(&forecast[of], forecast[of].size)
        } else {
            forecast[of].clone()
        };
    }
    let time_by = |set_column: usize| {
        let head = &mut statistics.relations[rule.head.relation];
        head.layouts = vec![head.sampled[set_column].clone()];
        let storing = head.layouts[0].words * prices::STORE_WORD;
        let plan = plan(Request { rule, delta: None, statistics: &statistics, domains, runs: 1.0 });
        plan.time.estimate() + plan.setup.estimate() + storing
    };
    let last = rule.head.args.len().max(1) - 1;
    (0..=last).step_by(last.max(1)).map(time_by).fold(f64::INFINITY, f64::min)
}

/// The size of the largest relation that a stratum's rules mention.
pub(super) fn largest_input(program: &Program, stratum: &Stratum, statistics: &Statistics) -> f64 {
    let atoms = stratum.rules.iter().flat_map(|&rule| program.rules[rule].atoms());
    atoms.map(|atom| statistics[atom.relation].size).fold(1.0, f64::max)
}

/// Statistics for `size` of a relation's tuples, with a guess at every layout and the last stored.
fn part_of(of: &RelationStatistics, size: f64) -> RelationStatistics {
    let mut part =
        RelationStatistics { size, columns: of.columns.clone(), ..RelationStatistics::default() };
    part.columns.iter_mut().for_each(|column| column.distinct = column.distinct.min(size));
    let guess = |set_column: usize| {
        // Where keys could outnumber the tuples, a row is still likely to hold a few.
        let keys = prices::shape(&part, set_column).0.min((size / 4.0).max(1.0));
        let words = part
            .columns
            .get(set_column)
            .map_or(1.0, |column| prices::words(size / keys.max(1.0), column.domain));
        LayoutStatistics { set_column, keys, words: keys * words, groups: Vec::new() }
    };
    part.sampled = (0..part.columns.len().max(1)).map(guess).collect();
    part.layouts = part.sampled.last().cloned().into_iter().collect();
    part
}
