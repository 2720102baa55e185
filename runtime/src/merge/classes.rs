//! An equivalence relation as a union-find forest. The members of a class share one stored row.

use std::ops::Range;

use super::Keys;
use crate::rows::{self, Word};
use crate::store::{Relation, Table};

/// The classes so far. Ids are numbered in order of arrival.
pub struct Classes {
    ids: Keys,
    parents: Vec<u32>,
    /// For each number that was a root at the last [`Classes::merge`], the ids of its class.
    rows: Vec<Vec<Word>>,
    /// Such roots and new numbers that have been linked since, with repeats.
    touched: Vec<u32>,
}

/// Keys with rows that they share.
#[derive(Default)]
struct Shared {
    keys: Vec<u32>,
    places: Vec<Range<usize>>,
    words: Vec<Word>,
    pairs: u64,
}

impl Default for Classes {
    fn default() -> Self {
        Self { ids: Keys::new(1), parents: Vec::new(), rows: Vec::new(), touched: Vec::new() }
    }
}

impl Classes {
    /// How many ids are in some class.
    pub fn members(&self) -> usize {
        self.ids.len()
    }

    /// Puts both ids of each pair in one class, from the next [`Classes::merge`] on.
    pub fn link(&mut self, pairs: &Relation) {
        pairs.for_each(|pair| {
            let [a, b] = [0, 1].map(|side| self.root_of_id(pair[side]));
            if a != b {
                self.parents[a.max(b) as usize] = a.min(b);
                self.touched.extend([a, b]);
            }
        });
    }

    fn root_of_id(&mut self, id: u32) -> u32 {
        let number = self.ids.insert(&[id]);
        if number == self.parents.len() {
            self.parents.push(number as u32);
            self.rows.push(Vec::new());
            self.touched.push(number as u32);
        }
        self.root(number as u32)
    }

    fn root(&mut self, mut number: u32) -> u32 {
        while self.parents[number as usize] != number {
            let above = self.parents[self.parents[number as usize] as usize];
            self.parents[number as usize] = above;
            number = above;
        }
        number
    }

    /// Merges the classes that were linked, and returns the pairs that this adds.
    pub fn merge(&mut self, set_column: usize) -> Relation {
        let touched = std::mem::take(&mut self.touched);
        let mut parts: Vec<[u32; 2]> =
            touched.into_iter().map(|part| [self.root(part), part]).collect();
        parts.sort_unstable();
        parts.dedup();
        let (mut new, mut gained): (Shared, Vec<Word>) = Default::default();
        for class in parts.chunk_by(|a, b| a[0] == b[0]) {
            let (mut newcomers, mut old): (Vec<u32>, Vec<Vec<Word>>) = Default::default();
            for &[_, part] in class {
                match std::mem::take(&mut self.rows[part as usize]) {
                    row if row.is_empty() => newcomers.push(self.ids.get(part as usize)[0]),
                    row => old.push(row),
                }
            }
            let mut ids: Vec<u32> = old.iter().flat_map(|row| rows::ids(row)).collect();
            ids.extend(&newcomers);
            ids.sort();
            let merged = &mut self.rows[class[0][0] as usize];
            rows::pack(ids, merged);
            new.add(newcomers, merged);
            for row in &old {
                rows::subtract(merged, row, &mut gained);
                new.add(rows::ids(row), &gained);
            }
        }
        new.into_relation(set_column)
    }

    /// All pairs, in room that is linear in the members.
    pub fn pairs(&self, set_column: usize) -> Relation {
        let mut all = Shared::default();
        self.rows.iter().for_each(|row| all.add(rows::ids(row), row));
        all.into_relation(set_column)
    }
}

impl Shared {
    fn add(&mut self, keys: impl IntoIterator<Item = u32>, row: &[Word]) {
        let (before, start) = (self.keys.len(), self.words.len());
        self.keys.extend(keys);
        if self.keys.len() > before {
            self.words.extend_from_slice(row);
            self.places.resize(self.keys.len(), start..self.words.len());
            self.pairs += (self.keys.len() - before) as u64 * rows::count(row);
        }
    }

    /// The pairs are symmetric, so one table serves as either layout. Making the other by
    /// transposition would copy every row.
    fn into_relation(self, set_column: usize) -> Relation {
        let table = || {
            let places = self.places.iter().map(|place| (0, place.clone()));
            Table::from_shared_rows(self.keys.clone(), vec![self.words.clone()], places)
        };
        let mut relation = Relation::from_counted_table(table(), set_column, self.pairs);
        relation.add_layout(1 - set_column, table());
        relation
    }
}
