//! Numbers for lists of ids.

use fixplan_values::budget::Charge;

use crate::store::slots::Slots;

/// About what the owner keeps for each number.
const OWNER_BYTES: usize = 16;

/// Numbers the distinct keys of one width from 0, in order of arrival.
#[derive(Debug)]
pub struct Keys(Slots, Charge);

impl Keys {
    /// For keys of `width` ids.
    pub fn new(width: usize) -> Self {
        Self(Slots::new(width), Charge::default())
    }

    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of a key, which is the next free one if the key is new.
    #[inline]
    pub fn insert(&mut self, key: &[u32]) -> usize {
        if self.1.is_due(self.len()) {
            self.1.review(self.len(), self.0.usage() + self.len() * OWNER_BYTES);
        }
        self.0.insert(key)
    }

    /// The number of a key, if it has one.
    #[inline]
    pub fn find(&self, key: &[u32]) -> Option<usize> {
        self.0.find(key)
    }

    /// The key with a number.
    #[inline]
    pub fn get(&self, number: usize) -> &[u32] {
        self.0.key(number)
    }
}
