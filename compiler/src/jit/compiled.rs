//! A rule's machine code, together with all that it may be run with.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use fixplan_runtime::exec::{Bindings, Domain, Executor, Part, Ran, RuleFn};
use fixplan_runtime::store::{Relation, Table};
use fixplan_values::{HostFunction, Symbols};

use super::Code;
use crate::loops::{OrderRef, TableRef};
use crate::plan::DomainId;

/// A compiled rule. Only the compiler makes one, so its code and its needs belong together.
pub struct Compiled {
    /// Other rules may share it.
    pub(super) native: Native,
    pub(super) needs: Needs,
}

/// Machine code.
#[derive(Clone)]
pub struct Native {
    /// It is live for as long as this value.
    pub(super) function: RuleFn,
    /// The number of the shape that it was made from.
    pub(super) shape: u64,
    pub(super) _code: Arc<Mutex<Code>>,
}

/// What a rule's code reaches through its frame, or by address.
#[derive(Default)]
pub(super) struct Needs {
    /// A table for each place in the code that reads one.
    pub(super) tables: Vec<(TableRef, Use)>,
    /// An index for each search, and the width of tuple that it assumes.
    pub(super) sorted: Vec<(OrderRef, usize)>,
    pub(super) domains: Vec<DomainId>,
    /// Those of them in which it looks up ids.
    pub(super) probed: Vec<DomainId>,
    /// For each row that it makes, the domain that it is gathered from, if it is.
    pub(super) rows: Vec<Option<DomainId>>,
    /// The place of its head among the tables, and the width of the keys that it inserts.
    pub(super) head: (usize, usize),
    /// Kept alive, since the code holds their addresses.
    pub(super) functions: Vec<Arc<HostFunction>>,
}

/// What code does with a table. Where it reads keys inline, it assumes their width.
#[derive(Clone, Copy)]
pub(super) enum Use {
    Probe(usize),
    Scan(usize),
    Prefetch,
}

/// What a run reads.
pub struct Inputs<'a, T> {
    /// Finds a table.
    pub table: T,
    /// All the relations, for their sorted indexes.
    pub relations: &'a [Relation],
    /// All the domains of the program.
    pub domains: &'a [Domain],
    /// For symbols that it compares or measures.
    pub symbols: &'a Symbols,
    /// Stops it, at most one row late.
    pub halt: &'a AtomicBool,
    /// It stops after about so many turns of its loops.
    pub fuel: u64,
}

impl Compiled {
    /// The domains that it may add to.
    pub fn probed(&self) -> &[DomainId] {
        &self.needs.probed
    }

    /// Runs a part of the rule, which adds to `pending` the tuples that its head lacks.
    ///
    /// # Panics
    /// If a table's keys have another width than the code assumes.
    ///
    /// # Safety
    /// The loops must be the planner's. Each table must be the one that is asked for, of a relation
    /// that [is within](fixplan_runtime::store::Relation::is_within) the domains of its columns.
    #[inline]
    pub unsafe fn run<'a>(
        &self,
        worker: &mut Executor,
        inputs: Inputs<'a, impl Fn(&TableRef) -> &'a Table>,
        part: Part,
        pending: &mut Table,
    ) -> Ran {
        let Inputs { table, relations, domains, symbols, halt, fuel } = inputs;
        let needs = &self.needs;
        assert!(pending.width() == needs.head.1, "new tuples are laid out like the head");
        let tables = needs.tables.iter().map(|(wanted, usage)| {
            let table = table(wanted);
            let fits = match *usage {
                Use::Probe(width) | Use::Scan(width) => width == table.width() || table.is_empty(),
                Use::Prefetch => true,
            };
            assert!(fits, "a table has the keys that its code was compiled for");
            (table, matches!(usage, Use::Probe(_)))
        });
        let sorted = needs.sorted.iter().map(|(OrderRef { relation, order }, width)| {
            let sorted = relations[*relation].sorted(order);
            assert!(sorted.width() == *width, "an index has the tuples that its code expects");
            sorted
        });
        let ids = |domain: DomainId| domains[domain].dictionary.len();
        let bindings = Bindings {
            tables,
            head: table(&needs.tables[needs.head.0].0),
            sorted,
            domains: needs.domains.iter().map(|it| (&domains[*it], needs.probed.contains(it))),
            rows: needs.rows.iter().map(|gathered| gathered.map_or(0, ids)),
            symbols,
            halt,
            fuel,
        };
        // SAFETY: `self` keeps the code alive and lists its bindings, the widths are checked above,
        // and the caller vouches for the ids.
        unsafe { worker.run(self.native.function, bindings, part, pending) }
    }
}
