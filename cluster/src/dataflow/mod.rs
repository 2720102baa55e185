//! Builds the dataflow of one stratum, feeds it from the store, and stores what it derives.

mod aggregate;
mod atoms;
mod body;
mod index;
mod operators;
mod row;

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::Statistics;
use fixplan_compiler::ir::{Expr, Program, RelId, Rule, VarId};
use fixplan_runtime::batch::Batch;
use fixplan_values::{Formula, HostFunction, Symbols};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Concatenate, ConnectLoop, Feedback, Operator};
use timely::dataflow::{InputHandle, Scope};

use self::index::Index;
use self::operators::{Rows, Words};
use crate::net::Vecs;
use crate::plan::Place;
use crate::shares::{self, ROWS_PER_INSERT, ROWS_PER_TURN, Transfer};
use crate::values::{Router, Sort};
use crate::{Failure, Session, Store};

/// What a round costs however little it finds, in rows that could be moved in that time. It is
/// rated low, since what one process takes over must fit its memory.
const ROUND_IN_ROWS: f64 = 250.0;

/// Many recursions start thin and then swell.
const FEWEST_ROUNDS: u64 = 32;

/// A stratum of plain relations.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) program: &'a Program,
    pub(crate) stratum: &'a Stratum,
    /// Of every relation. The given rows of the stratum's own are there already.
    pub(crate) places: &'a [Place],
    pub(crate) statistics: &'a Statistics,
    /// Up to this size, every process gets a copy of a relation that rows are looked up in.
    pub(crate) most_copied: f64,
    /// If one process may take the recursion over, how many rows it would have to be given.
    pub(crate) handover: Option<f64>,
}

/// What all operators share.
struct Context {
    router: Rc<Router>,
    symbols: Rc<Symbols>,
    functions: Vec<Arc<HostFunction>>,
    /// How many vectors of rows operators have put off.
    backlog: Cell<usize>,
    /// How many rows a recursion has derived here.
    derived: Cell<usize>,
    /// Whether this process has stopped passing them on to the next round.
    is_cut: Cell<bool>,
}

impl Context {
    /// Whether a recursion should go on, with some more rows. It stops once its rounds have cost
    /// more than it would to move everything to one process.
    fn goes_on(&self, round: u64, rows: usize, handover: f64) -> bool {
        self.derived.update(|derived| derived + rows);
        let moved = handover + (self.derived.get() * self.router.processes) as f64;
        let is_thin = round >= FEWEST_ROUNDS && round as f64 * ROUND_IN_ROWS > moved;
        self.is_cut.update(|is_cut| is_cut || is_thin);
        !self.is_cut.get()
    }

    /// For rows that hold these variables.
    fn formula(&self, expr: &Expr, vars: &[VarId]) -> Formula {
        expr.compile(&|var| position(vars, var), &self.symbols, &self.functions)
    }
}

type Input = InputHandle<u64, Vecs<u64>>;

/// The ways into and out of a dataflow.
#[derive(Default)]
struct Ports {
    /// For each relation that is scanned. Without one, for the row that a body starts from.
    inputs: BTreeMap<Option<RelId>, Input>,
    /// The rows of each index, and how many of their columns are its key.
    indexes: Vec<(Transfer, usize, Rc<OnceCell<Index>>)>,
    outputs: Vec<(RelId, Rc<RefCell<Batch>>)>,
}

/// A dataflow under construction.
struct Builder<'a, 's> {
    task: Task<'a>,
    scope: Scope<'s, u64>,
    cx: Rc<Context>,
    ports: Ports,
    streams: BTreeMap<Option<RelId>, Words<'s>>,
    /// In a recursion, the rows of each of its relations, a round after they were derived.
    derived: Vec<Words<'s>>,
}

