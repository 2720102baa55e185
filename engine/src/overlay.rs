//! The relations that a goal derives, laid over those of a store.

use std::mem::{replace, swap};

use fixplan_compiler::ir::RelId;
use fixplan_runtime::store::Relation;

use crate::store::empty;
use crate::{Data, Store};

/// What a goal is evaluated in: relations of its own, beside the store's values and the complete
/// relations that it reads. Those go back when it is dropped, also by a panic, and may have gained
/// ids and indexes. All that it derived is then lost, unless it was [kept](Overlay::keep).
pub(crate) struct Overlay<'a> {
    pub(crate) data: &'a mut Data,
    pub(crate) store: &'a mut Store,
    borrowed: &'a [RelId],
    derived: &'a [RelId],
    /// Those of the borrowed relations, at the start.
    indexes: usize,
}

impl<'a> Overlay<'a> {
    /// `data` has an empty relation in the place of each stored one.
    pub(crate) fn new(
        store: &'a mut Store,
        data: &'a mut Data,
        borrowed: &'a [RelId],
        derived: &'a [RelId],
    ) -> Self {
        let mut overlay = Self { data, store, borrowed, derived, indexes: 0 };
        overlay.exchange();
        overlay.indexes = overlay.count_indexes();
        overlay
    }

    fn count_indexes(&self) -> usize {
        self.borrowed.iter().map(|&relation| self.data.relations[relation].index_count()).sum()
    }

    /// Hands the store a relation of which the goal has derived all.
    pub(crate) fn keep(&mut self, relation: RelId) {
        let tuples = self.take(relation);
        self.store.adopt(relation, tuples);
    }

    fn take(&mut self, relation: RelId) -> Relation {
        let arity = self.data.columns.of(relation).len();
        replace(&mut self.data.relations[relation], empty(arity))
    }

    fn exchange(&mut self) {
        let (own, stored) = (&mut *self.data, &mut self.store.data);
        swap(&mut own.symbols, &mut stored.symbols);
        swap(&mut own.domains, &mut stored.domains);
        swap(&mut own.functions, &mut stored.functions);
        for &relation in self.borrowed {
            swap(&mut own.relations[relation], &mut stored.relations[relation]);
        }
    }
}

impl Drop for Overlay<'_> {
    fn drop(&mut self) {
        self.store.indexings += u64::from(self.count_indexes() > self.indexes);
        self.exchange();
        for &relation in self.derived {
            self.take(relation);
        }
    }
}
