//! Runs rewritten rules on several processes, with timely and differential dataflow.
//!
//! Each process holds a share of every relation in the engine's own store. A stratum that splits by
//! a column runs in that engine, through [`Store`], and any other as a dataflow.
//!
//! Invariants:
//! - Every process makes the same calls in the same order, and decides only from what all of them
//!   know: the program, and statistics that they have added up.
//! - No row is in two shares of a relation.
//! - A symbol or a record has its own bits in each process. Rows are translated as they arrive.
//! - With a [`Secret`], only a process that has proven it is told or believed anything.
//! - Nothing waits without watching the [`Alarm`].
//! - Timely and differential are instantiated for a few fixed types, whatever the program.

mod dataflow;
mod digest;
mod evaluator;
mod host;
mod net;
mod plan;
mod refusals;
mod results;
mod shares;
mod values;

pub use digest::Digest;
pub use evaluator::{Evaluator, Way};
pub use host::{Alarm, Cause, Failure, Store};
pub use net::{Roster, Secret, Session};
pub use plan::Plan;
pub use refusals::refusals;
pub use results::{Results, Rows, Switchboard};
pub use values::Common;
