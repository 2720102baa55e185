//! Datalog text in, plans and native code out.
//!
//! Invariants:
//! - No I/O and no stored tuples: the inputs are text and statistics.
//! - Every stage after `check` sees only the plain rules of [`ir`].

pub mod cost;
pub mod ir;
pub mod plan;
pub mod source;
