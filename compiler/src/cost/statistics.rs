//! What is known or expected of each relation.

use fixplan_values::order::Order;

use super::Parameter;
use crate::ir::RelId;

/// Statistics by relation id: measured for finished relations, and forecast for the rest.
#[derive(Clone, Debug, Default)]
pub struct Statistics {
    /// One for each relation of the program.
    pub relations: Vec<RelationStatistics>,
}

/// Statistics of one relation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RelationStatistics {
    /// The number of tuples.
    pub size: f64,
    /// One for each column.
    pub columns: Vec<ColumnStatistics>,
    /// The layouts that are stored, the primary one first. None, if it is not stored yet.
    pub layouts: Vec<LayoutStatistics>,
    /// The layouts that are not stored but have been sampled.
    pub sampled: Vec<LayoutStatistics>,
    /// The orders that it has a sorted index in.
    pub orders: Vec<Order>,
    /// How many tuples a round adds at present: 0 once it is finished.
    pub growth: f64,
}

/// Statistics of one column.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ColumnStatistics {
    /// The number of different values.
    pub distinct: f64,
    /// A limit on the tuples that share one value.
    pub most: f64,
    /// The number of ids in the column's domain: the side of its matrix.
    pub domain: f64,
    /// How much more frequent the value of a random tuple is than a random value. 1 or less if all
    /// are alike.
    pub skew: f64,
}

/// One stored arrangement of a relation: rows of one column, keyed by the others.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LayoutStatistics {
    /// The column whose values make up the rows.
    pub set_column: usize,
    /// The number of rows.
    pub keys: f64,
    /// Their total length, in words of up to 32 values.
    pub words: f64,
    /// The parts of the key that have an index, as places in the key.
    pub groups: Vec<Vec<usize>>,
}

impl std::ops::Index<RelId> for Statistics {
    type Output = RelationStatistics;

    fn index(&self, relation: RelId) -> &RelationStatistics {
        &self.relations[relation]
    }
}

impl Statistics {
    /// A parameter's average value.
    pub fn estimate(&self, parameter: &Parameter) -> f64 {
        match parameter {
            Parameter::Size(relation) => self[*relation].size,
            Parameter::Values { relation, columns, given } => {
                self[*relation].fan_out(columns, given)
            }
            Parameter::Domain(relation, column) => self[*relation].columns[*column].domain,
        }
    }

    /// A limit on a parameter's value, if these statistics are exact or limits themselves.
    pub fn bound(&self, parameter: &Parameter) -> f64 {
        let Parameter::Values { relation, columns, given } = parameter else {
            return self.estimate(parameter);
        };
        let of = &self[*relation];
        let combinations: f64 = columns.iter().map(|&column| of.columns[column].distinct).product();
        given
            .iter()
            .map(|&column| of.columns[column].most)
            .fold(of.size.min(combinations), f64::min)
    }
}

impl RelationStatistics {
    /// The stored layout with this set column.
    pub fn layout(&self, set_column: usize) -> Option<&LayoutStatistics> {
        self.layouts.iter().find(|layout| layout.set_column == set_column)
    }

    /// How many different combinations some distinct columns probably take.
    pub fn combinations(&self, columns: &[usize]) -> f64 {
        if columns.len() == self.columns.len() {
            return self.size;
        }
        let covering = self
            .layouts
            .iter()
            .chain(&self.sampled)
            .filter(|layout| !columns.contains(&layout.set_column));
        let limit = covering.map(|layout| layout.keys).fold(self.size, f64::min);
        columns.iter().map(|&column| self.columns[column].distinct).product::<f64>().min(limit)
    }

    /// The average number of combinations of `columns` for a value of `given` that occurs.
    pub fn fan_out(&self, columns: &[usize], given: &[usize]) -> f64 {
        self.combinations(&[given, columns].concat()) / self.combinations(given).max(1.0)
    }
}
