//! What a generated function reads and writes. It mirrors what compiled rules get, in safe Rust.
//!
//! Even a debug build compiles an `#[inline]` function, and all that it inlines, in each crate that
//! calls it. So the large ones are inline only where that can pay.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use fixplan_compiler::ir::Rule;
use fixplan_runtime::dictionary::MISSING;
use fixplan_runtime::exec::Part;
use fixplan_runtime::rows::{self, Accumulator, Word};
use fixplan_runtime::store::{Cursor, Sorted, Table};
use fixplan_values::Fold;
use fixplan_values::order::Bound;

use super::columns::Scalar;
use super::generated::{Generated, Index, order_of};
use super::values::{Value, Values};
use crate::engine::Data;

/// All that one run of a rule reads.
pub struct Frame<'a> {
    pub(super) generated: &'a Generated<'a>,
    pub(super) halt: &'a AtomicBool,
    pub(super) rule: &'a Rule,
    pub(super) data: &'a Data,
    pub(super) tables: &'a dyn Fn(usize) -> &'a Table,
    pub(super) orders: &'a [Index],
    pub(super) part: Part,
}

impl<'a> Frame<'a> {
    /// One of the contender's tables.
    pub fn table(&self, place: usize) -> &'a Table {
        (self.tables)(place)
    }

    /// One of the contender's sorted indexes.
    pub fn sorted(&self, place: usize) -> &'a Sorted {
        let index = order_of(&self.orders[place]);
        self.data.relations[index.relation].sorted(&index.order)
    }

    /// The value of each id of a domain.
    pub fn domain(&self, domain: usize) -> &'a [u64] {
        self.data.domains[domain].dictionary.values()
    }

    /// The table of a type.
    pub fn values<T: Value>(&self) -> &'a Values<T> {
        self.generated.tables.of()
    }

    /// Whether the rule must return at once.
    #[inline]
    pub fn halted(&self) -> bool {
        self.halt.load(Ordering::Relaxed)
    }

    /// This run's share of `0..len`.
    pub fn share(&self, len: usize) -> Range<usize> {
        len * self.part.number / self.part.of..len * (self.part.number + 1) / self.part.of
    }

    /// This run's share of a row.
    pub fn share_of<'r>(&self, row: &'r [Word]) -> &'r [Word] {
        &row[self.share(row.len())]
    }

    /// The id of a value, or one that matches nothing.
    pub fn find(&self, domain: usize, bits: u64) -> u32 {
        self.data.domains[domain].dictionary.find(bits).unwrap_or(MISSING)
    }

    /// The id of a value that may be new. If the domain is full, the run fails.
    pub fn intern(&self, domain: usize, bits: u64) -> Option<u32> {
        let id = self.data.domains[domain].promise(bits);
        id.map_err(|cause| {
            self.generated.control.stop(crate::engine::Error::too_many_values(cause))
        })
        .ok()
    }

    /// Whether a column of the head can hold a computed number. If not, the run fails.
    #[inline]
    pub fn fits<T: Scalar>(&self, bits: u64, column: usize) -> bool {
        let fits = T::from_bits(bits).to_bits() == bits;
        if !fits {
            let head = &self.generated.program().relations[self.rule.head.relation];
            let place = format!("column `{}`", head.columns[column].name);
            self.overflow(bits, std::any::type_name::<T>(), &place);
        }
        fits
    }

    /// A number for Rust code. If it is out of its type's range, the run fails.
    #[inline]
    pub fn narrow<T: Scalar>(&self, bits: u64) -> Option<T> {
        let value = Some(T::from_bits(bits)).filter(|value| value.to_bits() == bits);
        if value.is_none() {
            self.overflow(bits, std::any::type_name::<T>(), "the variable that Rust code reads");
        }
        value
    }

    #[cold]
    fn overflow(&self, bits: u64, ty: &str, place: &str) {
        self.generated.control.stop(self.generated.overflow(bits, ty, place, self.rule.span).0);
    }
}

/// Where a rule sets aside the tuples that its head lacks.
pub struct Head<'a> {
    pub(super) known: &'a Table,
    pub(super) pending: &'a mut Table,
    pub(super) fresh: &'a mut Vec<Word>,
    /// The set column that the function was planned for and the one that the head has, if they differ.
    pub(super) moved: Option<(usize, usize)>,
    pub(super) tuple: &'a mut Vec<u32>,
}

