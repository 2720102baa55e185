//! What compiled rules run on: stored relations and kernels.
//!
//! Invariants:
//! - Nothing here knows syntax or files, or makes a planning decision.
//! - A value is 64 bits, as [`fixplan_values`] defines it. Relations store dense 32-bit ids in
//!   place of values.

pub mod batch;
pub mod column;
pub mod dictionary;
pub mod exec;
pub mod foreign;
pub mod ground;
pub mod matrix;
pub mod merge;
pub mod parallel;
pub mod rows;
pub mod store;
pub mod walk;
