//! A macro's functions as the engine sees them: the guard that picks one, and the call.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use fixplan_compiler::aot::{self, Unit};
use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::loops::TableRef;
use fixplan_compiler::plan::join::{JoinPlan, Request};
use fixplan_compiler::plan::{DeltaRule, DomainId, Strategy};
use fixplan_compiler::source::Sources;
use fixplan_runtime::exec::Part;
use fixplan_runtime::parallel::Threads;
use fixplan_runtime::rows::Word;
use fixplan_runtime::store::Table;

use super::frame::{Frame, Head, Scratch};
use super::lattice::Lattice;
use super::run::Settings;
use super::values::Tables;
use super::weights::Narrow;
use crate::engine::{self, Control, Data};
use crate::{Error, Options};

/// How much more than the planner's answer a contender is taken to cost, if that answer differs.
const UNSEEN: f64 = 4.0;

/// The loops of one contender.
pub type RuleFn = fn(&Frame, &mut Head, &mut [Scratch]);

/// What the engine must know of a generated function.
pub struct Contender {
    /// The place of its rule.
    pub rule: usize,
    /// The place in the body of the atom that reads new tuples.
    pub delta: Option<usize>,
    /// The set column of the head that it was planned for.
    pub set_column: usize,
    /// As in its loops.
    pub parts_per_thread: usize,
    /// The accesses by which it is priced.
    pub signature: &'static [u32],
    /// The fields of each table that it reads. No group is an empty one.
    pub tables: &'static [(RelId, bool, usize, &'static [usize])],
    /// For each row that it makes, the domain that it gathers from, if it does.
    pub scratch: &'static [Option<DomainId>],
    /// The domains that it adds values to.
    pub interned: &'static [DomainId],
    /// Whether it runs Rust code or depends on a Rust type, so that the engine's own loops cannot
    /// stand in for it.
    pub needs_rust: bool,
}

/// A contender and its code.
#[derive(Clone, Copy)]
pub(crate) struct Function(&'static Contender, RuleFn);

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Function {
    pub(crate) fn parts_per_thread(self) -> usize {
        self.0.parts_per_thread
    }

    pub(crate) fn interned(self) -> &'static [DomainId] {
        self.0.interned
    }

    pub(crate) fn tables(self) -> Vec<TableRef> {
        let table =
            |&(relation, delta, set_column, group): &(RelId, bool, usize, &[usize])| TableRef {
                relation,
                delta,
                set_column,
                group: (!group.is_empty()).then(|| group.into()),
            };
        self.0.tables.iter().map(table).collect()
    }
}

/// One thread's buffers, which are reused so that a small round allocates nothing.
#[derive(Default)]
pub(crate) struct Room {
    scratch: Vec<Scratch>,
    fresh: Vec<Word>,
    tuple: Vec<u32>,
}

/// A macro's side of one run, and of the updates that follow it.
pub(crate) struct Generated<'a> {
    pub(super) unit: &'a Unit,
    pub(super) sources: &'a Sources,
    /// In the order of `functions`.
    pub(super) contenders: &'static [Contender],
    pub(super) functions: Vec<RuleFn>,
    pub(super) settings: Settings,
    pub(super) tables: Tables,
    pub(super) lattices: Vec<Lattice>,
    pub(super) narrow: Vec<Narrow>,
    pub(crate) control: Arc<Control>,
}

