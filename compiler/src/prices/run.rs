//! What the work around the loops costs, in nanoseconds.

/// A round of joins, however little it finds.
pub(crate) const ROUND: f64 = 500.0;
/// A new plan for one rule.
pub(crate) const REPLAN: f64 = 100_000.0;
/// Cranelift, for one rule.
pub(crate) const COMPILE: f64 = 400_000.0;
/// Compiled code, for what the interpreter counts as one step.
pub(crate) const STEP: f64 = 5.0;
/// Waking another thread.
pub(crate) const WAKE: f64 = 100_000.0;
/// Starting a walk from one key.
pub(crate) const WALKED_KEY: f64 = 40.0;
/// Following one edge in a walk.
pub(crate) const WALKED_EDGE: f64 = 3.0;
/// Putting a pair into another layout, in an update.
pub(crate) const TURNED_PAIR: f64 = 10.0;
/// The same for a wider tuple.
pub(crate) const TURNED_TUPLE: f64 = 80.0;
/// Indexing one word, in an update.
pub(crate) const INDEXED_WORD: f64 = 25.0;
