//! A macro's functions as the engine sees them: the guard that picks one, and the call.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Instant;

use fixplan_compiler::aot::{self, Unit};
use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::loops::{OrderRef, TableRef};
use fixplan_compiler::plan::join::{JoinPlan, Request};
use fixplan_compiler::plan::{DeltaRule, DomainId};
use fixplan_compiler::source::Sources;
use fixplan_runtime::batch::Batch;
use fixplan_runtime::parallel::Threads;
use fixplan_runtime::rows::Word;
use fixplan_runtime::store::Relation;
use fixplan_values::Symbols;
use fixplan_values::order::{Order, Summary};

use super::frame::{Frame, Head, Scratch};
use super::lattice::Lattice;
use super::run::Settings;
use super::values::Tables;
use super::weights::Narrow;
use crate::engine::{
    self, Backend, Cache, Context, Control, Data, Evaluator, Function, Invocation,
};
use crate::run;
use crate::{Error, Options};

/// How much more than the planner's answer a contender is taken to cost, if that answer differs.
const UNSEEN: f64 = 4.0;

/// The inputs of the relations that hold more than their inputs, or less.
pub(super) type Given = Vec<(RelId, Relation)>;

/// The loops of one contender.
pub type RuleFn = fn(&Frame, &mut Head, &mut [Scratch]);

/// A relation, and the fields of an [`Order`].
pub type Index = (usize, &'static [usize], Option<usize>, Option<(Summary, usize)>);

pub(super) fn order_of(&(relation, given, column, summary): &Index) -> OrderRef {
    let order = Order { given: given.into(), column, summary };
    OrderRef { relation: RelId::new(relation), order }
}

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
    pub tables: &'static [(usize, bool, usize, &'static [usize])],
    /// The sorted indexes that it searches.
    pub orders: &'static [Index],
    /// For each row that it makes, the domain that it gathers from, if it does.
    pub scratch: &'static [Option<usize>],
    /// The domains that it adds values to.
    pub interned: &'static [usize],
    /// Whether it depends on Rust code or a Rust type in a way that the engine's own loops cannot
    /// stand in for.
    pub is_opaque: bool,
}

/// One thread's buffers, which are reused so that a small round allocates nothing.
#[derive(Default)]
struct Room {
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
    pub(super) tables: Arc<Tables>,
    pub(super) lattices: Vec<Lattice>,
    pub(super) narrow: Vec<Narrow>,
    pub(crate) control: Arc<Control>,
}

impl Generated<'_> {
    pub(super) fn program(&self) -> &Program {
        &self.unit.rewritten.program
    }

    /// Its settings, as those of any other call.
    pub(super) fn options(&self) -> Options {
        let Settings { threads, memory_limit, timeout, .. } = self.settings;
        let (threads, monitor) = (NonZeroUsize::new(threads), self.settings.monitor.0.clone());
        Options { threads, memory_limit, timeout, monitor, ..Options::default() }
    }

    /// Starts a call, which forgets what stopped the last, and returns threads for it.
    pub(super) fn begin(&self) -> Threads {
        run::Call::attach(&self.options(), &self.control).threads()
    }

    /// Does the work of a method that has `started`, within its limits.
    pub(super) fn call<T: Send>(
        &self,
        threads: &Threads,
        started: Instant,
        work: impl FnOnce() -> Result<T, Error> + Send,
    ) -> Result<T, Error> {
        self.control.within(self.settings.timeout, started, || run::on(threads, work))
    }

    pub(crate) fn is_derived(&self, relation: RelId) -> bool {
        self.unit.rewritten.strata.iter().any(|stratum| stratum.has(relation))
    }

    /// That of its evaluations.
    pub(super) fn context(&self) -> Context<'_> {
        Context {
            backend: Some(self),
            ..Context::new(Default::default(), &self.control, self.sources)
        }
    }

    /// Stores the rows that each of the unit's relations starts with. Beside them, it returns those
    /// rows for each relation that a run changes.
    pub(super) fn load(
        &self,
        symbols: Symbols,
        batches: Vec<Batch>,
    ) -> Result<(Data, Given), Error> {
        let empty = Data { symbols, columns: self.unit.domains.clone(), ..Data::default() };
        let mut data = empty.filled(batches)?;
        data.extend_schema(self.program())?;
        let given = RelId::enumerate(&data.relations)
            .filter(|&(id, _)| self.is_derived(id) || self.is_lattice(id))
            .map(|(id, rows)| (id, rows.copy()))
            .collect();
        self.start_lattices(RelId::all(data.relations.len()), &mut data)?;
        Ok((data, given))
    }

    /// The same, and derives the results.
    pub(super) fn evaluate(
        &self,
        symbols: Symbols,
        batches: Vec<Batch>,
    ) -> Result<(Data, Given), Error> {
        let (mut data, given) = self.load(symbols, batches)?;
        let mut cache = Cache::new(engine::statistics::of_all(&data, false));
        Evaluator::new(self.program(), self.context(), &mut data, &mut cache)
            .run(&self.unit.rewritten)?;
        Ok((data, given))
    }
}

