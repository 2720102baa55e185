//! What the driver provides, and how a run fails.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::cost::RelationStatistics;
use fixplan_compiler::ir::RelId;
use fixplan_runtime::batch::Batch;
use fixplan_values::Symbols;
use serde::{Deserialize, Serialize};

/// Why a run ends early. It reads the same in every process.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    /// Its sort.
    pub cause: Cause,
    /// The whole message.
    pub message: String,
    /// Whether that names the process which first met it.
    pub is_attributed: bool,
}

/// The sorts of [`Failure`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    /// A mistake in the rules.
    Program,
    /// One in the facts.
    Data,
    /// A file, a connection or a process.
    Io,
    /// A budget.
    Limit,
}

impl Failure {
    pub(crate) fn new(cause: Cause, message: String) -> Self {
        Self { cause, message, is_attributed: false }
    }

    pub(crate) fn io(message: impl std::fmt::Display) -> Self {
        Self::new(Cause::Io, format!("error: {message}"))
    }
}

/// Stops this process's work, from any thread.
pub trait Alarm: Send + Sync {
    /// The first failure is the one that counts.
    fn raise(&self, failure: Failure);
    /// Fails once it has been raised, here or by the driver.
    fn check(&self) -> Result<(), Failure>;
}

/// This process's shares of the relations, and the engine that runs rules on them.
pub trait Store {
    /// What the bits of symbols and records refer to.
    fn symbols(&mut self) -> &mut Symbols;
    /// Visits the rows from a place on, the first being 0, until it has seen about `enough`.
    /// Returns the place to go on from.
    fn scan(
        &self,
        relation: RelId,
        from: usize,
        enough: usize,
        visit: &mut dyn FnMut(&[u64]),
    ) -> Option<usize>;
    /// Adds rows, which may repeat or be there already. It does not need the symbols.
    fn insert(&mut self, relation: RelId, rows: Batch) -> Result<(), Failure>;
    /// Removes all rows.
    fn clear(&mut self, relation: RelId);
    /// Runs a stratum of [`Plan::program`](crate::Plan::program) on what is stored here.
    fn run(&mut self, stratum: &Stratum) -> Result<(), Failure>;
    /// Hears that a stratum starts as a dataflow, for messages that say where a run is.
    fn announce(&self, stratum: &Stratum);
    /// The statistics of this share.
    fn measure(&mut self, relation: RelId) -> RelationStatistics;
}
