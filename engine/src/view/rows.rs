//! What goes into a step of maintenance, and what comes out.

use fixplan_compiler::ir::RelId;
use fixplan_runtime::store::Relation;

/// Some rows of some relations. No relation is listed twice or with no rows.
#[derive(Default)]
pub(super) struct Rows(pub(super) Vec<(RelId, Relation)>);

impl Rows {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn len(&self) -> u64 {
        self.0.iter().map(|(_, rows)| rows.len()).sum()
    }

    pub(super) fn copy(&self) -> Self {
        self.0.iter().map(|(of, rows)| (*of, rows.copy())).collect()
    }

    /// The same rows, moved from each of the ascending relations `from` to its like in `to`.
    pub(super) fn moved(mut self, from: &[RelId], to: &[RelId]) -> Self {
        for (of, _) in &mut self.0 {
            *of = to[from.binary_search(of).expect("the rows are of those relations")];
        }
        self
    }

    /// Adds rows, none of which it has.
    pub(super) fn append(&mut self, more: Rows) {
        for (of, mut rows) in more.0 {
            match self.0.iter_mut().find(|(known, _)| *known == of) {
                Some((_, known)) => known.extend(&mut rows),
                None => self.0.push((of, rows)),
            }
        }
    }
}

impl FromIterator<(RelId, Relation)> for Rows {
    fn from_iter<I: IntoIterator<Item = (RelId, Relation)>>(parts: I) -> Self {
        Self(parts.into_iter().filter(|(_, rows)| !rows.is_empty()).collect())
    }
}
