//! Rows as values, on their way in or out, and each process's share of them.

use crate::column::RawColumn;

/// Takes the values of one row.
pub type Visit<'a> = &'a mut dyn FnMut(&[u64]) -> std::io::Result<()>;

/// Rows on their way into a relation, in any order and with their duplicates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    /// How many rows there are, which a relation without columns needs to know.
    pub rows: usize,
    /// Each is `rows` long.
    pub columns: Vec<RawColumn>,
}

impl Batch {
    /// No rows, of so many columns.
    pub fn empty(arity: usize) -> Self {
        Self { rows: 0, columns: vec![RawColumn::default(); arity] }
    }
}

/// The rows whose first value has this [`owner`]. Rows without values belong to part 0.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    /// From 0.
    pub part: usize,
    /// How many there are.
    pub parts: usize,
}

impl Share {
    /// Drops the other parts' rows, from a row on.
    pub fn sift(self, batch: &mut Batch, from: usize) {
        let is_own = |row: usize| {
            let first = batch.columns.first().map_or(0, |it| it.get(row));
            owner(first, self.parts) == self.part
        };
        let kept: Vec<bool> = (from..batch.rows).map(is_own).collect();
        batch.columns.iter_mut().for_each(|it| it.retain_last(&kept));
        batch.rows = from + kept.iter().filter(|&&is_kept| is_kept).count();
    }
}

/// The part that a value belongs to, which is the same on every machine. That of 0 is 0.
#[inline]
pub fn owner(bits: u64, parts: usize) -> usize {
    ((u128::from(scatter(bits)) * parts as u128) >> 64) as usize
}

/// A one-to-one map that spreads any pattern of values evenly.
#[inline]
pub fn scatter(bits: u64) -> u64 {
    let mixed = (bits ^ bits >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9)
}