/// Returns whether it reached the fixed point. If not, the store has a part of it.
pub(crate) fn run(
    task: Task<'_>,
    (router, symbols, functions): (&Rc<Router>, &Rc<Symbols>, &[Arc<HostFunction>]),
    session: &mut Session,
    store: &mut dyn Store,
) -> Result<bool, Failure> {
    let cx = Rc::new(Context {
        router: Rc::clone(router),
        symbols: Rc::clone(symbols),
        functions: functions.to_vec(),
        backlog: Cell::new(0),
        derived: Cell::new(0),
        is_cut: Cell::new(false),
    });
    let dataflow = session.worker.next_dataflow_index();
    let Ports { inputs, indexes, outputs } = session.worker.dataflow(|scope| {
        let (ports, streams, derived) = Default::default();
        Builder { task, scope, cx: Rc::clone(&cx), ports, streams, derived }.build()
    });
    for (transfer, keys, index) in indexes {
        let built = Index::new(transfer.run(session, store, (router, symbols), None)?, keys)?;
        index.get_or_init(|| built);
    }
    let unload = |store: &mut dyn Store, least: usize| -> Result<(), Failure> {
        for (relation, rows) in &outputs {
            if rows.borrow().rows >= least {
                let empty = Batch::empty(rows.borrow().columns.len());
                store.insert(*relation, rows.replace(empty))?;
            }
        }
        Ok(())
    };
    // Each turn starts together, so no row arrives before the indexes and none piles up. A
    // recursion gives nothing until its inputs are closed, so no relation changes under its scan.
    let mut open: Vec<(Option<RelId>, Input)> = inputs.into_iter().collect();
    let mut at = 0;
    while session.gather(&[open.len() as u64])?.concat().iter().any(|&left| left > 0) {
        let mut budget = ROWS_PER_TURN;
        while budget > 0
            && let Some((source, input)) = open.last_mut()
        {
            let mut words = Vec::new();
            let mut add = |row: &[u64]| {
                words.extend_from_slice(if row.is_empty() { &[0] } else { row });
                budget = budget.saturating_sub(1);
            };
            let next = match *source {
                Some(relation) => store.scan(relation, at, ROWS_PER_TURN, &mut add),
                None => (router.process == 0).then(|| add(&[])).and(None),
            };
            input.send_batch(&mut words);
            at = next.unwrap_or(0);
            open.truncate(open.len() - usize::from(next.is_none()));
        }
        session.worker.step();
        while cx.backlog.get() > 0 {
            session.step()?;
            unload(store, ROWS_PER_INSERT)?;
        }
        unload(store, ROWS_PER_INSERT)?;
    }
    while session.worker.installed_dataflows().contains(&dataflow) {
        session.step()?;
        unload(store, ROWS_PER_INSERT)?;
    }
    unload(store, 1)?;
    Ok(!session.gather(&[cx.is_cut.get().into()])?.concat().contains(&1))
}

impl<'s> Builder<'_, 's> {
    fn build(mut self) -> Ports {
        let Task { program, stratum, places, handover, .. } = self.task;
        let mut loops = Vec::new();
        let mut heads = vec![Vec::new(); stratum.relations.len()];
        for (at, &relation) in stratum.relations.iter().enumerate() {
            if stratum.recursive {
                let (handle, derived) = self.scope.feedback(1);
                loops.push(handle);
                self.derived.push(derived);
                heads[at].push(self.input(Some(relation)));
            }
        }
        for rule in stratum.rules.iter().map(|&rule| &program.rules[rule]) {
            heads[stratum.place_of(rule.head.relation)].push(self.head(rule));
        }
        let mut loops = loops.into_iter();
        for (&relation, heads) in stratum.relations.iter().zip(heads) {
            let sorts = Sort::of_columns(&program.relations[relation]);
            let stored = Rc::new(RefCell::new(Batch::empty(sorts.len())));
            let mut rows = Rows { words: self.scope.concatenate(heads), sorts }
                .ship(places[relation].clone(), &self.cx);
            // Without a loop, the store drops the repeats in less room.
            if let Some(handle) = loops.next() {
                rows = rows.distinct();
                let cx = Rc::clone(&self.cx);
                let admits = move |round: u64, count: usize| {
                    handover.is_none_or(|given| cx.goes_on(round, count, given))
                };
                rows.clone().gate(admits).connect_loop(handle);
            }
            self.ports.outputs.push((relation, Rc::clone(&stored)));
            rows.words.sink(Pipeline, "Store", move |(input, _)| {
                input.for_each(|_, words| shares::append(&mut stored.borrow_mut(), words));
            });
        }
        self.ports
    }

    /// This process's share of a relation. Without one, a row of no values at process 0.
    fn input(&mut self, source: Option<RelId>) -> Words<'s> {
        let open = || self.ports.inputs.entry(source).or_default().to_stream(self.scope);
        self.streams.entry(source).or_insert_with(open).clone()
    }

    fn sorts(rule: &Rule, vars: &[VarId]) -> Vec<Sort> {
        vars.iter().map(|&var| Sort::of(rule.variables[var].ty)).collect()
    }
}

/// The place of a variable among those of a row.
fn position(vars: &[VarId], var: VarId) -> usize {
    let found = vars.iter().position(|&other| other == var);
    found.expect("dataflow: a variable is used only while it is bound")
}
