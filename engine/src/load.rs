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
        let domains = (0..batches.len()).map(|relation| self.columns.of(RelId::new(relation)));
        let Numbered { dictionaries, ids } =
            number(batches.into_iter().zip(domains).collect(), self.columns.types())?;
        self.domains = dictionaries.into_iter().map(Domain::new).collect();
        let store = |columns: Vec<Vec<u32>>| Relation::from_columns(&columns, columns.len() - 1);
        self.relations = ids.into_par_iter().map(store).collect();
        Ok(self)
    }

    /// The ids of some rows, by column, in the domains of those columns. New values get ids in
    /// ascending order, which keeps the sets of neighbours dense.
    pub fn encode(&mut self, batch: Batch, domains: &[DomainId]) -> Result<Vec<Vec<u32>>, Error> {
        let mut distinct = domains.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        let place = |domain: &DomainId| DomainId::new(distinct.partition_point(|it| it < domain));
        let own: Vec<DomainId> = domains.iter().map(place).collect();
        let types: Vec<ir::Type> = distinct.iter().map(|&it| self.columns.types()[it]).collect();
        let Numbered { dictionaries, mut ids } = number(vec![(batch, &own)], &types)?;
        let mut columns = ids.remove(0);
        for (new, &domain) in dictionaries.into_iter().zip(&distinct) {
            let known = &mut self.domains[domain].dictionary;
            if known.is_empty() {
                *known = new;
                continue;
            }
            let names = new.values().iter().map(|&value| known.intern(value));
            let names: Vec<u32> =
                names.collect::<Result<_, _>>().map_err(Error::too_many_values)?;
            for (column, _) in columns.iter_mut().zip(domains).filter(|(_, of)| **of == domain) {
                column.iter_mut().for_each(|id| *id = names[*id as usize]);
            }
        }
        Ok(columns)
    }

    /// The same for those rows whose values all have ids.
    pub fn find(&self, batch: &Batch, domains: &[DomainId]) -> Vec<Vec<u32>> {
        if domains.is_empty() {
            return without_columns(batch.rows);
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

    /// The values of some tuples with the columns of a relation.
    pub fn decode(&self, relation: RelId, tuples: &Relation) -> Batch {
        let domains = self.columns.of(relation);
        let mut columns = vec![RawColumn::default(); domains.len()];
        tuples.for_each(|tuple| {
            for ((column, &domain), &id) in columns.iter_mut().zip(domains).zip(tuple) {
                column.push(self.domains[domain].dictionary.values()[id as usize]);
            }
        });
        Batch { rows: tuples.len() as usize, columns }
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

/// A dictionary for each domain, and the ids of each batch by column.
struct Numbered {
    dictionaries: Vec<Dictionary>,
    ids: Vec<Vec<Vec<u32>>>,
}

/// Each batch comes with the domains of its columns, and each domain has one of `types`.
fn number(batches: Vec<(Batch, &[DomainId])>, types: &[ir::Type]) -> Result<Numbered, Error> {
    let (mut members, mut shapes) = (vec![Vec::new(); types.len()], Vec::new());
    let cells: usize = batches.iter().map(|(batch, domains)| batch.rows * domains.len()).sum();
    for (batch, domains) in batches {
        batch.columns.into_iter().zip(domains).for_each(|(column, &of)| members[of].push(column));
        shapes.push((batch.rows, domains));
    }
    let least = if cells < WORTH_THREADS { usize::MAX } else { 1 };
    let build = |(columns, &ty): (Vec<RawColumn>, &ir::Type)| {
        Dictionary::build(ty, columns).map(|(dictionary, ids)| (dictionary, ids.into_iter()))
    };
    let built: Result<Vec<_>, TooManyValues> =
        members.into_par_iter().zip(types).with_min_len(least).map(build).collect();
    let (dictionaries, mut ids): (Vec<_>, Vec<_>) =
        built.map_err(Error::too_many_values)?.into_iter().unzip();
    let of_batch = |(rows, domains): (usize, &[DomainId])| match domains {
        [] => without_columns(rows),
        _ => domains.iter().flat_map(|&domain| ids[domain].next()).collect(),
    };
    Ok(Numbered { dictionaries, ids: shapes.into_iter().map(of_batch).collect() })
}

/// A relation with no columns is stored with one.
fn without_columns(rows: usize) -> Vec<Vec<u32>> {
    vec![vec![0; rows.min(1)]]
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
