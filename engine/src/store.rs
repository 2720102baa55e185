//! Relations that stay in memory from goal to goal.
//!
//! Invariants:
//! - A relation is stored or derived, never both. A derived one is complete or empty.
//! - There is one domain for each type, so a goal may join any two columns.

use std::sync::Arc;

use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::{self, Program, RelId};
use fixplan_compiler::plan::{DomainId, Domains, StrategyKind};
use fixplan_runtime::batch::Batch;
use fixplan_runtime::exec::Domain;
use fixplan_runtime::store::Relation;

use super::following::FollowedView;
use super::rounds::Worker;
use super::statistics::Measured;
use super::{Control, Data};
use crate::Error;

/// The relations of a database, and which of them are complete.
pub struct Store {
    /// The tuples.
    pub data: Data,
    /// Stops whatever is being evaluated on them.
    pub control: Arc<Control>,
    pub(super) measured: Measured,
    /// For each relation, whether it holds all its tuples.
    pub(super) complete: Vec<bool>,
    /// For each relation, what last derived it for a goal.
    pub strategies: Vec<Option<StrategyKind>>,
    /// For each relation, whether it has rules.
    pub(super) derived: Vec<bool>,
    /// For each relation, the heads of the rules that read it.
    pub(super) readers: Vec<Vec<RelId>>,
    /// Kept, since their buffers are as large as the domains.
    pub(super) workers: Vec<Worker>,
    /// Counts the times that a relation gained or lost tuples.
    pub version: u64,
    /// Counts the goals that left an index behind.
    pub indexings: u64,
    /// Counts the times that values got other ids.
    pub numbering: u64,
    /// How many values have stood in the rows that were taken out, since that was last set to 0.
    pub(super) released: u64,
    /// Dropped by every change but an update.
    pub(super) following: Option<FollowedView>,
}

impl Default for Store {
    fn default() -> Self {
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
            indexings: 0,
            numbering: 0,
            released: 0,
        }
    }
}

impl Store {
    /// Takes on the relations of another program. Each pair in `moves` is the old and the new id
    /// of a stored relation; all others start empty. Returns the old relations, without the moved rows.
    pub fn reshape(&mut self, program: &Program, moves: &[(RelId, RelId)]) -> Vec<Relation> {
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

    /// Whether a relation has rules.
    pub fn is_derived(&self, relation: RelId) -> bool {
        self.derived[relation]
    }

    /// Drops every derived tuple, and stops following.
    pub fn forget_derived(&mut self) {
        self.following = None;
        self.version += 1;
        for relation in RelId::all(self.derived.len()) {
            if self.derived[relation] {
                self.invalidate(relation);
            }
        }
    }

    /// The ids of rows with these types, by column. See [`Data::encode`].
    pub fn encode(&mut self, batch: Batch, types: &[ir::Type]) -> Result<Vec<Vec<u32>>, Error> {
        self.data.encode(batch, &domains_of(types))
    }

    /// The same for those rows whose values all have ids.
    pub fn find(&self, batch: &Batch, types: &[ir::Type]) -> Vec<Vec<u32>> {
        self.data.find(batch, &domains_of(types))
    }

    /// The rows of a relation as values.
    pub fn decode(&self, relation: RelId) -> Batch {
        self.data.decode(relation, &self.data.relations[relation])
    }

    /// Adds rows to a stored relation and to its indexes, and drops what was derived from it.
    pub fn insert(&mut self, relation: RelId, columns: Vec<Vec<u32>>) {
        if self.data.add(relation, columns) {
            self.note_change(relation);
        }
    }

    /// Gives an empty stored relation its rows.
    pub fn fill(&mut self, relation: RelId, rows: Relation) {
        self.data.relations[relation] = rows;
        self.note_change(relation);
    }

    /// Takes rows out of a stored relation and its indexes, and drops what was derived from it.
    pub fn remove(&mut self, relation: RelId, rows: &Relation) {
        let before = self.data.relations[relation].len();
        self.data.relations[relation].remove(rows);
        if let gone @ 1.. = before - self.data.relations[relation].len() {
            self.released += gone * rows.columns() as u64;
            self.note_change(relation);
        }
    }

    /// Takes all the tuples of a derived relation.
    pub(crate) fn adopt(&mut self, relation: RelId, tuples: Relation) {
        self.data.relations[relation] = tuples;
        self.complete[relation] = true;
        self.version += 1;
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
        self.data.clear(relation);
        self.measured.recount(&self.data, relation);
    }
}

pub(super) fn empty(arity: usize) -> Relation {
    Relation::new(arity, arity.max(1) - 1)
}

fn domains_of(types: &[ir::Type]) -> Vec<DomainId> {
    types.iter().map(|&ty| DomainId::new(ty as usize)).collect()
}
