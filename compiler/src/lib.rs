//! Datalog text in, plans and native code out.
//!
//! Invariants:
//! - No I/O and no stored tuples: the inputs are text and statistics.
//! - Every stage after `check` sees only the plain rules of [`ir`].

pub mod aot;
pub mod check;
pub mod cost;
pub mod decide;
pub mod diagnostic;
pub mod effort;
pub mod index;
pub mod ir;
#[cfg(feature = "jit")]
pub mod jit;
pub mod limits;
pub mod loops;
pub mod maintain;
pub mod plan;
pub mod preprocess;
pub mod prices;
pub mod rewrite;
pub mod source;
pub mod syntax;
pub mod textbook;