impl Backend for Generated<'_> {
    fn is_opaque(&self, relation: RelId) -> bool {
        let is_for_it = |one: &&Contender| self.unit.rules()[one.rule].head.relation == relation;
        self.is_lattice(relation)
            || self.narrow.iter().any(|narrow| narrow.relation == relation)
            || self.contenders.iter().filter(is_for_it).any(|one| one.is_opaque)
    }

    fn merges(&self, relation: RelId) -> bool {
        self.is_lattice(relation)
    }

    fn start(&self, relations: &[RelId], data: &mut Data) -> Result<(), engine::Error> {
        self.start_lattices(relations.iter().copied(), data)
    }

    fn merge(
        &self,
        relation: RelId,
        found: &mut Relation,
        data: &mut Data,
    ) -> Result<(), engine::Error> {
        self.join_lattice(relation, found, data)
    }

    fn finish(&self, stratum: &Stratum, data: &mut Data) -> Result<(), engine::Error> {
        stratum.relations.iter().try_for_each(|&id| self.finish_lattice(id, data))?;
        self.check_weights(stratum, data).map_err(|error| error.0)
    }

    /// The contender that costs least on these statistics. Any of them derives the right tuples,
    /// but one that was planned for another layout of the head derives them one by one.
    fn cheapest(&self, delta_rule: DeltaRule, request: Request) -> (JoinPlan, Function) {
        let delta = delta_rule.delta.map(|(literal, _)| literal);
        let mut rivals: Vec<(usize, &Contender)> = self.contenders.iter().enumerate().collect();
        rivals.retain(|(_, one)| (one.rule, one.delta) == (delta_rule.rule, delta));
        let stored = request.statistics[request.rule.head.relation].layouts[0].set_column;
        if rivals.iter().any(|(_, rival)| rival.set_column == stored) {
            rivals.retain(|(_, rival)| rival.set_column == stored);
        }
        // Where the planner finds other loops with a rival's accesses, the rival's own cost more.
        let total = |(plan, _, rival): &(JoinPlan, usize, &Contender)| {
            let is_its_own = aot::signature(&plan.loops) == rival.signature;
            (plan.time.estimate() + plan.setup.estimate() / request.runs)
                * if is_its_own { 1.0 } else { UNSEEN }
        };
        let (plan, number, best) = (rivals.into_iter())
            .map(|(number, rival)| (aot::price(request, rival.signature), number, rival))
            .min_by(|a, b| total(a).total_cmp(&total(b)))
            .expect("datalog!: the rules were rewritten differently at build time");
        let tables = best.tables.iter().map(|&(relation, delta, set_column, group)| TableRef {
            relation: RelId::new(relation),
            delta,
            set_column,
            group: (!group.is_empty()).then(|| group.into()),
        });
        let Contender { parts_per_thread, interned, .. } = *best;
        let domains = interned.iter().copied().map(DomainId::new).collect();
        let orders = best.orders.iter().map(order_of).collect();
        (plan, Function { number, parts_per_thread, tables: tables.collect(), orders, domains })
    }

    fn run(&self, number: usize, Invocation { data, tables, part, room, pending }: Invocation<'_>) {
        let (contender, function) = (&self.contenders[number], self.functions[number]);
        let room = room.get_or_insert_with(|| Box::new(Room::default()));
        let Room { scratch, fresh, tuple } = room.downcast_mut().expect("only this puts one there");
        scratch.resize_with(scratch.len().max(contender.scratch.len()), Scratch::default);
        for (room, gathers) in scratch.iter_mut().zip(contender.scratch) {
            let ids = gathers.map_or(0, |at| data.domains[at].dictionary.len());
            room.accumulator.cover(ids);
        }
        let rule = &self.unit.rules()[contender.rule];
        let head = &data.relations[rule.head.relation];
        let columns = (contender.set_column, head.set_column());
        let moved = (columns.0 != columns.1).then_some(columns);
        let tables = &|place| tables(place);
        let (halt, orders) = (&self.control.flag, contender.orders);
        function(
            &Frame { generated: self, halt, rule, data, tables, orders, part },
            &mut Head { known: head.primary(), pending, fresh, moved, tuple },
            scratch,
        );
    }
}