impl Head<'_> {
    /// Derives one tuple.
    #[cfg_attr(not(debug_assertions), inline)]
    pub fn add_one(&mut self, key: &[u32], id: u32) {
        if self.moved.is_some() || !rows::contains(self.known.get(key), id) {
            self.set_aside(key, &[rows::word_of(id)]);
        }
    }

    /// Derives a tuple for each id of a row.
    #[cfg_attr(not(debug_assertions), inline)]
    pub fn add_row(&mut self, key: &[u32], row: &[Word]) {
        if self.moved.is_none()
            && let known @ [_, ..] = self.known.get(key)
        {
            rows::subtract(row, known, self.fresh);
            self.pending.add(key, self.fresh);
        } else {
            self.set_aside(key, row);
        }
    }

    fn set_aside(&mut self, key: &[u32], row: &[Word]) {
        let Some((planned, stored)) = self.moved else { return self.pending.add(key, row) };
        for id in rows::ids(row) {
            self.tuple.clear();
            self.tuple.extend_from_slice(key);
            self.tuple.insert(planned, id);
            let id = self.tuple.remove(stored);
            if !rows::contains(self.known.get(self.tuple), id) {
                self.pending.add(self.tuple, &[rows::word_of(id)]);
            }
        }
    }
}

/// Room for a row that a rule makes.
#[derive(Default)]
pub struct Scratch {
    words: Vec<Word>,
    pub(super) accumulator: Accumulator,
    cursor: Cursor,
}

impl Scratch {
    /// The ids of both rows.
    #[cfg_attr(not(debug_assertions), inline)]
    pub fn intersect(&mut self, left: &[Word], right: &[Word]) -> &[Word] {
        rows::intersect(left, right, &mut self.words);
        &self.words
    }

    /// The ids of the first row that the second lacks.
    #[cfg_attr(not(debug_assertions), inline)]
    pub fn subtract(&mut self, left: &[Word], right: &[Word]) -> &[Word] {
        rows::subtract(left, right, &mut self.words);
        &self.words
    }

    /// The slots that an index by block has near a row.
    pub fn slots_near<const N: usize>(
        &mut self,
        index: &Table,
        mut key: [u32; N],
        row: &[Word],
    ) -> &[Word] {
        index.slots_near(&mut key, row, &mut self.accumulator, &mut self.words);
        &self.words
    }

    /// Searches an index, for [`tuples`](Self::tuples) or [`fold`](Self::fold).
    pub fn seek(&mut self, index: &Sorted, key: &[u32], bounds: &[Bound], frame: &Frame) {
        index.seek(key, bounds, frame.heap(), &mut self.cursor);
    }

    /// The tuples that it found: this run's share of them, if the loop is `split`.
    #[cfg_attr(not(debug_assertions), inline)]
    pub fn tuples<'a>(
        &'a mut self,
        index: &'a Sorted,
        frame: &'a Frame,
        split: bool,
    ) -> impl Iterator<Item = &'a [u32]> {
        std::iter::from_fn(|| index.next_piece(&mut self.cursor)).flat_map(move |piece| {
            let (width, len) = (index.width(), piece.len() / index.width());
            let share = if split { frame.share(len) } else { 0..len };
            piece[share.start * width..share.end * width].chunks_exact(width)
        })
    }

    /// Their fold, by their positions.
    pub fn fold(
        &mut self,
        index: &Sorted,
        fold: Fold,
        frame: &Frame,
    ) -> fixplan_values::Accumulator {
        index.fold(fold, &mut self.cursor, frame.heap())
    }

    /// Gathers one id.
    #[cfg_attr(not(debug_assertions), inline)]
    pub fn add_one(&mut self, id: u32) {
        self.accumulator.add_word(rows::word_of(id));
    }

    /// Gathers a row.
    #[cfg_attr(not(debug_assertions), inline)]
    pub fn add_row(&mut self, row: &[Word]) {
        self.accumulator.add(row);
    }

    /// All that was gathered since the last call.
    #[cfg_attr(not(debug_assertions), inline)]
    pub fn gathered(&mut self) -> &[Word] {
        self.words.clear();
        self.accumulator.drain_into(&mut self.words);
        &self.words
    }
}
