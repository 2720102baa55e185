//! Rows as values, on their way in or out, and each process's share of them.

use fixplan_values::Symbols;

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

    /// Adds the rows of another at the end.
    pub fn append(&mut self, other: Batch) {
        self.rows += other.rows;
        self.columns.iter_mut().zip(other.columns).for_each(|(column, more)| column.append(more));
    }

    /// Of the last rows, one for each flag, drops those whose flag is not set.
    pub fn retain_last(&mut self, flags: &[bool]) {
        self.columns.iter_mut().for_each(|column| column.retain_last(flags));
        self.rows -= flags.iter().filter(|&&is_kept| !is_kept).count();
    }
}

/// Takes out of rows what their reader does not want. Doing so twice changes nothing.
pub trait Sieve: std::fmt::Debug + Send + Sync {
    /// Works on the rows from one on.
    fn sift(&self, batch: &mut Batch, from: usize, symbols: &Symbols);

    /// Whether it goes by what values are, and not by their bits, so that any table of symbols will do.
    fn takes_any_table(&self) -> bool {
        false
    }

    /// Whether a column decides which rows it keeps. It can sift rows that lack all the others.
    fn tests(&self, _column: usize) -> bool {
        true
    }

    /// Whether it keeps the values of a column.
    fn reads(&self, _column: usize) -> bool {
        true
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

impl Sieve for Share {
    fn sift(&self, batch: &mut Batch, from: usize, _: &Symbols) {
        let is_own = |row: usize| {
            let first = batch.columns.first().map_or(0, |it| it.get(row));
            owner(first, self.parts) == self.part
        };
        let kept: Vec<bool> = (from..batch.rows).map(is_own).collect();
        batch.retain_last(&kept);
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
