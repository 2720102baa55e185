//! What Soufflé's symbol table and record table do when a stateful functor calls them.
//!
//! The tables have one address for a whole run, so a library may keep pointers to them and to what
//! they return. A call that makes no sense gets a harmless answer, and ends the run afterwards.

use std::collections::HashMap;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use fixplan_values::budget::Tally;
use fixplan_values::{Heap, Symbols};
use foldhash::fast::RandomState;

use super::classes::{Objects, SymbolEntry};
use super::records::Handles;
use super::{Misuse, Word};

/// What a decoded symbol takes beside its text.
const ENTRY_BYTES: usize = 96;

pub(super) struct Tables<W: Word> {
    objects: OnceLock<Objects<W>>,
    /// Those that hold these tables. They may move between calls, so each call sets it.
    symbols: AtomicPtr<Symbols>,
    pub(super) records: Handles<W>,
    decoded: Mutex<HashMap<u64, SymbolEntry, RandomState>>,
    tally: Tally,
    misuse: OnceLock<Misuse>,
}

impl<W: Word> Tables<W> {
    /// The tables of a run, ready for one call.
    pub(super) fn of(symbols: &Symbols) -> &Self {
        let tables = W::tables(symbols.records.attachment()).get_or_init(|| {
            Box::new(Self {
                objects: OnceLock::new(),
                symbols: AtomicPtr::default(),
                records: Handles::default(),
                decoded: Mutex::default(),
                tally: Tally::default(),
                misuse: OnceLock::new(),
            })
        });
        tables.symbols.store(std::ptr::from_ref(symbols).cast_mut(), Ordering::Relaxed);
        tables
    }

    /// The addresses of the symbol table and the record table.
    pub(super) fn objects(&self) -> [u64; 2] {
        self.objects.get_or_init(|| Objects::new(self)).addresses()
    }

    pub(super) fn check(&self) -> Result<(), Misuse> {
        self.misuse.get().map_or(Ok(()), |&misuse| Err(misuse))
    }

    /// # Safety
    /// A functor must be running, whose caller borrows the symbols.
    pub(super) unsafe fn symbols(&self) -> &Symbols {
        // SAFETY: that caller has set the pointer, and no one can change what it borrows.
        unsafe { &*self.symbols.load(Ordering::Relaxed) }
    }

    /// A symbol as C++ has it, valid for as long as the tables.
    pub(super) fn decode(&self, symbol: u64, symbols: &Symbols) -> *const u8 {
        let mut decoded = self.decoded.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = decoded.entry(symbol).or_insert_with(|| {
            let is_known = symbols.has_symbol(symbol);
            if !is_known {
                self.misuse.get_or_init(|| "decodes a number that is no symbol");
            }
            let text = if is_known { symbols.text(symbol) } else { "" };
            self.tally.add(ENTRY_BYTES + text.len());
            SymbolEntry::new(text, symbol)
        });
        entry.address()
    }

    /// The words of a record, or as many zeros.
    pub(super) fn unpack(&self, handle: W, arity: usize) -> &[W] {
        self.records.unpack(handle, arity).unwrap_or_else(|| {
            self.misuse.get_or_init(|| "unpacks `nil`, or what is no record of that many fields");
            let zeros = self.records.pack(&vec![W::default(); arity]);
            self.records.unpack(zeros, arity).expect("it was just packed")
        })
    }
}
