//! A dictionary that rules can add to from several threads.

use std::sync::{Mutex, PoisonError};

use crate::dictionary::{Dictionary, MOST_IDS, TooManyValues};

/// The values of one domain.
#[derive(Default)]
pub struct Domain {
    /// The values that have been settled.
    pub dictionary: Dictionary,
    /// Those that rules have computed since. Their ids follow the others.
    newcomers: Mutex<Dictionary>,
}

impl Domain {
    /// A domain with these values.
    pub fn new(dictionary: Dictionary) -> Self {
        Self { dictionary, newcomers: Mutex::default() }
    }

    /// The id that a value has, or will have once the domain is settled.
    pub fn promise(&self, value: u64) -> Result<u32, TooManyValues> {
        if let Some(id) = self.dictionary.find(value) {
            return Ok(id);
        }
        let place = self.newcomers.lock().unwrap_or_else(PoisonError::into_inner).intern(value)?;
        let id = self.dictionary.len() + place as usize;
        if id < MOST_IDS { Ok(id as u32) } else { Err(TooManyValues) }
    }

    /// Forgets the values that a halted step was promised ids for. Others may get those ids next.
    pub fn break_promises(&mut self) {
        self.newcomers = Mutex::default();
    }

    /// Adds the promised values to the dictionary.
    #[inline]
    pub fn settle(&mut self) -> Result<(), TooManyValues> {
        let newcomers = self.newcomers.get_mut().unwrap_or_else(PoisonError::into_inner);
        if newcomers.is_empty() { Ok(()) } else { self.dictionary.append(newcomers) }
    }
}