impl Generated<'_> {
    pub(super) fn program(&self) -> &Program {
        &self.unit.rewritten.program
    }

    /// Those of a call that is about to start. They forget what stopped the last.
    pub(super) fn options(&self) -> Options {
        let Settings { threads, memory_limit, .. } = self.settings;
        let monitor = self.settings.monitor.0.clone();
        let options = Options {
            threads: NonZeroUsize::new(threads),
            memory_limit,
            monitor,
            ..Options::default()
        };
        options.answering_to(&self.control)
    }

    /// Does the work of a method that has `started`, within its limits.
    pub(super) fn call<T: Send>(
        &self,
        threads: &Threads,
        started: Instant,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        self.control.within(self.settings.timeout, started, || engine::on(threads, work))
    }

    pub(crate) fn is_derived(&self, relation: RelId) -> bool {
        self.unit.rewritten.strata.iter().any(|stratum| stratum.has(relation))
    }

    /// Whether only generated code can derive a relation.
    pub(super) fn needs_rust(&self, relation: RelId) -> bool {
        let is_for_it = |one: &&Contender| self.unit.rules()[one.rule].head.relation == relation;
        self.is_lattice(relation)
            || self.narrow.iter().any(|narrow| narrow.relation == relation)
            || self.contenders.iter().filter(is_for_it).any(|one| one.needs_rust)
    }

    /// A matrix kernel would keep every value, where a lattice joins them.
    pub(crate) fn forced_on(&self, stratum: &Stratum) -> Option<Strategy> {
        stratum.relations.iter().any(|&id| self.is_lattice(id)).then_some(Strategy::Join)
    }

    /// To be called when a stratum has reached its fixed point.
    pub(crate) fn finish(&self, stratum: &Stratum, data: &mut Data) -> Result<(), Error> {
        stratum.relations.iter().try_for_each(|&id| self.finish_lattice(id, data))?;
        self.check_weights(stratum, data)
    }

    /// The contender that costs least on these statistics. Any of them derives the right tuples,
    /// but one that was planned for another layout of the head derives them one by one.
    pub(crate) fn cheapest(&self, delta_rule: DeltaRule, request: Request) -> (JoinPlan, Function) {
        let delta = delta_rule.delta.map(|(literal, _)| literal);
        let mut rivals: Vec<Function> = (self.contenders.iter().zip(&self.functions))
            .filter(|(one, _)| (one.rule, one.delta) == (delta_rule.rule, delta))
            .map(|(contender, &function)| Function(contender, function))
            .collect();
        let stored = request.statistics[request.rule.head.relation].layouts[0].set_column;
        let suits = |rival: &Function| rival.0.set_column == stored;
        if rivals.iter().any(suits) {
            rivals.retain(suits);
        }
        // Where the planner finds other loops with a rival's accesses, the rival's own cost more.
        let total = |(plan, rival): &(JoinPlan, Function)| {
            let is_its_own = aot::signature(&plan.loops) == rival.0.signature;
            (plan.time.estimate() + plan.setup.estimate() / request.runs)
                * if is_its_own { 1.0 } else { UNSEEN }
        };
        (rivals.into_iter())
            .map(|rival| (aot::price(request, rival.0.signature), rival))
            .min_by(|a, b| total(a).total_cmp(&total(b)))
            .expect("datalog!: the rules were rewritten differently at build time")
    }

    /// Runs a part of a function, which adds to `pending` the tuples that its head lacks.
    pub(crate) fn run<'a>(
        &'a self,
        Function(contender, function): Function,
        data: &'a Data,
        tables: &'a dyn Fn(usize) -> &'a Table,
        part: Part,
        Room { scratch, fresh, tuple }: &mut Room,
        pending: &mut Table,
    ) {
        scratch.resize_with(scratch.len().max(contender.scratch.len()), Scratch::default);
        for (room, gathers) in scratch.iter_mut().zip(contender.scratch) {
            let ids = gathers.map_or(0, |at| data.domains[at].dictionary.len());
            room.accumulator.cover(ids);
        }
        let rule = &self.unit.rules()[contender.rule];
        let head = &data.relations[rule.head.relation];
        let columns = (contender.set_column, head.set_column());
        let moved = (columns.0 != columns.1).then_some(columns);
        function(
            &Frame { generated: self, halt: &self.control.flag, rule, data, tables, part },
            &mut Head { known: head.primary(), pending, fresh, moved, tuple },
            scratch,
        );
    }
}
