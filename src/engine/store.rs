//! Relations that stay in memory from goal to goal.
//!
//! Invariants:
//! - A relation is stored or derived, never both. A derived one is complete or empty.
//! - There is one domain for each type, so a goal may join any two columns.

use std::sync::Arc;

use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::{self, Program, RelId};
use fixplan_compiler::plan::{Domains, Strategy};
use fixplan_runtime::column::RawColumn;
use fixplan_runtime::dictionary::{Dictionary, MISSING};
use fixplan_runtime::exec::Domain;
use fixplan_runtime::facts::Batch;
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::rows;
use fixplan_runtime::store::Relation;

use super::following::FollowedView;
use super::rounds::Worker;
use super::statistics::Measured;
use super::{Control, Data, kind_of};
use crate::Error;

/// Fewer rows than this are looked up by one thread.
const WORTH_THREADS: usize = 1 << 14;

pub(crate) struct Store {
    pub(crate) data: Data,
    pub(crate) control: Arc<Control>,
    pub(super) measured: Measured,
    /// For each relation, whether it holds all its tuples.
    pub(super) complete: Vec<bool>,
    /// For each relation, what last derived it for a goal.
    pub(crate) strategies: Vec<Option<Strategy>>,
    /// For each relation, whether it has rules.
    derived: Vec<bool>,
    /// For each relation, the heads of the rules that read it.
    readers: Vec<Vec<RelId>>,
    /// Kept, since their buffers are as large as the domains.
    pub(super) workers: Vec<Worker>,
    /// Counts the times that a relation gained or lost tuples.
    pub(crate) version: u64,
    /// Dropped by every change but an update.
    pub(super) following: Option<FollowedView>,
}

impl Store {
    pub(crate) fn new() -> Self {
        let columns = Domains::by_type();
        let domains: Vec<Domain> = columns.types().iter().map(|_| Domain::default()).collect();
        Self {
            data: Data { columns, domains, ..Data::default() },
            control: Arc::default(),
            measured: Measured::default(),
            complete: Vec::new(),
            strategies: Vec::new(),
            derived: Vec::new(),
            following: None,
            readers: Vec::new(),
            workers: Vec::new(),
            version: 0,
        }
    }

    /// Takes on the relations of another program. Each pair in `moves` is the old and the new id
    /// of a stored relation; all others start empty. Returns the old relations, without the moved rows.
    pub(crate) fn reshape(&mut self, program: &Program, moves: &[(RelId, RelId)]) -> Vec<Relation> {
        let fresh: Vec<Relation> = program.relations.iter().map(|of| empty(of.arity())).collect();
        let mut old = std::mem::replace(&mut self.data.relations, fresh);
        for &(from, to) in moves {
            std::mem::swap(&mut old[from], &mut self.data.relations[to]);
        }
        self.data.columns = Domains::by_type();
        self.data.columns.extend_schema(program);
        let mut unmeasured = Statistics::default();
        unmeasured.extend_schema(program);
        self.measured = Measured::new(unmeasured);
        self.complete = vec![true; program.relations.len()];
        self.strategies = vec![None; program.relations.len()];
        self.readers = vec![Vec::new(); program.relations.len()];
        for rule in &program.rules {
            self.complete[rule.head.relation] = false;
            rule.body_atoms().for_each(|atom| self.readers[atom.relation].push(rule.head.relation));
        }
        self.derived = self.complete.iter().map(|is_complete| !is_complete).collect();
        self.following = None;
        self.version += 1;
        old
    }

    pub(crate) fn is_derived(&self, relation: RelId) -> bool {
        self.derived[relation]
    }

    /// Drops every derived tuple, and stops following.
    pub(crate) fn forget_derived(&mut self) {
        self.following = None;
        self.version += 1;
        for relation in 0..self.derived.len() {
            if self.derived[relation] {
                self.invalidate(relation);
            }
        }
    }

    /// The ids of rows with these types, by column. New values get ids in ascending order.
    pub(crate) fn encode(
        &mut self,
        batch: Batch,
        types: &[ir::Type],
    ) -> Result<Vec<Vec<u32>>, Error> {
        for (domain, &ty) in self.data.domains.iter_mut().zip(self.data.columns.types()) {
            let columns: Vec<&RawColumn> = (batch.columns.iter().zip(types))
                .filter_map(|(column, &of)| (of == ty).then_some(column))
                .collect();
            if columns.is_empty() {
                continue;
            }
            let new = Dictionary::build(kind_of(ty), &columns).map_err(Error::too_many_values)?;
            if domain.dictionary.is_empty() {
                domain.dictionary = new;
            } else {
                for &value in new.values() {
                    domain.dictionary.intern(value).map_err(Error::too_many_values)?;
                }
            }
        }
        if types.is_empty() {
            return Ok(vec![vec![0; batch.rows.min(1)]]);
        }
        let encode = |(column, &ty): (RawColumn, &ir::Type)| {
            self.data.domains[ty as usize].dictionary.encode(column)
        };
        Ok(batch.columns.into_iter().zip(types).map(encode).collect())
    }

