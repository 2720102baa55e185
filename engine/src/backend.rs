//! Code for rules that was compiled before the run, in place of the interpreter and the JIT.

use std::any::Any;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::loops::{OrderRef, TableRef};
use fixplan_compiler::plan::join::{JoinPlan, Request};
use fixplan_compiler::plan::{DeltaRule, DomainId};
use fixplan_runtime::exec::Part;
use fixplan_runtime::store::{Relation, Table};

use crate::{Data, Error};

/// Has a function for every delta rule. Its symbols and records need not be those of the [`Data`].
pub trait Backend: Sync {
    /// The plan that costs least of those that it has code for, and that code.
    fn cheapest(&self, delta_rule: DeltaRule, request: Request) -> (JoinPlan, Function);

    /// Runs a part of the function with this number.
    fn run(&self, function: usize, call: Invocation<'_>);

    /// Whether only its own code can derive a relation, so that no other rule may maintain it.
    fn is_opaque(&self, relation: RelId) -> bool;

    /// Whether it merges the tuples of a relation itself, which no kernel or walk may then derive.
    fn merges(&self, relation: RelId) -> bool;

    /// Starts such relations again from the tuples that they hold.
    fn start(&self, relations: &[RelId], data: &mut Data) -> Result<(), Error>;

    /// Replaces what a round has found for any relation by what counts as new.
    fn merge(&self, relation: RelId, found: &mut Relation, data: &mut Data) -> Result<(), Error>;

    /// Hears that a stratum has reached its fixed point.
    fn finish(&self, stratum: &Stratum, data: &mut Data) -> Result<(), Error>;
}

/// What the evaluator must know of one of a backend's functions.
pub struct Function {
    /// Tells it from the others.
    pub number: usize,
    /// Into how many parts its outermost loop is best cut for each thread.
    pub parts_per_thread: usize,
    /// The tables that it reads.
    pub tables: Vec<TableRef>,
    /// The sorted indexes that it searches.
    pub orders: Vec<OrderRef>,
    /// The domains that it adds values to.
    pub domains: Vec<DomainId>,
}

/// One run of a part of a function.
pub struct Invocation<'a> {
    /// Frozen for the round.
    pub data: &'a Data,
    /// The table at each place of [`Function::tables`].
    pub tables: &'a dyn Fn(usize) -> &'a Table,
    /// Which share of the outermost loop.
    pub part: Part,
    /// The backend's own buffers for this thread, which last from call to call.
    pub room: &'a mut Option<Box<dyn Any + Send + Sync>>,
    /// Takes the tuples that the head lacks.
    pub pending: &'a mut Table,
}
