//! Rows of a finished relation, by key.
//!
//! They never change, so they need neither an arrangement's times nor one for what they meet.

use std::hash::{BuildHasher, Hasher};

use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use foldhash::quality::RandomState;

use crate::{Cause, Failure};

/// Columns, of which the first are the key, with their rows in the order of their buckets.
pub(super) struct Index {
    columns: Vec<RawColumn>,
    /// The first row of each bucket, and the end.
    starts: Vec<u32>,
    hasher: RandomState,
}

impl Index {
    pub(super) fn new(Batch { rows, columns }: Batch, keys: usize) -> Result<Self, Failure> {
        if u32::try_from(rows).is_err() {
            let message =
                format!("error: one process would have to index {rows} rows; use more processes");
            return Err(Failure::new(Cause::Limit, message));
        }
        let mut starts = vec![0; rows / 2 + 2];
        let (hasher, buckets) = (RandomState::default(), starts.len() - 1);
        let bucket_of = |row: usize| {
            let key = columns[..keys].iter().map(|column| column.get(row));
            bucket(&hasher, key, buckets)
        };
        (0..rows).for_each(|row| starts[bucket_of(row)] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut order = vec![0; rows];
        for row in 0..rows {
            let start = &mut starts[bucket_of(row)];
            *start -= 1;
            order[*start as usize] = row as u32;
        }
        let sorted = |column: RawColumn| -> RawColumn {
            order.iter().map(|&row| column.get(row as usize)).collect()
        };
        Ok(Self { columns: columns.into_iter().map(sorted).collect(), starts, hasher })
    }

    /// The rows with a key, from a row on.
    pub(super) fn matches(&self, key: &[u64], from: usize) -> impl Iterator<Item = usize> {
        let at = bucket(&self.hasher, key.iter().copied(), self.starts.len() - 1);
        let rows = from.max(self.starts[at] as usize)..self.starts[at + 1] as usize;
        rows.filter(move |&row| (0..key.len()).all(|at| self.get(row, at) == key[at]))
    }

    pub(super) fn get(&self, row: usize, column: usize) -> u64 {
        self.columns[column].get(row)
    }
}

fn bucket(hasher: &RandomState, key: impl Iterator<Item = u64>, buckets: usize) -> usize {
    let mut state = hasher.build_hasher();
    key.for_each(|bits| state.write_u64(bits));
    ((u128::from(state.finish()) * buckets as u128) >> 64) as usize
}
