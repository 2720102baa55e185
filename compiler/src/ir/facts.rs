//! The facts that a program writes for one relation.

use std::sync::Arc;

use super::Constant;

/// Rows of one length, end to end. Copies of a program share them.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    constants: Arc<Vec<Constant>>,
    len: usize,
}

impl Facts {
    /// About what a row, and each of its values, takes in a program and its copies.
    pub const BYTES: usize = 48;

    /// The number of rows, with repeats.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The rows, in order.
    pub fn iter(&self) -> impl Iterator<Item = &[Constant]> {
        let arity = self.constants.len() / self.len.max(1);
        (0..self.len).map(move |row| &self.constants[row * arity..][..arity])
    }

    /// Adds a row as long as the others.
    pub fn push(&mut self, row: impl IntoIterator<Item = Constant>) {
        Arc::make_mut(&mut self.constants).extend(row);
        self.len += 1;
    }
}

impl<Row: IntoIterator<Item = Constant>> FromIterator<Row> for Facts {
    fn from_iter<Rows: IntoIterator<Item = Row>>(rows: Rows) -> Self {
        let mut facts = Self::default();
        rows.into_iter().for_each(|row| facts.push(row));
        facts
    }
}
