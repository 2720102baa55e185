//! Tables that give each value of a Rust type a number, which is all that the engine sees of it.

use std::any::Any;
use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::sync::{Mutex, OnceLock, PoisonError};

use fixplan_runtime::budget::Tally;
use fixplan_runtime::records::Records;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

/// What a column's type must be.
pub trait Value: Clone + Eq + Hash + Send + Sync + 'static {}

impl<T: Clone + Eq + Hash + Send + Sync + 'static> Value for T {}

/// Rules on different threads seldom wait for the same one of this many indexes.
const SHARDS: usize = 16;

/// The distinct values of one type, numbered from 0.
///
/// Inputs are added through `&mut self` and are then read with no lock. What rules make is added
/// through `&self`, and never moves.
pub struct Values<T> {
    inputs: Vec<T>,
    input_index: HashTable<u32>,
    /// Chunk `n` has room for `2^n` values.
    made: [OnceLock<Box<[OnceLock<T>]>>; 32],
    made_index: [Mutex<HashTable<u64>>; SHARDS],
    made_len: std::sync::atomic::AtomicU64,
    hasher: RandomState,
    tally: Tally,
}

impl<T: Value> Values<T> {
    fn new() -> Self {
        Self {
            inputs: Vec::new(),
            input_index: HashTable::new(),
            made: Default::default(),
            made_index: Default::default(),
            made_len: 0.into(),
            hasher: RandomState::default(),
            tally: Tally::default(),
        }
    }

    /// The value of a number that this table gave out.
    #[inline]
    pub fn get(&self, bits: u64) -> &T {
        self.inputs.get(bits as usize).unwrap_or_else(|| {
            self.cell(bits - self.inputs.len() as u64).get().expect("a number has its value")
        })
    }

    /// Whether this table gave out a number.
    pub(super) fn has(&self, bits: u64) -> bool {
        bits.checked_sub(self.inputs.len() as u64).is_none_or(|place| {
            place < self.made_len.load(std::sync::atomic::Ordering::Relaxed)
                && self.cell(place).get().is_some()
        })
    }

    fn cell(&self, place: u64) -> &OnceLock<T> {
        let chunk = (place + 1).ilog2();
        let cells = self.made[chunk as usize]
            .get_or_init(|| (0..1_u64 << chunk).map(|_| OnceLock::new()).collect());
        &cells[(place + 1 - (1 << chunk)) as usize]
    }

    /// Numbers an input. No rule may have made a value yet.
    pub(super) fn add(&mut self, value: &T) -> u64 {
        let Self { inputs, input_index, hasher, .. } = self;
        let entry = input_index.entry(
            hasher.hash_one(value),
            |&known| inputs[known as usize] == *value,
            |&known| hasher.hash_one(&inputs[known as usize]),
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
        let hash = self.hasher.hash_one(key.borrow());
        let is_it = |bits: u64| -> bool { self.get(bits).borrow() == key.borrow() };
        if let Some(&known) = self.input_index.find(hash, |&known| is_it(known.into())) {
            return Some(known.into());
        }
        let shard = &self.made_index[(hash >> 32) as usize % SHARDS];
        let index = &mut shard.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&known) = index.find(hash, |&known| is_it(known)) {
            return Some(known);
        }
        // Of what a value points to, only a text's bytes are known.
        let bytes = size_of_val::<Q>(key.borrow()) + 2 * size_of::<OnceLock<T>>() + 32;
        let value = make(key)?;
        self.tally.add(bytes);
        let place = self.made_len.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        self.cell(place).get_or_init(|| value);
        let bits = self.inputs.len() as u64 + place;
        index.insert_unique(hash, bits, |&known| self.hasher.hash_one(self.get(known)));
        Some(bits)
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
    pub(super) fn of<T: Value>(&self) -> &Values<T> {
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
