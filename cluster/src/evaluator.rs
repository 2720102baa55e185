//! Runs the strata of a plan, each natively or as a dataflow.

use std::rc::Rc;
use std::sync::Arc;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::{RelationStatistics, Statistics};
use fixplan_compiler::ir::{RelId, Rule};
use fixplan_values::{HostFunction, Symbols};

use crate::dataflow::{self, Task};
use crate::plan::{Place, Shape, Step, View};
use crate::shares::{Selection, Transfer};
use crate::values::{Router, Sort};
use crate::{Common, Failure, Plan, Session, Store};

/// Copies of this many rows cost less than a dataflow takes to start and run.
const FEW_ROWS: f64 = 100_000.0;

/// About how many times more room a row takes in a dataflow than in the engine.
const DATAFLOW_ROOM: f64 = 6.0;

/// How a stratum ran.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    /// In the engine of each process.
    Split,
    /// In the engine of process 0.
    Alone,
    /// As a dataflow.
    Dataflow,
    /// As a dataflow at first, and then in the engine of process 0, since its rounds were thin.
    HandedOver,
}

/// One process's part in a run.
pub struct Evaluator<'a> {
    plan: &'a Plan<'a>,
    router: Rc<Router>,
    functions: Vec<Arc<HostFunction>>,
    /// Of whole relations.
    statistics: Statistics,
    /// For each relation of the plan, whether it is a view that holds its rows.
    is_filled: Vec<bool>,
    /// Whether every stratum that can be a dataflow is one, and copies nothing.
    pub forces_dataflow: bool,
}

impl<'a> Evaluator<'a> {
    /// `inputs` is what the plan was made from.
    pub fn new(
        plan: &'a Plan<'a>,
        inputs: Statistics,
        session: &Session,
        common: Common,
        functions: Vec<Arc<HostFunction>>,
    ) -> Self {
        Self {
            plan,
            router: Rc::new(Router::new(common, session.process(), session.processes())),
            functions,
            statistics: inputs,
            is_filled: vec![false; plan.program().relations.len()],
            forces_dataflow: false,
        }
    }

    /// The number of rows in all the shares of a complete relation.
    pub fn size(&self, relation: RelId) -> u64 {
        self.statistics[relation].size as u64
    }

    /// Runs the stratum at a place. Those before it must have run.
    pub fn run(
        &mut self,
        place: usize,
        session: &mut Session,
        store: &mut dyn Store,
    ) -> Result<Way, Failure> {
        let program = &self.plan.rewritten.program;
        let (stratum, step) = (&self.plan.rewritten.strata[place], &self.plan.steps[place]);
        for &relation in &stratum.relations {
            let place = &self.plan.places[relation];
            if self.size(relation) > 0 && *place != Place::loaded(&program.relations[relation]) {
                self.transfer(relation, place, relation, session, store)?;
            }
        }
        self.statistics.forecast(program, stratum);
        let mut way = self.choose(stratum, step);
        if way == Way::Dataflow && !self.flow(stratum, step, session, store)? {
            way = Way::HandedOver;
            for &relation in &stratum.relations {
                self.transfer(relation, &Place::FIRST, relation, session, store)?;
            }
        }
        for View { helper, of, place } in &step.views {
            if way != Way::Dataflow && !std::mem::replace(&mut self.is_filled[*helper], true) {
                self.transfer(*of, place, *helper, session, store)?;
            }
        }
        if way == Way::Split || (way != Way::Dataflow && session.process() == 0) {
            store.run(stratum)?;
        }
        for &relation in stratum.relations.iter().filter(|_| way == Way::HandedOver) {
            self.transfer(relation, &self.plan.places[relation], relation, session, store)?;
        }
        let shares: Vec<RelationStatistics> =
            stratum.relations.iter().map(|&relation| store.measure(relation)).collect();
        step.spent.iter().for_each(|&relation| store.clear(relation));
        for (&relation, whole) in stratum.relations.iter().zip(session.census(&shares)?) {
            self.statistics.relations[relation] = whole;
        }
        Ok(way)
    }

    fn choose(&self, stratum: &Stratum, step: &Step) -> Way {
        let program = &self.plan.rewritten.program;
        match step.shape {
            Shape::Indivisible => return Way::Alone,
            Shape::Splits if !program.are_plain(&stratum.relations) => return Way::Split,
            Shape::Splits if !self.forces_dataflow => {}
            Shape::Splits | Shape::Tangled => return Way::Dataflow,
        }
        let size = |relation: RelId| self.statistics[relation].size;
        let copies = step.views.iter().filter(|view| view.place == Place::Everywhere);
        let copied: f64 = copies.map(|view| size(view.of)).sum();
        let rules = stratum.rules.iter().map(|&rule| &program.rules[rule]);
        let mut used: Vec<RelId> = rules.flat_map(Rule::atoms).map(|atom| atom.relation).collect();
        used.sort_unstable();
        used.dedup();
        // A dataflow indexes what it only reads as tightly as the engine does.
        let room = |relation: RelId| {
            size(relation) * if stratum.has(relation) { DATAFLOW_ROOM } else { 1.0 }
        };
        let shared = used.into_iter().map(room).sum::<f64>() / self.router.processes as f64;
        if copied <= shared.max(FEW_ROWS) { Way::Split } else { Way::Dataflow }
    }

    /// Returns whether the dataflow reached the fixed point.
    fn flow(
        &self,
        stratum: &Stratum,
        step: &Step,
        session: &mut Session,
        store: &mut dyn Store,
    ) -> Result<bool, Failure> {
        let given: f64 = step.views.iter().map(|view| self.statistics[view.of].size).sum();
        let task = Task {
            program: &self.plan.rewritten.program,
            stratum,
            places: &self.plan.places,
            statistics: &self.statistics,
            most_copied: if self.forces_dataflow { 0.0 } else { FEW_ROWS },
            handover: (step.shape == Shape::Tangled && !self.forces_dataflow).then_some(given),
        };
        store.announce(stratum);
        lending_symbols(store, |store, symbols| {
            dataflow::run(task, (&self.router, symbols, &self.functions), session, store)
        })
    }

    /// Fills `target`, which may be the same relation, with the rows that a place gives this process.
    fn transfer(
        &self,
        relation: RelId,
        place: &Place,
        target: RelId,
        session: &mut Session,
        store: &mut dyn Store,
    ) -> Result<(), Failure> {
        let of = &self.plan.rewritten.program.relations[relation];
        let selection = Selection { columns: (0..of.arity()).collect(), ..Selection::default() };
        let all =
            Transfer { relation, selection, sorts: Sort::of_columns(of), place: place.clone() };
        lending_symbols(store, |store, symbols| {
            let other = (target != relation).then_some(target);
            let rows = all.run(session, store, (&self.router, symbols), other)?;
            if other.is_none() {
                store.clear(relation);
                store.insert(relation, rows)?;
            }
            Ok(())
        })
    }
}

/// Operators must own what they use, so the symbols leave the store while rows travel.
fn lending_symbols<T>(
    store: &mut dyn Store,
    work: impl FnOnce(&mut dyn Store, &Rc<Symbols>) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let symbols = Rc::new(std::mem::take(store.symbols()));
    let done = work(store, &symbols)?;
    *store.symbols() = Rc::unwrap_or_clone(symbols);
    store.symbols().settle();
    Ok(done)
}
