//! From batches of values to relations of dense ids.

use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::plan::DomainId;
use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use fixplan_runtime::dictionary::{Dictionary, MISSING, TooManyValues};
use fixplan_runtime::exec::Domain;
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::rows;
use fixplan_runtime::store::Relation;

use super::Data;
use crate::Error;

/// Fewer rows than this are looked up by one thread.
const WORTH_THREADS: usize = 1 << 14;

/// About how many more bytes it takes to sort some rows into a table.
pub fn room_to_store(batch: &Batch) -> usize {
    batch.rows * 12
}

impl Data {
    /// Numbers the values in a batch for each relation, and stores them.
    pub fn filled(mut self, batches: Vec<Batch>) -> Result<Self, Error> {
        self.domains = number_values(&self, &batches).map_err(Error::too_many_values)?;
        let batches = batches.into_par_iter().enumerate();
        self.relations =
            batches.map(|(relation, batch)| store(&self, RelId::new(relation), batch)).collect();
        Ok(self)
    }

    /// The ids of some rows, by column, in the domains of those columns. New values get ids in
    /// ascending order, which keeps the sets of neighbours dense.
    pub fn encode(&mut self, batch: Batch, domains: &[DomainId]) -> Result<Vec<Vec<u32>>, Error> {
        for (at, &domain) in
            domains.iter().enumerate().filter(|&(at, it)| !domains[..at].contains(it))
        {
            let members = (at..domains.len()).filter(|&other| domains[other] == domain);
            let members: Vec<&RawColumn> = members.map(|other| &batch.columns[other]).collect();
            let new = Dictionary::build(self.columns.types()[domain], &members)
                .map_err(Error::too_many_values)?;
            match &mut self.domains[domain].dictionary {
                known if known.is_empty() => *known = new,
                known => (new.values().iter().try_for_each(|&value| known.intern(value).map(drop)))
                    .map_err(Error::too_many_values)?,
            }
        }
        Ok(self.ids(batch, domains))
    }

    /// The same for values that all have ids. A relation with no columns is stored with one.
    fn ids(&self, batch: Batch, domains: &[DomainId]) -> Vec<Vec<u32>> {
        if domains.is_empty() {
            return vec![vec![0; batch.rows.min(1)]];
        }
        let columns = batch.columns.into_iter().zip(domains);
        columns.map(|(column, &domain)| self.domains[domain].dictionary.encode(column)).collect()
    }

    /// The same for those rows whose values all have ids.
    pub fn find(&self, batch: &Batch, domains: &[DomainId]) -> Vec<Vec<u32>> {
        if domains.is_empty() {
            return self.ids(Batch { rows: batch.rows, columns: Vec::new() }, domains);
        }
        let find = |(column, &domain): (&RawColumn, &DomainId)| -> Vec<u32> {
            let dictionary = &self.domains[domain].dictionary;
            column.iter().map(|value| dictionary.find(value).unwrap_or(MISSING)).collect()
        };
        let least = if batch.rows < WORTH_THREADS { domains.len() } else { 1 };
        let mut columns: Vec<Vec<u32>> =
            batch.columns.par_iter().zip(domains).with_min_len(least).map(find).collect();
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

    /// Adds rows to a relation and to its indexes.
    pub fn insert(&mut self, relation: RelId, batch: Batch) -> Result<(), Error> {
        let domains = self.columns.of(relation).to_vec();
        self.encode(batch, &domains).map(|columns| _ = self.add(relation, columns))
    }

    /// The same from their ids. Returns whether any was new.
    pub(crate) fn add(&mut self, relation: RelId, mut columns: Vec<Vec<u32>>) -> bool {
        let stored = &mut self.relations[relation];
        drop_known(&mut columns, stored);
        if columns[0].is_empty() {
            return false;
        }
        let mut new = Relation::from_columns(&columns, stored.set_column());
        if stored.is_empty() {
            *stored = new;
        } else {
            stored.extend(&mut new);
        }
        true
    }

    /// Drops all the tuples of a relation, with its indexes.
    pub fn clear(&mut self, relation: RelId) {
        self.relations[relation] = crate::store::empty(self.relations[relation].columns());
    }
}

fn number_values(data: &Data, batches: &[Batch]) -> Result<Vec<Domain>, TooManyValues> {
    let mut members = vec![Vec::new(); data.columns.types().len()];
    for (relation, batch) in RelId::enumerate(batches) {
        batch
            .columns
            .iter()
            .zip(data.columns.of(relation))
            .for_each(|(column, &domain)| members[domain].push(column));
    }
    let build = |(columns, &ty): (&Vec<&RawColumn>, &ir::Type)| {
        Dictionary::build(ty, columns).map(Domain::new)
    };
    members.par_iter().zip(data.columns.types()).map(build).collect()
}

fn store(data: &Data, relation: RelId, batch: Batch) -> Relation {
    let columns = data.ids(batch, data.columns.of(relation));
    Relation::from_columns(&columns, columns.len() - 1)
}

/// Removes the rows that a relation has already.
fn drop_known(columns: &mut [Vec<u32>], stored: &Relation) {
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
