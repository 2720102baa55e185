//! Rows as they are read: one cell after another, or a part of a file that another thread has read.

use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use fixplan_values::records::{self, Copied};
use fixplan_values::{Symbols, Type};

use super::Format;
use super::field::Entry;

/// The rows so far.
pub(super) struct Rows {
    pub(super) batch: Batch,
    /// How many were left out for a null.
    pub(super) skipped: usize,
    /// How many nulls were replaced.
    pub(super) filled: usize,
    /// The start of the next.
    open: Vec<Entry>,
}

impl Rows {
    pub(super) fn new(format: &Format) -> Self {
        Self { batch: Batch::empty(format.columns.len()), skipped: 0, filled: 0, open: Vec::new() }
    }

    /// Adds the row that has an `entry` for each column, or fails and adds nothing.
    #[inline]
    pub(super) fn add<E>(
        &mut self,
        entries: impl Iterator<Item = Result<Entry, E>>,
    ) -> Result<(), E> {
        self.open.clear();
        for entry in entries {
            self.open.push(entry?);
        }
        if self.open.iter().any(|entry| matches!(entry, Entry::Missing)) {
            self.skipped += 1;
            return Ok(());
        }
        for (column, entry) in self.batch.columns.iter_mut().zip(&self.open) {
            self.filled += usize::from(matches!(entry, Entry::Filled(_)));
            column.push(entry.bits());
        }
        self.batch.rows += 1;
        Ok(())
    }

    pub(super) fn append(&mut self, other: Rows) {
        self.batch.append(other.batch);
        self.skipped += other.skipped;
        self.filled += other.filled;
    }

    /// Adds rows whose symbols and records are those of another table. Symbols get their numbers in
    /// the order of the rows.
    pub(super) fn adopt(
        &mut self,
        mut other: Rows,
        from: &Symbols,
        format: &Format,
        to: &mut Symbols,
    ) {
        let interned = format.kinds().zip(&mut other.batch.columns).filter(|it| !it.0.is_numeric());
        let mut columns: Vec<(Type, RawColumn, &mut RawColumn)> =
            interned.map(|(kind, column)| (kind, std::mem::take(column), column)).collect();
        let (mut numbers, mut copied) = (vec![None; from.len()], Copied::default());
        for row in 0..if columns.is_empty() { 0 } else { other.batch.rows } {
            for (kind, theirs, own) in &mut columns {
                let bits = theirs.get(row);
                own.push(match kind {
                    Type::Symbol => {
                        *numbers[bits as usize].get_or_insert_with(|| to.intern(from.text(bits)))
                    }
                    _ => records::copy(bits, from, to, &mut copied),
                });
            }
        }
        self.append(other);
    }
}
