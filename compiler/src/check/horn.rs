//! Which variables are bound, given what binds what: Horn clauses, solved in linear time.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

/// A set that is kept closed under its implications.
pub(super) struct Closure<K> {
    known: HashSet<K>,
    /// For each implication, its conclusion and how many of its premises are still unknown.
    implications: Vec<(K, usize)>,
    waiting: HashMap<K, Vec<usize>>,
}

impl<K: Copy + Eq + Hash> Closure<K> {
    pub fn new() -> Self {
        Self { known: HashSet::new(), implications: Vec::new(), waiting: HashMap::new() }
    }

    pub fn contains(&self, key: K) -> bool {
        self.known.contains(&key)
    }

    /// Makes `conclusion` known as soon as all of `premises` are.
    pub fn imply(&mut self, premises: impl IntoIterator<Item = K>, conclusion: K) {
        let mut missing = 0;
        for premise in premises.into_iter().filter(|key| !self.known.contains(key)) {
            self.waiting.entry(premise).or_default().push(self.implications.len());
            missing += 1;
        }
        match missing {
            0 => self.insert(conclusion),
            _ => self.implications.push((conclusion, missing)),
        }
    }

    pub fn insert(&mut self, key: K) {
        let mut pending = vec![key];
        while let Some(key) = pending.pop() {
            self.known.insert(key);
            for index in self.waiting.remove(&key).unwrap_or_default() {
                let (conclusion, missing) = &mut self.implications[index];
                *missing -= 1;
                if *missing == 0 {
                    pending.push(*conclusion);
                }
            }
        }
    }
}
