//! A dictionary that rules can add to from several threads.

use std::sync::{Mutex, PoisonError};

use fixplan_values::budget::{Charge, of_hash_table};
use foldhash::fast::FixedState;
use hashbrown::HashMap;

use crate::dictionary::{Dictionary, MOST_IDS, TooManyValues};

/// The values of one domain.
#[derive(Default)]
pub struct Domain {
    /// The values that have been settled.
    pub dictionary: Dictionary,
    newcomers: Mutex<Newcomers>,
}

/// Values that rules have computed since the last [`Domain::settle`], in the order of their ids.
#[derive(Default)]
struct Newcomers {
    values: Vec<u64>,
    ids: HashMap<u64, u32, FixedState>,
    charge: Charge,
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
        let newcomers: &mut Newcomers =
            &mut self.newcomers.lock().unwrap_or_else(PoisonError::into_inner);
        let next = self.dictionary.len() + newcomers.values.len();
        if next >= MOST_IDS {
            return Err(TooManyValues);
        }
        if newcomers.charge.is_due(newcomers.values.len()) {
            newcomers.review();
        }
        Ok(*newcomers.ids.entry(value).or_insert_with(|| {
            newcomers.values.push(value);
            next as u32
        }))
    }

    /// Forgets the values that a halted step was promised ids for. Others may get those ids next.
    pub fn break_promises(&mut self) {
        self.newcomers = Mutex::default();
    }

    /// Adds the promised values to the dictionary.
    #[inline]
    pub fn settle(&mut self) -> Result<(), TooManyValues> {
        let newcomers = self.newcomers.get_mut().unwrap_or_else(PoisonError::into_inner);
        if newcomers.values.is_empty() {
            return Ok(());
        }
        // Clearing walks the whole table, so one large round must not slow the small ones after it.
        newcomers.ids.clear();
        newcomers.ids.shrink_to(4 * newcomers.values.len());
        newcomers.charge = Charge::default();
        newcomers.values.drain(..).try_for_each(|value| self.dictionary.intern(value).map(drop))
    }
}

impl Newcomers {
    fn review(&mut self) {
        let len = self.values.len();
        let ids = of_hash_table(len, self.ids.capacity(), size_of::<(u64, u32)>());
        self.charge.review(len, len * size_of::<u64>() + ids);
    }
}
