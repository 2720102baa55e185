//! The order of the values in one column of a result, at a cost in proportion to its rows.
//!
//! Columns that share a dictionary may hold very few of its values, so only those are sorted.

use std::cmp::Ordering;

use fixplan_runtime::dictionary::order_key;
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::{rows, store};
use fixplan_values::{Symbols, Type};
use hashbrown::HashMap;

/// With at most this many of a dictionary's values for each tuple, an array may span them all.
const DENSE: u64 = 16;

/// For each id of a column, a number that rises with its value. Other ids get any number.
pub(super) enum Ranks {
    /// The ids rise with their values already.
    Ids,
    Dense(Vec<u32>),
    Sparse(HashMap<u32, u32, foldhash::fast::RandomState>),
}

impl Ranks {
    /// `values` are those of the column's dictionary, by id.
    pub(super) fn new(
        stored: &store::Relation,
        column: usize,
        values: &[u64],
        ty: Type,
        symbols: &Symbols,
    ) -> Self {
        let key = |value: u64| match ty {
            Type::Symbol => {
                let (text, mut start) = (symbols.text(value).as_bytes(), [0; 8]);
                start.iter_mut().zip(text).for_each(|(to, &byte)| *to = byte);
                u64::from_be_bytes(start)
            }
            Type::Record => 0,
            _ => order_key(ty, value),
        };
        Self::by(stored, column, values, key, |a, b| ty.compare(a, b, symbols))
    }

    /// A value's `key` must not fall as the value rises. Only values with equal keys are compared.
    fn by(
        stored: &store::Relation,
        column: usize,
        values: &[u64],
        key: impl Fn(u64) -> u64,
        compare: impl Fn(u64, u64) -> Ordering + Sync,
    ) -> Self {
        let size = values.len() as u64;
        if size <= stored.len() && values.is_sorted_by(|&a, &b| compare(a, b).is_le()) {
            return Self::Ids;
        }
        let is_dense = size <= DENSE * stored.len();
        let ids = match is_dense {
            true => ids_by_marking(stored, column, values.len()),
            false => ids_by_sorting(stored, column),
        };
        let by_value = |&a: &u32, &b: &u32| compare(values[a as usize], values[b as usize]);
        if ids.is_sorted_by(|a, b| by_value(a, b).is_le()) {
            return Self::Ids;
        }
        let mut keyed = Vec::from_iter(ids.into_iter().map(|id| (key(values[id as usize]), id)));
        keyed.par_sort_unstable_by_key(|&(key, _)| key);
        for ties in keyed.chunk_by_mut(|a, b| a.0 == b.0).filter(|ties| ties.len() > 1) {
            ties.par_sort_unstable_by(|a, b| by_value(&a.1, &b.1));
        }
        let ranked = keyed.into_iter().map(|(_, id)| id).zip(0..);
        if !is_dense {
            return Self::Sparse(ranked.collect());
        }
        let mut ranks = vec![0; values.len()];
        ranked.for_each(|(id, rank)| ranks[id as usize] = rank);
        Self::Dense(ranks)
    }

    #[inline]
    pub(super) fn of(&self, id: u32) -> u32 {
        match self {
            Self::Ids => id,
            Self::Dense(ranks) => ranks[id as usize],
            Self::Sparse(ranks) => ranks.get(&id).copied().unwrap_or(0),
        }
    }

    /// Puts ascending ids in the order of their values.
    #[inline]
    pub(super) fn sort(&self, ids: &mut [u32]) {
        match self {
            Self::Ids => {}
            Self::Dense(ranks) => ids.sort_unstable_by_key(|&id| ranks[id as usize]),
            Self::Sparse(_) => ids.sort_by_cached_key(|&id| self.of(id)),
        }
    }
}

/// The different ids of a column, ascending, by way of a bit for each of the dictionary's.
fn ids_by_marking(stored: &store::Relation, column: usize, size: usize) -> Vec<u32> {
    let (mut marks, set_column) = (vec![0_u32; size.div_ceil(32)], stored.set_column());
    for (key, row) in stored.primary().iter() {
        if column == set_column {
            row.iter().for_each(|&word| marks[rows::block(word) as usize] |= rows::bits(word));
        } else if !row.is_empty() {
            let id = key[column - usize::from(column > set_column)];
            marks[id as usize / 32] |= 1 << (id % 32);
        }
    }
    (0..size as u32).filter(|&id| marks[id as usize / 32] >> (id % 32) & 1 == 1).collect()
}

/// The same, at no cost for the ids that it lacks.
fn ids_by_sorting(stored: &store::Relation, column: usize) -> Vec<u32> {
    let mut ids = Vec::new();
    stored.for_each(|tuple| ids.push(tuple[column]));
    ids.par_sort_unstable_by(Ord::cmp);
    ids.dedup();
    ids
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::*;

    #[test]
    fn only_the_values_of_the_column_are_compared() {
        for size in [40, 100_000] {
            let values: Vec<u64> = (0..size).rev().collect();
            let columns = [vec![3, 39, 20], vec![7, 7, 35]];
            for (set_column, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let stored = store::Relation::from_columns(&columns, set_column);
                let comparisons = AtomicUsize::new(0);
                let ranks = Ranks::by(
                    &stored,
                    column,
                    &values,
                    |_| 0,
                    |a, b| {
                        comparisons.fetch_add(1, Relaxed);
                        a.cmp(&b)
                    },
                );
                let mut ids = [vec![3, 20, 39], vec![7, 35]][column].clone();
                ranks.sort(&mut ids);
                assert_eq!(ids, [vec![39, 20, 3], vec![35, 7]][column]);
                assert!(comparisons.into_inner() < 10);
            }
        }
    }
}
