//! Numbers for lists of ids.

use crate::store::slots::Slots;

/// Numbers the distinct keys of one width from 0, in order of arrival.
#[derive(Debug)]
pub struct Keys(Slots);

impl Keys {
    /// For keys of `width` ids.
    pub fn new(width: usize) -> Self {
        Self(Slots::new(width))
    }

    /// How many there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of a key, which is the next free one if the key is new.
    #[inline]
    pub fn insert(&mut self, key: &[u32]) -> usize {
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
