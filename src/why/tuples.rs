//! Looks up the tuples that match a pattern, and builds the index for it when first asked.

use fixplan_compiler::ir::RelId;
use fixplan_runtime::dictionary::Dictionary;
use fixplan_runtime::rows::{self, Word};
use fixplan_runtime::store::{Relation, Table};

use crate::engine::Data;

/// An id for each stored column that has a value.
pub(super) type Pattern = Vec<Option<u32>>;

/// The way to the tuples that match a pattern.
pub(super) struct Lookup<'a> {
    table: &'a Table,
    set_column: usize,
    /// The set column's id. If it has one, so has the whole key.
    last: Option<u32>,
    keys: Keys<'a>,
}

enum Keys<'a> {
    One(Vec<u32>),
    /// A row of slots.
    Some(&'a [Word]),
    All,
}

impl<'a> Lookup<'a> {
    pub(super) fn new(stored: &'a mut Relation, pattern: &Pattern) -> Self {
        let free = pattern.iter().position(Option::is_none);
        let primary = stored.set_column();
        let set_column = pattern[primary].and(free).unwrap_or(primary);
        let mut key = pattern.clone();
        let last = key.remove(set_column);
        let places: Vec<usize> = (0..key.len()).filter(|&at| key[at].is_some()).collect();
        let given: Vec<u32> = key.iter().flatten().copied().collect();
        let group: Option<&[usize]> = (1..key.len()).contains(&given.len()).then_some(&places);
        stored.ensure(set_column, group);
        let table = |group: Option<&[usize]>| -> &'a Table {
            stored.table(set_column, group).expect("it was just built")
        };
        let keys = match group {
            Some(_) => Keys::Some(table(group).get(&given)),
            None if given.len() == key.len() => Keys::One(given),
            None => Keys::All,
        };
        Self { table: table(None), set_column, last, keys }
    }

    /// A rough measure of the matches, in constant time.
    pub(super) fn breadth(&self) -> usize {
        match &self.keys {
            Keys::One(_) if self.last.is_some() => 0,
            Keys::One(key) => self.table.get(key).len(),
            Keys::Some(slots) => slots.len() * (self.table.words() / self.table.len().max(1)),
            Keys::All => self.table.words(),
        }
    }

    pub(super) fn tuples(&self) -> Box<dyn Iterator<Item = Vec<u32>> + '_> {
        let tuple = |key: &[u32], id: u32| {
            [&key[..self.set_column], &[id], &key[self.set_column..]].concat()
        };
        let in_slot = move |slot: usize| {
            rows::ids(self.table.row(slot)).map(move |id| tuple(self.table.key(slot), id))
        };
        match (&self.keys, self.last) {
            (Keys::One(key), Some(id)) => Box::new(
                rows::contains(self.table.get(key), id).then(|| tuple(key, id)).into_iter(),
            ),
            (Keys::One(key), None) => {
                Box::new(rows::ids(self.table.get(key)).map(move |id| tuple(key, id)))
            }
            (Keys::Some(slots), _) => {
                Box::new(rows::ids(slots).flat_map(move |slot| in_slot(slot as usize)))
            }
            (Keys::All, _) => Box::new((0..self.table.len()).flat_map(in_slot)),
        }
    }
}

/// The pattern for a value or none in each column, or nothing if no tuple can have those values.
pub(super) fn pattern(
    data: &Data,
    relation: RelId,
    values: impl Iterator<Item = Option<u64>>,
) -> Option<Pattern> {
    let id = |(column, value): (usize, Option<u64>)| {
        value.map_or(Some(None), |value| dictionary(data, relation, column).find(value).map(Some))
    };
    let pattern = values.enumerate().map(id).collect::<Option<Pattern>>()?;
    Some(if pattern.is_empty() { vec![Some(0)] } else { pattern })
}

/// The values of a stored tuple.
pub(super) fn values(data: &Data, relation: RelId, tuple: &[u32]) -> Vec<u64> {
    (0..data.columns.of(relation).len())
        .map(|column| dictionary(data, relation, column).values()[tuple[column] as usize])
        .collect()
}

fn dictionary(data: &Data, relation: RelId, column: usize) -> &Dictionary {
    &data.domains[data.columns.of(relation)[column]].dictionary
}
