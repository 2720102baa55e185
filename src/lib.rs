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
//! | When the rules | Start at |
//! | --- | --- |
//! | Are known at build time, and use your types and functions | [`datalog!`] |
//! | Arrive at run time, or are asked many goals | [`Database`] |
//! | Are a file that runs once, as on the command line | [`Program`] |
//! | Have no variables, and meet many sets of facts | [`GroundProgram`] |
//!
//! | Feature | Default | Adds |
//! | --- | --- | --- |
//! | `jit` | On | Cranelift. Without it, rules that arrive at run time are interpreted. |
//! | `solve` | On | faer, for [`Strategy::Solve`] |
//! | `cluster` | Off | `Cluster`, which runs a program on several processes |
//! | `parquet`, `sqlite` | Off | Fact files in those formats. Both take a C compiler. |
//!
//! What is documented here is stable. Hidden items and the `fixplan-*` crates below this one are
//! not: `fixplan-compiler` checks, rewrites and plans rules, `fixplan-engine` carries out the plans,
//! `fixplan-runtime` stores tuples, `fixplan-formats` reads and writes fact files, and
//! `fixplan-values` defines values and their operations. This crate puts them together.

#[doc(hidden)]
#[path = "embedded/mod.rs"]
pub mod __embedded;

#[cfg(feature = "cluster")]
mod cluster;
mod database;
mod error;
mod explain;
mod ground;
#[cfg(doctest)]
mod manual;
mod model;
mod options;
mod program;
mod run;
mod watch;
mod why;

pub use __embedded::{Edits, Rows};
#[doc(hidden)]
pub use fixplan_engine::Limit;

#[cfg(feature = "cluster")]
pub use cluster::Cluster;
pub use database::{
    Answers, Batch, Canceller, Changes, Column, ColumnSchema, ColumnType, Database, Field, FromRow,
    Function, IntoRow, Outcome, PreparedGoal, RelationSchema, SharedGoal, Snapshot,
};
pub use error::{Diagnostic, Error, ErrorKind, Severity, Span};
pub use explain::{Explanation, RuleCost};
#[doc(hidden)]
pub use fixplan_compiler::index;
use fixplan_engine as engine;
pub use ground::{GroundProgram, PevalMethod, Scenario, Scenarios, Unfolded};
#[doc(hidden)]
pub use model::Style;
pub use model::{Model, Record, Relation, Value};
#[doc(hidden)]
pub use options::Ranking;
pub use options::{Demand, Dialect, GroundKernel, Monitor, Options, Progress, Strategy};
#[doc(hidden)]
pub use program::Bundle;
pub use program::Program;
pub use program::functors::Linkage;
#[doc(hidden)]
pub use watch::Watch;
pub use why::{Attempt, Citation, Premise, Proof, Refutation, Step, Why};
