//! Statistics of a relation's columns and layouts.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

use super::relation::Relation;
use super::slots::hash;
use super::table::{PARALLEL_WORDS, Table};
use crate::parallel::prelude::*;
use crate::rows::{self, Word};

/// About how many tuples a sample looks at.
const SAMPLE: u64 = 1 << 14;
/// A row of so many words is read once, however many keys share it, as all of an equivalence class do.
const LONG_ROW: usize = 256;

/// What the planner knows of one column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Profile {
    /// The number of different values.
    pub distinct: u64,
    /// A limit on the tuples that share one value: exact from [`Relation::exact_profile`].
    pub most: u64,
    /// About how many times more tuples share the value of a random tuple than share a random
    /// value: 1 when all values are equally frequent, and large when there are hubs.
    pub skew: f64,
}

impl Relation {
    /// A profile of each stored column, in time proportional to the words.
    pub fn profile(&self) -> Vec<Profile> {
        let table = self.primary();
        let measure = |column: usize| match column.cmp(&self.set_column()) {
            Ordering::Less => key_column(table, column),
            Ordering::Equal => set_column(table, self.len()),
            Ordering::Greater => key_column(table, column - 1),
        };
        let columns: Vec<(u64, f64)> = if table.words() < PARALLEL_WORDS {
            (0..self.columns()).map(measure).collect()
        } else {
            (0..self.columns()).into_par_iter().map(measure).collect()
        };
        let profile = |(distinct, skew): (u64, f64)| Profile {
            distinct,
            most: self.len() + 1 - distinct.max(1),
            skew: skew.max(1.0),
        };
        columns.into_iter().map(profile).collect()
    }

    /// The same with tight limits, in time proportional to the tuples.
    pub fn exact_profile(&self) -> Vec<Profile> {
        let mut counts = vec![Vec::new(); self.columns()];
        self.for_each(|tuple| {
            for (counts, &id) in counts.iter_mut().zip(tuple) {
                if counts.len() <= id as usize {
                    counts.resize(id as usize + 1, 0);
                }
                counts[id as usize] += 1;
            }
        });
        let tighten = |(profile, counts): (Profile, Vec<u64>)| Profile {
            most: counts.into_iter().max().unwrap_or(0),
            ..profile
        };
        self.profile().into_iter().zip(counts).map(tighten).collect()
    }

    /// About how many keys and words the layout with this set column has or would have.
    pub fn shape(&self, set_column: usize) -> (f64, f64) {
        if let Some(stored) = self.table(set_column, None) {
            return (stored.len() as f64, stored.words() as f64);
        }
        // The sample is of whole keys of that layout: those whose other ids hash to a small number.
        let place = set_column - usize::from(set_column > self.set_column());
        let threshold = u64::MAX / (self.len() / SAMPLE + 1);
        let (mut sample, mut other_key) = (Vec::new(), Vec::new());
        for (key, row) in self.primary().iter() {
            other_key.clear();
            other_key.extend_from_slice(key);
            for word in row {
                other_key[place] = rows::block(*word) + 1;
                let shared = hash(&other_key);
                if shared <= threshold {
                    sample.extend(
                        rows::ids(std::slice::from_ref(word))
                            .map(|id| (shared ^ u64::from(id & 31), key[place] >> 5)),
                    );
                }
            }
        }
        let scale = self.len() as f64 / sample.len().max(1) as f64;
        sample.sort_unstable();
        sample.dedup();
        let keys = sample.chunk_by(|a, b| a.0 == b.0).count();
        (keys.max(1) as f64 * scale, sample.len().max(1) as f64 * scale)
    }
}

/// The distinct values and the skew of a place in the key. A short row is not read: it weighs
/// as much as its words.
fn key_column(table: &Table, place: usize) -> (u64, f64) {
    let mut counts = HashMap::new();
    let mut weight = |row: &[Word]| -> u32 {
        match row.len() {
            ..8 => row.len() as u32,
            LONG_ROW.. => {
                *counts.entry(row.as_ptr_range()).or_insert_with(|| rows::count(row) as u32)
            }
            _ => rows::count(row) as u32,
        }
    };
    let weights = (0..table.len()).map(|slot| weight(table.row(slot)));
    if table.width() == 1 {
        return spread(weights);
    }
    let ids = || (0..table.len()).map(|slot| table.key(slot)[place] as usize);
    let end = ids().max().map_or(0, |id| id + 1);
    if end > 64 * table.len() {
        let mut sorted: Vec<usize> = ids().collect();
        sorted.sort_unstable();
        return spread(sorted.chunk_by(PartialEq::eq).map(|run| run.len() as u32));
    }
    let mut by_id: Vec<u32> = vec![0; end];
    ids()
        .zip(weights)
        .for_each(|(id, weight): (usize, u32)| by_id[id] = by_id[id].saturating_add(weight));
    spread(by_id.into_iter())
}

/// How many weights are not zero, and their skew.
fn spread(weights: impl Iterator<Item = u32>) -> (u64, f64) {
    let (mut distinct, mut sum, mut squares) = (0, 0, 0);
    for weight in weights.map(u64::from) {
        (distinct, sum, squares) =
            (distinct + u64::from(weight > 0), sum + weight, squares + u128::from(weight * weight));
    }
    (distinct, squares as f64 * distinct as f64 / (sum as f64).powi(2).max(1.0))
}

/// The distinct values of the set column, and its skew from a sample of the rows.
fn set_column(table: &Table, tuples: u64) -> (u64, f64) {
    let (mut seen, mut met) = (Vec::new(), HashSet::new());
    for (_, row) in
        table.iter().filter(|(_, row)| row.len() < LONG_ROW || met.insert(row.as_ptr_range()))
    {
        seen.resize(seen.len().max(rows::block(row[row.len() - 1]) as usize + 1), 0);
        row.iter().for_each(|&word| seen[rows::block(word) as usize] |= rows::bits(word));
    }
    let distinct: u64 = seen.iter().map(|bits| u64::from(bits.count_ones())).sum();
    let stride = (2 * tuples / SAMPLE + 1) as usize;
    if distinct == tuples || stride * 8 > table.len() {
        return (distinct, 1.0);
    }
    let mut sample = Vec::with_capacity(SAMPLE as usize);
    for slot in (0..table.len()).step_by(stride) {
        let row = table.row(slot);
        if row.len() * 32 <= SAMPLE as usize / 8 {
            rows::ids(row).for_each(|id| sample.push(id));
        } else {
            sample.extend(rows::ids(row).take(SAMPLE as usize / 8));
        }
    }
    let pairs = equal_pairs(&mut sample, seen.len() * 32);
    // The chance that two tuples agree, against the chance if all values were equally frequent.
    (
        distinct,
        (pairs as f64 / (sample.len() as f64).powi(2) + 1.0 / tuples as f64) * distinct as f64,
    )
}

/// The ordered pairs of places that hold the same id. All ids are below `end`.
fn equal_pairs(ids: &mut [u32], end: usize) -> usize {
    if end > 16 * ids.len() {
        ids.sort_unstable();
        return ids.chunk_by(PartialEq::eq).map(|run| run.len() * (run.len() - 1)).sum();
    }
    let mut counts: Vec<u16> = vec![0; end];
    let earlier = |&id: &u32| -> usize {
        let count: u16 = counts[id as usize];
        counts[id as usize] = count.saturating_add(1);
        2 * usize::from(count)
    };
    ids.iter().map(earlier).sum()
}
