//! What stands between the rows that a round finds and a relation with a `.lattice`.

use fixplan_compiler::ir::RelId;
use fixplan_runtime::merge::Keys;
use fixplan_runtime::store::Relation;

use super::super::Data;
use super::{Tuples, values_of};
use crate::Error;

/// The least upper bounds of each key.
pub(super) struct Bounds {
    relation: RelId,
    /// The function that joins each of the last columns.
    joins: Vec<usize>,
    keys: Keys,
    /// By key, the values of those columns.
    held: Vec<u64>,
}

impl Bounds {
    pub(super) fn new(relation: RelId, arity: usize, joins: &[usize]) -> Self {
        let keys = Keys::new(arity - joins.len());
        Self { relation, joins: joins.to_vec(), keys, held: Vec::new() }
    }

    /// Joins rows in, and gives the rows that have risen and those that they replace.
    pub(super) fn admit(
        &mut self,
        found: &Relation,
        data: &mut Data,
    ) -> Result<[Relation; 2], Error> {
        let (width, known) = (self.joins.len(), self.keys.len());
        let first = found.columns() - width;
        // What the keys that were known and have risen held before.
        let mut before = std::collections::BTreeMap::<usize, Vec<u64>>::new();
        found.for_each(|tuple| {
            let value = |at: usize| values_of(data, self.relation, at)[tuple[at] as usize];
            let key = self.keys.insert(&tuple[..first]);
            let Some(held) = self.held.get_mut(key * width..(key + 1) * width) else {
                return self.held.extend((first..tuple.len()).map(value));
            };
            for (at, &join) in self.joins.iter().enumerate() {
                let joined = data.functions[join](&[value(first + at), held[at]], &data.symbols);
                if let Some(joined) = joined.filter(|&joined| joined != held[at]) {
                    if key < known {
                        before.entry(key).or_insert_with(|| held.to_vec());
                    }
                    held[at] = joined;
                }
            }
        });
        let held = |key: usize| (key, &self.held[key * width..][..width]);
        before.retain(|&key, old| old != held(key).1);
        let risen = before.keys().copied().chain(known..self.keys.len()).map(held);
        let replaced = before.iter().map(|(&key, old)| (key, &old[..]));
        Ok([self.rows(risen, found, data)?, self.rows(replaced, found, data)?])
    }

    fn rows<'a>(
        &self,
        rows: impl Iterator<Item = (usize, &'a [u64])>,
        model: &Relation,
        data: &mut Data,
    ) -> Result<Relation, Error> {
        let mut tuples = Tuples::new(model.columns());
        for (key, values) in rows {
            let mut tuple = self.keys.get(key).to_vec();
            for &value in values {
                let domain = &mut data.domains[data.columns.of(self.relation)[tuple.len()]];
                tuple.push(domain.dictionary.intern(value).map_err(Error::too_many_values)?);
            }
            tuples.push(tuple);
        }
        Ok(tuples.into_relation(model))
    }
}
