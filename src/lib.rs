//! A Datalog compiler that picks native joins or matrix kernels by cost.
//!
//! ```
//! use fixplan::{Options, Program};
//!
//! let rules = "edge(1, 2). edge(2, 3).
//!              path(x, y) :- edge(x, y).
//!              path(x, z) :- edge(x, y), path(y, z).";
//! let program = Program::parse("paths.dl", rules, Some("path(1, y)"))?;
//! let model = program.run(&Options::default())?;
//! let answers = model.relations().next().expect("the goal");
//! assert_eq!(answers.len(), 2);
//! # Ok::<(), fixplan::Error>(())
//! ```
//!
//! This crate is the driver: `fixplan-compiler` makes every decision and `fixplan-runtime` holds
//! every tuple.

#[doc(hidden)]
#[path = "embedded/mod.rs"]
pub mod __embedded;
mod arithmetic;
mod database;
mod engine;
mod error;
mod explain;
mod functors;
mod ground;
mod includes;
mod inputs;
mod lints;
mod model;
mod notes;
mod options;
mod program;
mod why;

use __embedded as embedded;
pub use __embedded::Rows;
pub use database::{
    Answers, Canceller, Database, Field, FromRow, Function, IntoRow, Outcome, PreparedGoal,
};
pub use error::{Error, ErrorKind};
pub use explain::Explanation;
pub use ground::{
    Dialect, GroundKernel, GroundProgram, PevalMethod, Scenario, Scenarios, Unfolded,
};
pub use model::{Model, Record, Relation, Value};
pub use options::{Demand, Options, Strategy};
pub use program::Program;
pub use why::{Attempt, Citation, Premise, Proof, Refutation, Step, Why};
