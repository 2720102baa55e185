//! The functions that generated code calls: for whole rows, for new tuples, and on cold paths.
//!
//! # Safety
//! Each must be called only by a rule that [`Executor::run`](super::Executor::run) is running, with
//! pointers from its frame and rows that it has found. None unwinds.
#![allow(clippy::missing_safety_doc, reason = "one contract holds for all, and is stated above")]

use std::slice::from_raw_parts;
use std::sync::atomic::Ordering;

use fixplan_values::builtins::Code;
use fixplan_values::order::Bound;
use fixplan_values::{Fold, HostFunction, Symbols};

use super::abi::{DomainView, Frame, NO_SLOT, Scratch, TableView};
use crate::dictionary::MISSING;
use crate::rows::{self, Word};
use crate::store::Sorted;

/// The slot of a single id that the direct table does not cover, or [`NO_SLOT`].
pub unsafe extern "C" fn find_slot(view: &TableView, id: u64) -> u64 {
    // SAFETY: a view points to its table for the whole run.
    let table = unsafe { &*view.table };
    table.slots().find(&[id as u32]).map_or(u64::from(NO_SLOT), |slot| slot as u64)
}

/// Brings into the cache the rows that the next ids of a loop, whose words end at `end`, will find.
pub unsafe extern "C" fn fetch(view: &TableView, next: *const Word, end: *const Word) {
    // SAFETY: a view points to its table for the whole run, and the words are the rest of a row.
    unsafe { (*view.table).prefetch_keys(from_raw_parts(next, end.offset_from_unsigned(next))) }
}

/// The same for the ids in the rows of the next slots of a scan.
pub unsafe extern "C" fn fetch_for_scan(view: &TableView, scanned: &TableView, first: usize) {
    // SAFETY: a view points to its table for the whole run.
    unsafe { (*view.table).fetch_for_scan(&*scanned.table, first) }
}

/// Makes the intersection of two rows in `out`, and returns its length.
pub unsafe extern "C" fn intersect(
    out: &mut Scratch,
    left: *const Word,
    left_len: usize,
    right: *const Word,
    right_len: usize,
) -> usize {
    // SAFETY: both are rows, and neither lies in `out`, since each row has its own scratch.
    unsafe {
        rows::intersect(
            from_raw_parts(left, left_len),
            from_raw_parts(right, right_len),
            &mut out.words,
        )
    };
    out.publish()
}

/// Makes the difference of two rows in `out`, and returns its length.
pub unsafe extern "C" fn subtract(
    out: &mut Scratch,
    left: *const Word,
    left_len: usize,
    right: *const Word,
    right_len: usize,
) -> usize {
    // SAFETY: as for `intersect`.
    unsafe {
        rows::subtract(
            from_raw_parts(left, left_len),
            from_raw_parts(right, right_len),
            &mut out.words,
        )
    };
    out.publish()
}

/// Makes in `out` the row of the slots that an index by block has near a row, and returns its length.
pub unsafe extern "C" fn slots_near(
    out: &mut Scratch,
    index: &TableView,
    key: *mut u32,
    row: *const Word,
    len: usize,
) -> usize {
    // SAFETY: a view points to its table for the whole run, the key is a copy of that table's
    // width, and the row is not in `out`.
    unsafe {
        let index = &*index.table;
        let key = std::slice::from_raw_parts_mut(key, index.width());
        index.slots_near(key, from_raw_parts(row, len), &mut out.accumulator, &mut out.words);
    }
    out.publish()
}

/// Searches an index, and leaves what it finds in `out`.
pub unsafe extern "C" fn seek(
    frame: &Frame,
    out: &mut Scratch,
    index: &Sorted,
    key: *const u32,
    bounds: *const Bound,
    count: usize,
) {
    // SAFETY: the key has an id for each given column, `count` bounds were stored, and the symbols
    // hold for the whole run.
    let (key, bounds, symbols) = unsafe {
        (from_raw_parts(key, index.key_width()), from_raw_parts(bounds, count), &*frame.symbols)
    };
    index.seek(key, bounds, symbols, &mut out.cursor);
}

/// Makes the next tuples that were found the scratch's start, and returns their number: 0 at the end.
pub extern "C" fn next_piece(found: &mut Scratch, index: &Sorted) -> usize {
    let piece = index.next_piece(&mut found.cursor).unwrap_or_default();
    found.start = piece.as_ptr().cast();
    piece.len() / index.width()
}

macro_rules! folds {
    ($($name:ident: $fold:ident,)*) => {$(
        /// Folds the tuples that were found, and leaves their number as the scratch's length.
        pub unsafe extern "C" fn $name(frame: &Frame, found: &mut Scratch, index: &Sorted) -> u64 {
            // SAFETY: the pointer holds for the whole run.
            let total = index.fold(Fold::$fold, &mut found.cursor, unsafe { &*frame.symbols });
            found.len = total.count as usize;
            total.value
        }
    )*};
}

folds! {
    count_found: Count,
    sum_found: Sum,
    least_found: Min,
    greatest_found: Max,
}

