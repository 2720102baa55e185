//! Stores that have their rows, values and indexes in common, each until it changes some.

use std::sync::Arc;

use fixplan_compiler::ir::RelId;
use fixplan_compiler::loops::OrderRef;
use fixplan_runtime::exec::Domain;
use fixplan_runtime::store::Relation;

use crate::rounds::Worker;
use crate::{Control, Data, Error, Store};

/// An index of a store, by which another can build its like.
#[derive(Clone, PartialEq)]
pub enum Index {
    /// A layout by its set column, or with places a group of it.
    Table(RelId, usize, Option<Vec<usize>>),
    /// Sorted tuples.
    Sorted(OrderRef),
}

/// What the goals of one store work in, and those of another can reuse.
#[derive(Default)]
pub struct Buffers(Vec<Worker>);

impl Store {
    /// Does now what each of its copies would otherwise have to.
    pub fn prepare_to_share(&mut self) {
        for relation in RelId::all(self.complete.len()) {
            let orders = Vec::from_iter(self.data.relations[relation].orders().cloned());
            orders.into_iter().for_each(|order| self.data.sort(&OrderRef { relation, order }));
            self.measured.note_loss(&self.data, relation);
            self.measured.refresh(&self.data, relation);
        }
    }

    /// A copy that follows no updates, at no cost in the number of rows.
    pub fn share(&mut self, control: Arc<Control>, Buffers(workers): Buffers) -> Self {
        let Data { symbols, columns, domains, relations, functions } = &mut self.data;
        let data = Data {
            symbols: symbols.share(),
            columns: columns.clone(),
            domains: domains.iter_mut().map(|it| Domain::new(it.dictionary.share())).collect(),
            relations: relations.iter_mut().map(Relation::share).collect(),
            functions: functions.clone(),
        };
        Self {
            data,
            control,
            workers,
            measured: self.measured.clone(),
            complete: self.complete.clone(),
            strategies: self.strategies.clone(),
            derived: self.derived.clone(),
            readers: self.readers.clone(),
            following: None,
            ..*self
        }
    }

    /// Hands over its buffers.
    pub fn take_buffers(&mut self) -> Buffers {
        Buffers(std::mem::take(&mut self.workers))
    }

    /// Takes the indexes and the complete relations that it lacks from a store with the same given
    /// rows. The two agree on as many ids of each domain as `common` says.
    pub fn learn_from(&mut self, other: &mut Store, common: &[usize]) {
        for relation in RelId::all(self.complete.len()).filter(|&it| other.complete[it]) {
            let theirs = &mut other.data.relations[relation];
            if self.complete[relation] {
                self.data.relations[relation].share_indexes_of(theirs);
                continue;
            }
            let mut ends =
                Vec::from_iter(self.data.columns.of(relation).iter().map(|&it| common[it]));
            ends.resize(theirs.columns(), 1);
            if theirs.is_within(&ends) {
                self.adopt(relation, theirs.share());
                self.measured.recount(&self.data, relation);
            }
        }
    }

    /// Those of its complete relations.
    pub fn indexes(&self) -> Vec<Index> {
        let mut all = Vec::new();
        for (relation, stored) in RelId::enumerate(&self.data.relations) {
            all.extend(stored.tables().skip(1).map(|(set, _)| Index::Table(relation, set, None)));
            let groups = stored.groups();
            all.extend(
                groups.map(|(set, places)| Index::Table(relation, set, Some(places.into()))),
            );
            let orders = stored.orders().cloned();
            all.extend(orders.map(|order| Index::Sorted(OrderRef { relation, order })));
        }
        all
    }

    /// Builds an index, if it has the relation's rows.
    pub fn build(&mut self, index: &Index) -> Result<(), Error> {
        match index {
            Index::Table(relation, set_column, group) if self.complete[*relation] => {
                let stored = &mut self.data.relations[*relation];
                self.control.reserve(stored.room_for_layout(*set_column))?;
                stored.ensure(*set_column, group.as_deref());
            }
            Index::Sorted(index) if self.complete[index.relation] => {
                let stored = &self.data.relations[index.relation];
                self.control.reserve(stored.room_to_sort(&index.order))?;
                self.data.sort(index);
            }
            _ => {}
        }
        Ok(())
    }
}