    /// The same for those rows whose values all have ids.
    pub(crate) fn find(&self, batch: &Batch, types: &[ir::Type]) -> Vec<Vec<u32>> {
        if types.is_empty() {
            return vec![vec![0; batch.rows.min(1)]];
        }
        let domains = &self.data.domains;
        let find = |(column, &ty): (&RawColumn, &ir::Type)| -> Vec<u32> {
            let dictionary = &domains[ty as usize].dictionary;
            column.iter().map(|value| dictionary.find(value).unwrap_or(MISSING)).collect()
        };
        let least = if batch.rows < WORTH_THREADS { types.len() } else { 1 };
        let mut columns: Vec<Vec<u32>> =
            batch.columns.par_iter().zip(types).with_min_len(least).map(find).collect();
        if columns.iter().any(|ids| ids.contains(&MISSING)) {
            let is_known = |row: usize| columns.iter().all(|ids| ids[row] != MISSING);
            let known: Vec<bool> = (0..batch.rows).map(is_known).collect();
            for ids in &mut columns {
                let mut known = known.iter();
                ids.retain(|_| known.next() == Some(&true));
            }
        }
        columns
    }

    /// The rows of a relation as values.
    pub(crate) fn decode(&self, relation: RelId) -> Batch {
        let (stored, domains) = (&self.data.relations[relation], self.data.columns.of(relation));
        let mut columns = vec![RawColumn::default(); domains.len()];
        stored.for_each(|tuple| {
            for ((column, &domain), &id) in columns.iter_mut().zip(domains).zip(tuple) {
                column.push(self.data.domains[domain].dictionary.values()[id as usize]);
            }
        });
        Batch { rows: stored.len() as usize, columns }
    }

    /// Adds rows to a stored relation and to its indexes, and drops what was derived from it.
    pub(crate) fn insert(&mut self, relation: RelId, mut columns: Vec<Vec<u32>>) {
        let stored = &mut self.data.relations[relation];
        drop_known(&mut columns, stored);
        if columns[0].is_empty() {
            return;
        }
        let mut new = Relation::from_columns(&columns, stored.set_column());
        if stored.is_empty() {
            *stored = new;
        } else {
            stored.extend(&mut new);
        }
        self.note_change(relation);
    }

    /// Takes rows out of a stored relation and its indexes, and drops what was derived from it.
    pub(crate) fn remove(&mut self, relation: RelId, rows: &Relation) {
        let before = self.data.relations[relation].len();
        self.data.relations[relation].remove(rows);
        if self.data.relations[relation].len() < before {
            self.note_change(relation);
        }
    }

    fn note_change(&mut self, relation: RelId) {
        self.measured.refresh(&self.data, relation);
        self.version += 1;
        self.following = None;
        self.invalidate_readers(&[relation]);
    }

    /// Drops what was derived from some relations and is not followed. A complete relation may lie
    /// above one that was derived only in part, so the walk goes through all.
    pub(super) fn invalidate_readers(&mut self, changed: &[RelId]) {
        let mut seen = vec![false; self.readers.len()];
        let mut open: Vec<RelId> =
            changed.iter().flat_map(|&relation| &self.readers[relation]).copied().collect();
        while let Some(relation) = open.pop() {
            if std::mem::replace(&mut seen[relation], true) {
                continue;
            }
            open.extend(&self.readers[relation]);
            let is_followed = |following: &FollowedView| following.is_shared[relation];
            if self.complete[relation] && !self.following.as_ref().is_some_and(is_followed) {
                self.invalidate(relation);
            }
        }
    }

    fn invalidate(&mut self, relation: RelId) {
        self.complete[relation] = false;
        self.clear(relation);
        self.measured.recount(&self.data, relation);
    }

    pub(super) fn clear(&mut self, relation: RelId) {
        self.data.relations[relation] = empty(self.data.relations[relation].columns());
    }
}

pub(super) fn empty(arity: usize) -> Relation {
    Relation::new(arity, arity.max(1) - 1)
}

/// Removes the rows that a relation has already.
pub(super) fn drop_known(columns: &mut [Vec<u32>], stored: &Relation) {
    if stored.is_empty() {
        return;
    }
    let (mut key, mut kept) = (Vec::new(), 0);
    for row in 0..columns[0].len() {
        key.clear();
        key.extend(columns.iter().map(|column| column[row]));
        let id = key.remove(stored.set_column());
        if !rows::contains(stored.primary().get(&key), id) {
            columns.iter_mut().for_each(|column| column[kept] = column[row]);
            kept += 1;
        }
    }
    columns.iter_mut().for_each(|column| column.truncate(kept));
}
