//! The values of one domain, renumbered to dense 32-bit ids.
//!
//! The way from a value to its id is built when it is first needed. A column that is only carried
//! through the rules never needs it.

mod distinct;
mod lookup;
mod numbering;
mod scrambled;

use std::fmt;
use std::sync::OnceLock;

use fixplan_values::budget::{Charge, of_vec};
use fixplan_values::{Shared, Type};

use self::lookup::Lookup;

/// In the direct table, marks a value that has no id.
pub const MISSING: u32 = u32::MAX;

/// The most ids that a dictionary gives out. Every id is less than this.
pub const MOST_IDS: usize = 1 << 31;

/// Fewer values than this are not worth handing to another thread.
const GRAIN: usize = 1 << 16;

/// A domain has more than [`MOST_IDS`] distinct values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyValues;

impl fmt::Display for TooManyValues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "columns that join with each other hold more than {MOST_IDS} distinct values")
    }
}

impl std::error::Error for TooManyValues {}

/// A one-to-one map between values and the ids `0..len`.
#[derive(Clone, Debug, Default)]
pub struct Dictionary {
    values: Shared<Vec<u64>>,
    lookup: Shared<OnceLock<Lookup>>,
    /// So many of the values count against the budget of the dictionary that shared them.
    borrowed: usize,
    charge: Charge,
}

/// Maps values to keys whose unsigned order is the order of the values.
#[inline]
pub fn order_key(kind: Type, value: u64) -> u64 {
    match kind {
        Type::Unsigned | Type::Symbol | Type::Record => value,
        Type::Float if value >> 63 == 1 => !value,
        Type::Number | Type::Float => value ^ (1 << 63),
    }
}

/// Undoes [`order_key`].
#[inline]
pub(crate) fn value_of_key(kind: Type, key: u64) -> u64 {
    match kind {
        Type::Unsigned | Type::Symbol | Type::Record => key,
        Type::Float if key >> 63 == 0 => !key,
        Type::Number | Type::Float => key ^ (1 << 63),
    }
}

impl Dictionary {
    /// The values must differ.
    fn of(values: Vec<u64>, lookup: Option<Lookup>) -> Self {
        let lookup = lookup.map_or_else(OnceLock::new, OnceLock::from);
        let mut dictionary =
            Self { values: values.into(), lookup: lookup.into(), ..Self::default() };
        dictionary.note_growth();
        dictionary
    }

    /// Nothing, unless the values strictly ascend by their [`order_key`].
    pub fn of_ascending(kind: Type, values: Vec<u64>) -> Option<Self> {
        let ascend = values.is_sorted_by(|&a, &b| order_key(kind, a) < order_key(kind, b));
        (ascend && values.len() <= MOST_IDS).then(|| Self::of(values, None))
    }

    /// The same ids, at no cost until one of the two gains a value. That one then copies them.
    pub fn share(&mut self) -> Self {
        let (values, lookup) = (self.values.share(), self.lookup.share());
        Self { borrowed: values.len(), values, lookup, charge: Charge::default() }
    }

    #[inline]
    fn lookup(&self) -> &Lookup {
        self.lookup.get_or_init(|| Lookup::of(&self.values))
    }

    /// The id of `value`, if it has one.
    #[inline]
    pub fn find(&self, value: u64) -> Option<u32> {
        self.lookup().find(value, &self.values)
    }

    /// The id of `value`, which is the next free one if the value is new.
    ///
    /// A new value may move the memory of [`values`](Self::values) and [`window`](Self::window).
    #[inline]
    pub fn intern(&mut self, value: u64) -> Result<u32, TooManyValues> {
        self.find(value).map_or_else(|| self.add(value), Ok)
    }

    /// Moves in the values of another, in order. It must have none of them.
    #[inline]
    pub(crate) fn append(&mut self, other: &mut Dictionary) -> Result<(), TooManyValues> {
        if self.is_empty() {
            *self = std::mem::take(other);
            return Ok(());
        }
        self.lookup();
        other.values.iter().try_for_each(|&value| self.add(value).map(drop))?;
        other.truncate(0);
        Ok(())
    }

    /// Forgets the ids from `len` on, and gives their memory back if they were most.
    pub fn truncate(&mut self, len: usize) {
        if len >= self.len() {
            return;
        } else if self.charge.has_halved(len.saturating_sub(self.borrowed)) {
            let values = self.values[..len].to_vec().into();
            *self = Self { values, borrowed: self.borrowed.min(len), ..Self::default() };
            self.note_growth();
        } else if let Some(lookup) = self.lookup.get_mut() {
            (len..self.values.len()).for_each(|id| lookup.remove(id, &self.values));
        }
        self.values.truncate(len);
    }

    /// The value of each id.
    #[inline]
    pub fn values(&self) -> &[u64] {
        &self.values
    }

    /// How many ids there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.values.len()
    }

    /// Whether there are no ids.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// A base and a direct table, which may be empty, for generated code to read.
    ///
    /// Where `value.wrapping_sub(base)` is an index of the table, that entry is the value's id or
    /// [`MISSING`]. Any other value takes a call of [`find`](Self::find).
    #[inline]
    pub fn window(&self) -> (u64, &[u32]) {
        self.lookup().window()
    }

    fn add(&mut self, value: u64) -> Result<u32, TooManyValues> {
        if self.len() == MOST_IDS {
            return Err(TooManyValues);
        }
        self.values.push(value);
        if let Some(lookup) = self.lookup.get_mut() {
            lookup.add_last(&self.values);
        }
        self.note_growth();
        Ok(self.len() as u32 - 1)
    }

    /// A lookup that is not built yet counts too, as it comes without warning.
    #[inline]
    fn note_growth(&mut self) {
        let own = self.len().saturating_sub(self.borrowed);
        if self.charge.is_due(own) {
            let lookup = self.lookup.get().map_or(8 * self.len(), Lookup::usage);
            let share = own as f64 / self.len() as f64;
            self.charge.review(own, ((of_vec(&self.values) + lookup) as f64 * share) as usize);
        }
    }
}
