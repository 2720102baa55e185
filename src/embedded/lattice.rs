//! Relations that keep, for each key, the join of all the values derived for their last column.
//!
//! While its stratum runs, a lattice holds each value that a key has had, and only a value that
//! has just risen counts as new. Rules must be monotone, so what follows from an old value is
//! below what follows from the new. The old values are dropped before any later stratum reads it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use fixplan_compiler::ir::RelId;
use fixplan_runtime::dictionary::Dictionary;
use fixplan_runtime::store::Relation;
use foldhash::fast::FixedState;
use hashbrown::HashMap;

use super::columns::Held;
use super::generated::Generated;
use super::values::Tables;
use crate::engine::{Data, Error};

/// The join of two values.
pub type JoinFn = fn(&Tables, u64, u64) -> u64;

pub(super) struct Lattice {
    pub(super) relation: RelId,
    pub(super) join: JoinFn,
    state: Mutex<State>,
}

/// The keys are numbered in order of arrival.
#[derive(Default)]
struct State {
    numbers: HashMap<Box<[u32]>, usize, FixedState>,
    /// The ids of the keys, end to end.
    keys: Vec<u32>,
    values: Vec<u64>,
}

impl Lattice {
    pub(super) fn new(relation: RelId, join: JoinFn) -> Self {
        Self { relation, join, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn dictionary<'a>(&self, data: &'a mut Data) -> &'a mut Dictionary {
        let domain = *data.columns.of(self.relation).last().expect("it has a column");
        &mut data.domains[domain].dictionary
    }

    /// Joins tuples in, and returns the numbers of the keys whose values rose.
    fn absorb(&self, new: &Relation, values: &[u64], tables: &Tables) -> Vec<usize> {
        let (state, mut risen): (&mut State, Vec<usize>) = (&mut self.state(), Vec::new());
        new.for_each(|tuple| {
            let (key, value) = (&tuple[..tuple.len() - 1], values[tuple[tuple.len() - 1] as usize]);
            if let Some(&number) = state.numbers.get(key) {
                let joined = (self.join)(tables, state.values[number], value);
                if std::mem::replace(&mut state.values[number], joined) != joined {
                    risen.push(number);
                }
            } else {
                risen.push(state.values.len());
                state.numbers.insert(key.into(), state.values.len());
                state.keys.extend_from_slice(key);
                state.values.push(value);
            }
        });
        risen
    }

    /// The present tuples of some keys, laid out like the stored relation.
    fn tuples(
        &self,
        numbers: impl IntoIterator<Item = usize>,
        data: &mut Data,
    ) -> Result<Relation, Error> {
        let stored = &data.relations[self.relation];
        let (width, set_column) = (stored.columns() - 1, stored.set_column());
        let (state, dictionary) = (&self.state(), self.dictionary(data));
        let mut columns = vec![Vec::new(); width + 1];
        for number in numbers {
            let last = dictionary.intern(state.values[number]).map_err(Error::too_many_values)?;
            let ids = state.keys[number * width..][..width].iter().copied().chain([last]);
            columns.iter_mut().zip(ids).for_each(|(column, id)| column.push(id));
        }
        Ok(Relation::from_columns(&columns, set_column))
    }
}

impl Generated<'_> {
    fn lattice(&self, relation: RelId) -> Option<&Lattice> {
        self.lattices.iter().find(|lattice| lattice.relation == relation)
    }

    pub(crate) fn is_lattice(&self, relation: RelId) -> bool {
        self.lattice(relation).is_some()
    }

    /// Makes each lattice among some relations the join of the rows that it holds, and of no others.
    pub(crate) fn start_lattices(
        &self,
        relations: impl Iterator<Item = RelId>,
        data: &mut Data,
    ) -> Result<(), Error> {
        for relation in relations.filter(|&relation| self.is_lattice(relation)) {
            data.relations[relation] =
                self.joined(relation, &data.relations[relation].copy(), data)?;
        }
        Ok(())
    }

    /// Starts a lattice again from some rows, and returns their join.
    pub(super) fn joined(
        &self,
        relation: RelId,
        rows: &Relation,
        data: &mut Data,
    ) -> Result<Relation, Error> {
        let lattice = self.lattice(relation).expect("it is a lattice");
        *lattice.state() = State::default();
        lattice.absorb(rows, lattice.dictionary(data).values(), &self.tables);
        let keys = lattice.state().values.len();
        lattice.tuples(0..keys, data)
    }

    /// If the relation is a lattice, replaces what a round found by the values that rose.
    pub(crate) fn join_lattice(
        &self,
        relation: RelId,
        found: &mut Relation,
        data: &mut Data,
    ) -> Result<(), Error> {
        if let Some(lattice) = self.lattice(relation).filter(|_| !found.is_empty()) {
            let risen = lattice.absorb(found, lattice.dictionary(data).values(), &self.tables);
            *found = lattice.tuples(risen, data)?;
        }
        Ok(())
    }

    /// If the relation is a lattice, drops the values that its keys no longer have.
    pub(super) fn finish_lattice(&self, relation: RelId, data: &mut Data) -> Result<(), Error> {
        if let Some(lattice) = self.lattice(relation) {
            let keys = lattice.state().values.len();
            data.relations[relation] = lattice.tuples(0..keys, data)?;
            *lattice.state() = State::default();
        }
        Ok(())
    }
}

/// Applies a lattice's function to the values behind two bit patterns.
pub fn join<H: Held>(
    tables: &Tables,
    old: u64,
    new: u64,
    function: impl FnOnce(&H::Value, &H::Value) -> H::Value,
) -> u64 {
    let joined = H::with(old, tables, |old| H::with(new, tables, |new| function(old, new)));
    H::intern(joined, tables)
}

/// `.lattice r = min`. A NaN loses to any other float.
pub fn min<T: PartialOrd + Clone>(old: &T, new: &T) -> T {
    if new < old || old.partial_cmp(old).is_none() { new } else { old }.clone()
}

/// `.lattice r = max`, likewise.
pub fn max<T: PartialOrd + Clone>(old: &T, new: &T) -> T {
    if new > old || old.partial_cmp(old).is_none() { new } else { old }.clone()
}
