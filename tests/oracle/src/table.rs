//! A set of rows that can list those with a given value in a given column.

use std::collections::{BTreeSet, HashMap, HashSet};

use fixplan_compiler::ir::Constant;

use crate::Row;

/// The rows of one relation.
#[derive(Default)]
pub struct Table {
    seen: HashSet<Row>,
    rows: Vec<Row>,
    holding: HashMap<(usize, Constant), Vec<Row>>,
}

impl Table {
    /// Adds rows, and tells whether any was new.
    pub fn extend(&mut self, rows: Vec<Row>) -> bool {
        let before = self.rows.len();
        for row in rows {
            if self.seen.insert(row.clone()) {
                for cell in row.iter().cloned().enumerate() {
                    self.holding.entry(cell).or_default().push(row.clone());
                }
                self.rows.push(row);
            }
        }
        self.rows.len() > before
    }

    /// At least the rows that agree with `pattern`, where `None` stands for any value.
    pub fn candidates(&self, pattern: impl Iterator<Item = Option<Constant>>) -> &[Row] {
        pattern
            .enumerate()
            .filter_map(|(column, value)| Some((column, value?)))
            .map(|cell| self.holding.get(&cell).map_or(&[][..], Vec::as_slice))
            .min_by_key(|rows| rows.len())
            .unwrap_or(&self.rows)
    }

    /// A table of these rows.
    pub fn of(rows: impl IntoIterator<Item = Row>) -> Self {
        let mut table = Self::default();
        table.extend(rows.into_iter().collect());
        table
    }

    /// A copy of all rows.
    pub fn rows(&self) -> BTreeSet<Row> {
        self.rows.iter().cloned().collect()
    }

    /// All rows.
    pub fn into_rows(self) -> BTreeSet<Row> {
        self.rows.into_iter().collect()
    }
}
