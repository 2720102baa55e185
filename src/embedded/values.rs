//! Tables that give each value of a Rust type a number, which is all that the engine sees of it.

use std::any::Any;
use std::borrow::Borrow;
use std::hash::Hash;

use fixplan_values::interner::Interner;
use fixplan_values::records::Records;
use hashbrown::HashTable;

/// What a column's type must be.
pub trait Value: Clone + Eq + Hash + Send + Sync + 'static {}

impl<T: Clone + Eq + Hash + Send + Sync + 'static> Value for T {}

/// The distinct values of one type, numbered from 0.
///
/// Inputs are added through `&mut self` and are then read with no lock. What rules make is added
/// through `&self`, and never moves.
pub struct Values<T> {
    inputs: Vec<T>,
    input_index: HashTable<u32>,
    made: Interner<T>,
}

impl<T: Value> Values<T> {
    fn new() -> Self {
        Self { inputs: Vec::new(), input_index: HashTable::new(), made: Interner::default() }
    }

    /// The value of a number that this table gave out.
    #[inline]
    pub fn get(&self, bits: u64) -> &T {
        self.inputs.get(bits as usize).unwrap_or_else(|| {
            self.made.get(bits - self.inputs.len() as u64).expect("a number has its value")
        })
    }

    /// Whether this table gave out a number.
    pub(super) fn has(&self, bits: u64) -> bool {
        bits.checked_sub(self.inputs.len() as u64)
            .is_none_or(|place| self.made.get(place).is_some())
    }

    /// Numbers an input. No rule may have made a value yet.
    pub(super) fn add(&mut self, value: &T) -> u64 {
        let Self { inputs, input_index, made } = self;
        let entry = input_index.entry(
            made.hash(value),
            |&known| inputs[known as usize] == *value,
            |&known| made.hash(&inputs[known as usize]),
        );
        let entry = entry.or_insert_with(|| {
            inputs.push(value.clone());
            u32::try_from(inputs.len() - 1).expect("fewer than 2^32 values of one type")
        });
        u64::from(*entry.get())
    }

    /// The number of a value. If it has none and `make` gives the value, it gets the next.
    pub(super) fn number<K: Borrow<Q>, Q: Hash + Eq + ?Sized>(
        &self,
        key: K,
        make: impl FnOnce(K) -> Option<T>,
    ) -> Option<u64>
    where
        T: Borrow<Q>,
    {
        let hash = self.made.hash::<Q>(key.borrow());
        let is_it = |&known: &u32| self.inputs[known as usize].borrow() == key.borrow();
        match self.input_index.find(hash, is_it) {
            Some(&known) => Some(known.into()),
            None => Some(self.inputs.len() as u64 + self.made.number(key, hash, make)?),
        }
    }
}

impl<T: Value + AsRef<str>> Values<T> {
    /// `strlen`.
    pub fn length(&self, bits: u64) -> u64 {
        self.get(bits).as_ref().len() as u64
    }
}

impl<T: Value + Ord> Values<T> {
    /// `min`.
    pub fn least(&self, a: u64, b: u64) -> u64 {
        if self.get(b) < self.get(a) { b } else { a }
    }

    /// `max`.
    pub fn greatest(&self, a: u64, b: u64) -> u64 {
        if self.get(b) > self.get(a) { b } else { a }
    }
}

/// One table for each type of a program, and its records.
#[derive(Default)]
pub struct Tables(Vec<Box<dyn Any + Send + Sync>>, pub(super) Records);

impl Tables {
    /// The table of a type.
    pub fn of<T: Value>(&self) -> &Values<T> {
        let found = self.0.iter().find_map(|table| table.downcast_ref());
        found.expect("every type is registered before a run")
    }

    /// The table of a type, which is made if need be.
    pub(super) fn entry<T: Value>(&mut self) -> &mut Values<T> {
        if !self.0.iter().any(|table| table.is::<Values<T>>()) {
            self.0.push(Box::new(Values::<T>::new()));
        }
        self.0.iter_mut().find_map(|table| table.downcast_mut()).expect("it was just made")
    }
}
