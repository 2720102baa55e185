//! What a batch has done to each relation so far. It is both the batch's result and the way back.

use fixplan_compiler::decide::maintenance;
use fixplan_compiler::ir::RelId;
use fixplan_runtime::store::{Difference, Relation};

use crate::Data;

/// Rows for a relation, as ids in its columns' domains.
pub struct Edit {
    /// Whose rows change.
    pub relation: RelId,
    /// How they change.
    pub action: Action,
    /// Laid out as the relation is.
    pub rows: Relation,
}

/// What to do with the rows of an [`Edit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// They are added.
    Insert,
    /// They are taken away.
    Remove,
    /// They become all the rows that the relation is given.
    Replace,
}

pub(super) struct Log {
    /// By relation.
    differences: Vec<Difference>,
    /// The relations whose differences may hold something, perhaps with repeats.
    written: Vec<RelId>,
}

impl Log {
    pub(super) fn new(data: &Data) -> Self {
        Self {
            differences: data.relations.iter().map(Difference::none).collect(),
            written: Vec::new(),
        }
    }

    pub(super) fn of(&self, relation: RelId) -> &Difference {
        &self.differences[relation]
    }

    pub(super) fn of_mut(&mut self, relation: RelId) -> &mut Difference {
        if self.differences[relation].is_empty() {
            self.written.push(relation);
        }
        &mut self.differences[relation]
    }

    /// Applies an edit to a relation that no rule derives.
    pub(super) fn edit(&mut self, Edit { relation, action, mut rows }: Edit, data: &mut Data) {
        let stored = &mut data.relations[relation];
        rows.make_primary(stored.set_column());
        if action == Action::Replace || action == Action::Insert && stored.is_empty() {
            return self.replace(relation, stored, rows);
        }
        let is_bulk = maintenance::is_bulk(rows.len(), stored.len());
        let (lacking, kept) = match action {
            Action::Remove if is_bulk => fixplan_runtime::parallel::join(
                || rows.without(stored),
                || Some(stored.without(&rows)),
            ),
            _ => (rows.without(stored), None),
        };
        let mut change = Difference::none(stored);
        match action {
            Action::Remove if lacking.is_empty() => change.gone = rows,
            Action::Remove => change.gone = rows.without(&lacking),
            Action::Insert | Action::Replace => change.came = lacking,
        }
        if is_bulk {
            stored.retain(|_, _| false);
        }
        match kept {
            Some(kept) => *stored = kept,
            None => change.apply(stored),
        }
        self.of_mut(relation).append(change);
    }

    /// Gives a relation the tuples of `new`. It keeps its indexes if few tuples differ.
    pub(super) fn replace(&mut self, relation: RelId, stored: &mut Relation, new: Relation) {
        let mut change = Difference::between(stored, &new);
        if maintenance::keeps_indexes(change.len(), stored.len()) {
            change.apply(stored);
        } else {
            *stored = new;
        }
        self.of_mut(relation).append(change);
    }

    /// Starts a batch.
    pub(super) fn clear(&mut self) {
        self.drain(|_, _| {});
    }

    /// Makes every relation what it was before the batch.
    pub(super) fn undo(&mut self, data: &mut Data) {
        self.drain(|relation, done| done.undo(&mut data.relations[relation]));
    }

    fn drain(&mut self, mut take: impl FnMut(RelId, Difference)) {
        for relation in self.written.drain(..) {
            let held = &mut self.differences[relation];
            take(relation, std::mem::replace(held, Difference::none(&held.came)));
        }
    }
}
