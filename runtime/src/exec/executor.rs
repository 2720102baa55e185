//! One thread's room for running compiled rules.

use std::sync::atomic::AtomicBool;

use fixplan_values::Symbols;

use super::Domain;
use super::abi::{DomainView, Frame, Scratch, TableView};
use super::outbox::Outbox;
use crate::store::{Sorted, Table};

/// A compiled rule.
pub type RuleFn = unsafe extern "C" fn(*mut Frame);

/// What a compiled rule works on, in the order in which it numbers them.
pub struct Bindings<'a, T, S, D, R> {
    /// The tables that it reads, and whether it looks up keys in each.
    pub tables: T,
    /// The primary layout of its head.
    pub head: &'a Table,
    /// The sorted indexes that it searches.
    pub sorted: S,
    /// The domains whose values it uses, and whether it looks up ids in each.
    pub domains: D,
    /// For each row that it names, the number of ids to gather from: 0 unless it is gathered.
    pub rows: R,
    /// For symbols that it compares or measures.
    pub symbols: &'a Symbols,
    /// Stops it, at most one row late.
    pub halt: &'a AtomicBool,
    /// It stops after about so many turns of its loops.
    pub fuel: u64,
}

/// What one run of a rule did.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ran {
    /// If it was compiled to count them.
    pub firings: u64,
    /// Of its loops. With more than its fuel, it may not have finished.
    pub turns: u64,
}

/// A share of a rule's divided loop.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// Which, from 0.
    pub number: usize,
    /// Of how many.
    pub of: usize,
}

/// Buffers that are reused from run to run, so that a small round allocates nothing.
#[derive(Default)]
pub struct Executor {
    tables: Vec<TableView>,
    sorted: Vec<*const Sorted>,
    domains: Vec<DomainView>,
    scratch: Vec<Scratch>,
    outbox: Outbox,
}

// SAFETY: its pointers are set at the start of each run and not used outside one.
unsafe impl Send for Executor {}
// SAFETY: a shared reference gives access to nothing in it.
unsafe impl Sync for Executor {}

impl Executor {
    /// Runs a part of a rule, which adds to `pending` the tuples that its head lacks.
    ///
    /// # Safety
    /// `rule` must be live code that was compiled for exactly these bindings and for a head like
    /// `pending`, and every id in the tables must be in its column's domain.
    #[inline]
    pub unsafe fn run<'a, T, S, D, R>(
        &mut self,
        rule: RuleFn,
        bindings: Bindings<'a, T, S, D, R>,
        part: Part,
        pending: &mut Table,
    ) -> Ran
    where
        T: Iterator<Item = (&'a Table, bool)>,
        S: Iterator<Item = &'a Sorted>,
        D: Iterator<Item = (&'a Domain, bool)>,
        R: Iterator<Item = usize>,
    {
        // Generated code takes `number / of` of a length of 32 bits, and reads from there.
        assert!(part.number < part.of && part.of <= u32::MAX as usize, "a part lies in the whole");
        self.tables.clear();
        self.tables.extend(bindings.tables.map(TableView::of));
        self.sorted.clear();
        self.sorted.extend(bindings.sorted.map(std::ptr::from_ref));
        self.domains.clear();
        self.domains.extend(bindings.domains.map(DomainView::of));
        for (row, ids) in bindings.rows.enumerate() {
            if row == self.scratch.len() {
                self.scratch.push(Scratch::default());
            }
            self.scratch[row].publish_accumulator(ids);
        }
        let fuel = bindings.fuel.min(i64::MAX as u64) as i64;
        let mut frame = Frame {
            tables: self.tables.as_ptr(),
            sorted: self.sorted.as_ptr(),
            domains: self.domains.as_ptr(),
            scratch: self.scratch.as_mut_ptr(),
            part: part.number,
            parts: part.of,
            halt: bindings.halt,
            firings: 0,
            fuel,
            head: bindings.head,
            pending,
            outbox: &raw mut self.outbox,
            symbols: bindings.symbols,
        };
        // SAFETY: the caller vouches for the code, and all that the frame points to is borrowed
        // until this returns.
        unsafe { rule(&raw mut frame) };
        if !self.outbox.is_empty() {
            self.outbox.flush(bindings.head, pending);
        }
        Ran { firings: frame.firings, turns: fuel.abs_diff(frame.fuel) }
    }
}
