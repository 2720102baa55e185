//! What one relation has that another lacks, and how a relation has changed.

use super::relation::Relation;
use super::table::Table;
use crate::rows::{self};

/// How a relation differs from what it was. No tuple is in both parts.
#[derive(Debug)]
pub struct Difference {
    /// The tuples that it has and did not have.
    pub came: Relation,
    /// The tuples that it had and does not have.
    pub gone: Relation,
}

impl Relation {
    /// A relation with no tuples and the same primary layout.
    pub fn empty_like(&self) -> Relation {
        Relation::new(self.columns(), self.set_column())
    }

    /// The same tuples in the primary layout alone.
    pub fn copy(&self) -> Relation {
        self.without(&self.empty_like())
    }

    /// The tuples that `other` lacks. If `other` has this one's primary layout, that takes time in
    /// proportion to this one alone.
    pub fn without(&self, other: &Relation) -> Relation {
        let rearranged: Table;
        let known = match other.table(self.set_column(), None) {
            Some(table) => table,
            None => {
                rearranged = other.rearranged(self.set_column());
                &rearranged
            }
        };
        let (mut table, mut rest) = (Table::new(known.width()), Vec::new());
        for (key, row) in self.primary().iter() {
            match known.get(key) {
                [] => table.add(key, row),
                same if same == row => {}
                other => {
                    rows::subtract(row, other, &mut rest);
                    table.add(key, &rest);
                }
            }
        }
        Relation::from_table(table, self.set_column())
    }
}

impl Difference {
    /// That of a relation from itself.
    pub fn none(relation: &Relation) -> Self {
        Self { came: relation.empty_like(), gone: relation.empty_like() }
    }

    /// That of `new` from `old`.
    pub fn between(old: &Relation, new: &Relation) -> Self {
        let (came, gone) = crate::parallel::join(|| new.without(old), || old.without(new));
        Self { came, gone }
    }

    /// The number of tuples that came or went.
    pub fn len(&self) -> u64 {
        self.came.len() + self.gone.len()
    }

    /// Whether the relation is as it was.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Notes that the relation has gained some tuples that it lacked just before.
    pub fn note_gain(&mut self, rows: &Relation) {
        note(rows, &mut self.gone, &mut self.came);
    }

    /// Notes that the relation has lost some tuples that it had just before.
    pub fn note_loss(&mut self, rows: &Relation) {
        note(rows, &mut self.came, &mut self.gone);
    }

    /// Notes a later change.
    pub fn append(&mut self, later: Difference) {
        if self.is_empty() {
            *self = later;
        } else {
            self.note_loss(&later.gone);
            self.note_gain(&later.came);
        }
    }

    /// Makes the change to a relation that is as it was.
    pub fn apply(&mut self, relation: &mut Relation) {
        relation.remove(&self.gone);
        relation.extend(&mut self.came);
    }

    /// Makes the relation what it was.
    pub fn undo(self, relation: &mut Relation) {
        Self { came: self.gone, gone: self.came }.apply(relation);
    }
}

/// Each of `rows` cancels its like in `opposite`, or else joins `same`.
fn note(rows: &Relation, opposite: &mut Relation, same: &mut Relation) {
    let mut fresh = rows.without(opposite);
    if fresh.len() < rows.len() {
        opposite.remove(rows);
    }
    if same.is_empty() {
        *same = fresh;
    } else {
        same.extend(&mut fresh);
    }
}
