//! Rows to insert and to remove in one update.

use super::IntoRow;
use crate::Value;
use crate::engine::Action;

/// Rows to insert and to remove together: see [`Database::update`](crate::Database::update).
///
/// ```
/// let mut batch = fixplan::Batch::new();
/// batch.remove("lives", [("Ada", "London")]).insert("lives", [("Ada", "Turin")]);
///
/// let mut db = fixplan::Database::new();
/// db.insert("lives", [("Ada", "London")])?;
/// db.update(&batch)?;
/// assert_eq!(db.query("lives(_, city)")?.to_string(), "Turin\n");
/// # Ok::<(), fixplan::Error>(())
/// ```
///
/// Its calls take effect in order, so the last one that names a row decides. Rows are checked when
/// the batch is applied.
#[derive(Clone, Debug, Default)]
pub struct Batch {
    pub(super) parts: Vec<Part>,
}

/// The rows of one or more calls in a row that do the same to one relation.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub(super) relation: String,
    pub(super) action: Action,
    /// Row after row.
    values: Vec<Value>,
    /// Where each row ends.
    ends: Vec<usize>,
}

impl Batch {
    /// A batch that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds rows to a relation, as [`Database::insert`](crate::Database::insert) does.
    pub fn insert<R: IntoRow>(
        &mut self,
        relation: &str,
        rows: impl IntoIterator<Item = R>,
    ) -> &mut Self {
        self.push(relation, Action::Insert, rows)
    }

    /// Takes rows out of a relation, as [`Database::remove`](crate::Database::remove) does.
    pub fn remove<R: IntoRow>(
        &mut self,
        relation: &str,
        rows: impl IntoIterator<Item = R>,
    ) -> &mut Self {
        self.push(relation, Action::Remove, rows)
    }

    fn push<R: IntoRow>(
        &mut self,
        relation: &str,
        action: Action,
        rows: impl IntoIterator<Item = R>,
    ) -> &mut Self {
        let is_alike = |last: &mut Part| last.relation == relation && last.action == action;
        let mut part = self.parts.pop_if(is_alike).unwrap_or_else(|| Part {
            relation: relation.to_owned(),
            action,
            values: Vec::new(),
            ends: Vec::new(),
        });
        for row in rows {
            row.append_to(&mut part.values);
            part.ends.push(part.values.len());
        }
        self.parts.push(part);
        self
    }
}

impl Part {
    pub(super) fn rows(&self) -> impl Iterator<Item = &[Value]> {
        self.ends
            .iter()
            .scan(0, |start, &end| Some(&self.values[std::mem::replace(start, end)..end]))
    }
}
