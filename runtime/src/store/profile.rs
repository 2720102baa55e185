//! Statistics of a relation's columns.

use super::relation::{Relation, row_ids};
use super::table::Table;
use crate::rows::{self, Word};

/// What the planner knows of one column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Profile {
    /// The number of different values.
    pub distinct: u64,
    /// A limit on the tuples that share one value: exact from [`Relation::exact_profile`].
    pub most: u64,
}

impl Relation {
    /// A profile of each stored column, in time proportional to the words.
    pub fn profile(&self) -> Vec<Profile> {
        let table: &Table = self.primary();
        let mut distinct: Vec<u64> =
            (0..table.width()).map(|place: usize| distinct_keys(table, place)).collect();
        distinct.insert(self.row_column(), distinct_in_rows(table));
        distinct
            .into_iter()
            .map(|distinct: u64| Profile { distinct, most: self.len() + 1 - distinct.max(1) })
            .collect()
    }

    /// A profile of each stored column, in time proportional to the tuples.
    pub fn exact_profile(&self) -> Vec<Profile> {
        let mut counts: Vec<Vec<u64>> = vec![Vec::new(); self.columns()];
        self.for_each(|tuple: &[u32]| {
            for (counts, &id) in counts.iter_mut().zip(tuple) {
                if counts.len() <= id as usize {
                    counts.resize(id as usize + 1, 0);
                }
                counts[id as usize] += 1;
            }
        });
        let summary = |counts: Vec<u64>| -> Profile {
            Profile {
                distinct: counts.iter().filter(|&&count: &&u64| count > 0).count() as u64,
                most: counts.into_iter().max().unwrap_or(0),
            }
        };
        counts.into_iter().map(summary).collect()
    }
}

fn distinct_keys(table: &Table, place: usize) -> u64 {
    if table.width() == 1 {
        return table.len() as u64;
    }
    let ids = || (0..table.len()).map(|slot: usize| table.key(slot)[place]);
    count_union(ids().max().map_or(0, |id: u32| id as usize + 1), ids().map(rows::word_of))
}

fn distinct_in_rows(table: &Table) -> u64 {
    count_union(
        row_ids(table),
        table.iter().flat_map(|(_, row): (&[u32], &[Word])| row.iter().copied()),
    )
}

/// The number of different ids in some words, all below `end`.
fn count_union(end: usize, words: impl Iterator<Item = Word>) -> u64 {
    let mut seen: Vec<u32> = vec![0; end.div_ceil(32)];
    words.for_each(|word: Word| seen[rows::block(word) as usize] |= rows::bits(word));
    seen.iter().map(|bits: &u32| u64::from(bits.count_ones())).sum()
}