/// Adds a long row to a gather.
pub unsafe extern "C" fn gather_row(gather: &mut Scratch, row: *const Word, len: usize) {
    // SAFETY: it is a row.
    gather.accumulator.add(unsafe { from_raw_parts(row, len) });
}

/// Ends a gather, and returns the length of its row.
pub unsafe extern "C" fn gathered(gather: &mut Scratch) -> usize {
    gather.words.clear();
    gather.accumulator.drain_into(&mut gather.words);
    gather.publish()
}

/// The number of ids in a row.
pub unsafe extern "C" fn count(row: *const Word, len: usize) -> u64 {
    // SAFETY: it is a row.
    rows::count(unsafe { from_raw_parts(row, len) })
}

/// Sets aside the ids of a row that `known`, the head's row for this key, lacks.
pub unsafe extern "C" fn insert_row(
    frame: &Frame,
    key: *const u32,
    row: *const Word,
    len: usize,
    known: *const Word,
    known_len: usize,
) {
    // SAFETY: the worker lends both buffers to this run alone, the key has the head's width, and
    // the others are rows.
    unsafe {
        let (pending, outbox) = (&mut *frame.pending, &mut *frame.outbox);
        let key = from_raw_parts(key, pending.width());
        match (from_raw_parts(row, len), from_raw_parts(known, known_len)) {
            (&[word], []) if pending.is_scattered() => {
                outbox.post(key, word, &*frame.head, pending)
            }
            (row, known) => outbox.add_row(key, row, known, pending),
        }
    }
}

/// Sets aside one tuple that the head lacks.
pub unsafe extern "C" fn insert_one(frame: &Frame, key: *const u32, id: u64) {
    // SAFETY: as for `insert_row`.
    unsafe {
        let (pending, word) = (&mut *frame.pending, rows::word_of(id as u32));
        let key = from_raw_parts(key, pending.width());
        match pending.is_scattered() {
            true => (*frame.outbox).post(key, word, &*frame.head, pending),
            false => pending.add(key, &[word]),
        }
    }
}

/// Sets aside the ids of a word that the head lacks, by the end of the run.
pub unsafe extern "C" fn insert_later(frame: &Frame, key: *const u32, word: Word) {
    // SAFETY: as for `insert_row`, and the head holds for the whole run.
    unsafe {
        let (pending, outbox) = (&mut *frame.pending, &mut *frame.outbox);
        outbox.post(from_raw_parts(key, pending.width()), word, &*frame.head, pending);
    }
}

/// The id of a value outside the window, or [`MISSING`].
pub unsafe extern "C" fn encode(view: &DomainView, value: u64) -> u64 {
    // SAFETY: a view points to its domain for the whole run.
    u64::from(unsafe { &*view.domain }.dictionary.find(value).unwrap_or(MISSING))
}

/// The id of a value that may be new. If the domain is full, halts the run and gives [`MISSING`].
pub unsafe extern "C" fn intern(frame: &Frame, view: &DomainView, value: u64) -> u64 {
    // SAFETY: both pointers hold for the whole run.
    let (domain, halt) = unsafe { (&*view.domain, &*frame.halt) };
    u64::from(domain.promise(value).unwrap_or_else(|_| {
        halt.store(true, Ordering::Relaxed);
        MISSING
    }))
}

/// -1, 0 or 1, by the texts of two symbols.
pub unsafe extern "C" fn compare_symbols(frame: &Frame, left: u64, right: u64) -> i64 {
    // SAFETY: the pointer holds for the whole run.
    let symbols = unsafe { &*frame.symbols };
    symbols.text(left).cmp(symbols.text(right)) as i64
}

/// The length of a symbol in bytes.
pub unsafe extern "C" fn symbol_len(frame: &Frame, symbol: u64) -> usize {
    // SAFETY: the pointer holds for the whole run.
    unsafe { &*frame.symbols }.text(symbol).len()
}

/// Calls a function of the host on `count` values. Returns 1 and leaves the result in place of the
/// first value, or returns 0 if there is no result.
pub unsafe extern "C" fn call_host(
    frame: &Frame,
    function: &HostFunction,
    values: *mut u64,
    count: usize,
) -> u64 {
    // SAFETY: the contract is the same.
    unsafe { apply(frame, function, values, count) }
}

/// As [`call_host`], for the address of a built-in function's [`Code`].
pub unsafe extern "C" fn call_functor(
    frame: &Frame,
    function: *const (),
    values: *mut u64,
    count: usize,
) -> u64 {
    // SAFETY: generated code passes the address of such a function.
    unsafe {
        apply(frame, std::mem::transmute::<*const (), Code<Symbols>>(function), values, count)
    }
}

#[inline(always)]
unsafe fn apply(
    frame: &Frame,
    function: impl Fn(&[u64], &Symbols) -> Option<u64>,
    values: *mut u64,
    count: usize,
) -> u64 {
    // SAFETY: the symbols hold for the whole run, and `values` has room for at least one value.
    unsafe {
        let result = function(from_raw_parts(values, count), &*frame.symbols);
        *values = result.unwrap_or(0);
        u64::from(result.is_some())
    }
}
