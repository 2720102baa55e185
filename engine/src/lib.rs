//! Carries out plans: one [`Evaluator`] derives the relations of rewritten rules, stratum by stratum.
//!
//! Invariants:
//! - Nothing here knows files, options or the macro. A caller brings tuples as [`Data`], and all
//!   else as a [`Context`].
//! - An evaluator only borrows, so whatever way it ends, its caller still has the data.

mod backend;
mod code;
mod compaction;
mod control;
mod data;
mod error;
mod estimate;
mod evaluator;
mod faults;
mod following;
mod interpret;
mod joins;
mod load;
mod memory;
mod merge;
mod overlay;
mod plans;
mod query;
mod record;
mod release;
mod rounds;
mod sharing;
mod stages;
pub mod statistics;
mod store;
mod strategies;
mod stratum;
mod top_down;
mod view;
mod walks;

pub use self::backend::{Backend, Function, Invocation};
pub use self::code::SharedCode;
pub use self::control::{Budgets, Control, Limit, Progress, lock};
pub use self::data::Data;
pub use self::error::{Error, ErrorKind, Place, Report};
pub use self::estimate::{Basis, Estimate, Estimates, Estimator, Hub, Interval};
pub use self::evaluator::{Cache, Context, Evaluator, Purpose, Times};
pub use self::faults::{SIMPLER_PATTERN, error_of};
pub use self::load::room_to_store;
pub use self::memory::available as available_memory;
pub use self::query::{PreparedQuery, Question};
pub use self::record::{StratumRun, Tally, Work};
pub use self::sharing::{Buffers, Index};
pub use self::stages::in_stages;
pub use self::store::Store;
pub use self::top_down::Tabling;
pub use self::view::{Action, Edit, IncrementalView};
