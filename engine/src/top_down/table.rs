//! Rows grouped by the values of some columns: the tables of subgoals, and the indexes on facts.

use std::hash::BuildHasher;

use fixplan_values::budget::{Charge, of_hash_table};
use foldhash::fast::FixedState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

/// An entry's lists of answers and of suspensions, with the first room of each.
const ENTRY_BYTES: usize = 2 * size_of::<Vec<usize>>() + 128;
/// A row's place in the list of its entry.
const ANSWER_BYTES: usize = 12;

/// A set of tuples of one width, numbered in the order in which they came.
pub(super) struct Tuples {
    width: usize,
    values: Vec<u64>,
    numbers: HashTable<usize>,
    /// The bytes that are kept elsewhere for each tuple.
    beside: usize,
    charge: Charge,
}

/// The rows of one relation under one binding pattern. An entry is a number in `keys`.
pub(super) struct Table {
    /// The values of the bound columns.
    pub(super) keys: Tuples,
    /// With all their columns, so that a row belongs to one entry.
    pub(super) rows: Tuples,
    /// The rows of each entry, oldest first.
    pub(super) answers: Vec<Vec<usize>>,
}

fn hash(tuple: &[u64]) -> u64 {
    FixedState::default().hash_one(tuple)
}

impl Tuples {
    fn new(width: usize, beside: usize) -> Self {
        let (values, numbers, charge) = Default::default();
        Self { width, values, numbers, beside, charge }
    }

    pub(super) fn len(&self) -> usize {
        self.numbers.len()
    }

    pub(super) fn get(&self, number: usize) -> &[u64] {
        &self.values[number * self.width..][..self.width]
    }

    pub(super) fn find(&self, tuple: &[u64]) -> Option<usize> {
        self.numbers.find(hash(tuple), |&number| self.get(number) == tuple).copied()
    }

    /// The tuple's number, and whether it is new.
    fn insert(&mut self, tuple: &[u64]) -> (usize, bool) {
        let next = self.len();
        if self.charge.is_due(next) {
            let numbers = of_hash_table(next, self.numbers.capacity(), size_of::<usize>());
            self.charge.review(next, size_of_val(&self.values[..]) + numbers + next * self.beside);
        }
        let stored =
            |&number: &usize| -> &[u64] { &self.values[number * self.width..][..self.width] };
        let is_same = |number: &usize| stored(number) == tuple;
        match self.numbers.entry(hash(tuple), is_same, |number| hash(stored(number))) {
            Entry::Occupied(known) => (*known.get(), false),
            Entry::Vacant(free) => {
                free.insert(next);
                self.values.extend_from_slice(tuple);
                (next, true)
            }
        }
    }
}

impl Table {
    pub(super) fn new(bound: usize, arity: usize) -> Self {
        Self {
            keys: Tuples::new(bound, ENTRY_BYTES),
            rows: Tuples::new(arity, ANSWER_BYTES),
            answers: Vec::new(),
        }
    }

    /// The entry for a key, and whether it is new.
    pub(super) fn open(&mut self, key: &[u64]) -> (usize, bool) {
        let (entry, is_new) = self.keys.insert(key);
        if is_new {
            self.answers.push(Vec::new());
        }
        (entry, is_new)
    }

    /// Adds a row to its entry, and returns its number if it is new.
    pub(super) fn add(&mut self, entry: usize, row: &[u64]) -> Option<usize> {
        let (number, is_new) = self.rows.insert(row);
        is_new.then(|| {
            self.answers[entry].push(number);
            number
        })
    }

    /// Whether an entry can gain no more: every column is bound, and it has its one row.
    pub(super) fn is_proved(&self, entry: usize) -> bool {
        self.keys.width == self.rows.width && !self.answers[entry].is_empty()
    }
}
