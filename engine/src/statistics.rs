//! Measures stored relations for the planner.

use fixplan_compiler::cost::{ColumnStatistics, LayoutStatistics, RelationStatistics, Statistics};
use fixplan_compiler::ir::{Program, RelId};
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::store::{Profile, Relation, Table};

use super::data::Data;

/// Statistics of every relation. Only `exact` ones have tight limits, at a cost for each tuple.
pub fn of_all(data: &Data, exact: bool) -> Statistics {
    let measure = |(id, relation): (usize, &Relation)| {
        let profile = if exact { relation.exact_profile() } else { relation.profile() };
        described(data, RelId::new(id), &profile)
    };
    Statistics { relations: data.relations.par_iter().enumerate().map(measure).collect() }
}

/// Adds the relations that rewrites made, and brings the domains' sizes up to date.
pub fn extend_schema(statistics: &mut Statistics, program: &Program, data: &Data) {
    statistics.extend_schema(program);
    for (relation, of) in RelId::enumerate(&mut statistics.relations) {
        set_domains(of, data, relation);
    }
}

/// Statistics that follow relations as they grow. A relation's columns are counted again only
/// when it has grown by half, so that measuring costs no more than deriving did.
#[derive(Clone, Default)]
pub(super) struct Measured {
    pub(super) statistics: Statistics,
    /// Each relation's size when its columns were last counted.
    counted_at: Vec<f64>,
}

impl Measured {
    pub(super) fn new(statistics: Statistics) -> Self {
        Self { counted_at: statistics.relations.iter().map(|of| of.size).collect(), statistics }
    }

    /// Starts over with a relation whose tuples were replaced.
    pub(super) fn recount(&mut self, data: &Data, relation: RelId) {
        let stored = &data.relations[relation];
        self.statistics.relations[relation] = described(data, relation, &stored.profile());
        self.counted_at[relation] = stored.len() as f64;
    }

    /// Starts over with a relation that has lost half of its tuples.
    pub(super) fn note_loss(&mut self, data: &Data, relation: RelId) {
        if 2.0 * (data.relations[relation].len() as f64) < self.counted_at[relation] {
            self.recount(data, relation);
        }
    }

    pub(super) fn refresh(&mut self, data: &Data, relation: RelId) {
        let (stored, of) = (&data.relations[relation], &mut self.statistics.relations[relation]);
        of.size = stored.len() as f64;
        if of.size > self.counted_at[relation] * 1.5 {
            self.counted_at[relation] = of.size;
            *of = RelationStatistics {
                growth: of.growth,
                ..described(data, relation, &stored.profile())
            };
        } else {
            (of.layouts, of.orders) = (layouts(stored), stored.orders().cloned().collect());
            set_domains(of, data, relation);
        }
    }

    /// Statistics of the tuples that a round added to a relation, without a pass over them.
    pub(super) fn of_delta(&self, relation: RelId, delta: &Relation) -> RelationStatistics {
        let mut of = RelationStatistics {
            size: delta.len() as f64,
            columns: self.statistics[relation].columns.clone(),
            layouts: layouts(delta),
            ..RelationStatistics::default()
        };
        // Other layouts are gone by the next round.
        of.layouts.truncate(1);
        of.layouts[0].groups.clear();
        let keys = delta.primary().len() as f64;
        // Keys of several ids that arrive together tend to share some of them.
        let share = match self.statistics[relation].layouts.first() {
            Some(all) if of.columns.len() > 2 => (keys / all.keys.max(keys).max(1.0)).sqrt(),
            _ => 1.0,
        };
        for (place, column) in of.columns.iter_mut().enumerate() {
            column.distinct = if place == delta.set_column() {
                column.distinct.min(of.size)
            } else {
                (column.distinct * share).ceil().min(keys)
            };
        }
        of
    }
}

/// Every layout of a relation, measured or sampled.
pub(super) fn all_layouts(stored: &Relation) -> Vec<LayoutStatistics> {
    let layout = |set_column: usize| {
        let (keys, words) = stored.shape(set_column);
        LayoutStatistics { set_column, keys, words, groups: Vec::new() }
    };
    (0..stored.columns()).map(layout).collect()
}

fn described(data: &Data, relation: RelId, profile: &[Profile]) -> RelationStatistics {
    let stored = &data.relations[relation];
    let column = |profile: &Profile| ColumnStatistics {
        distinct: profile.distinct as f64,
        most: profile.most as f64,
        domain: 0.0,
        skew: profile.skew,
    };
    let columns: Vec<ColumnStatistics> =
        profile.iter().take(data.columns.of(relation).len()).map(column).collect();
    let mut of = RelationStatistics {
        size: stored.len() as f64,
        columns,
        layouts: layouts(stored),
        orders: stored.orders().cloned().collect(),
        ..RelationStatistics::default()
    };
    set_domains(&mut of, data, relation);
    of
}

fn set_domains(of: &mut RelationStatistics, data: &Data, relation: RelId) {
    for (column, &domain) in of.columns.iter_mut().zip(data.columns.of(relation)) {
        column.domain = data.domains[domain].dictionary.len() as f64;
    }
}

fn layouts(stored: &Relation) -> Vec<LayoutStatistics> {
    let layout = |(set_column, table): (usize, &Table)| {
        let groups = stored.groups().filter(|&(column, _)| column == set_column);
        LayoutStatistics {
            set_column,
            keys: table.len() as f64,
            words: table.words() as f64,
            groups: groups.map(|(_, places)| places.to_vec()).collect(),
        }
    };
    stored.tables().map(layout).collect()
}
