//! What compiled rules run on: stored relations, kernels and fact formats.
//!
//! Invariants:
//! - Nothing here knows syntax or makes a planning decision.
//! - A value is 64 bits (see [`value`]). Relations store dense 32-bit ids in place of values.

pub mod budget;
mod cache;
pub mod column;
pub mod dictionary;
pub mod exec;
pub mod facts;
pub mod foreign;
pub mod functors;
pub mod ground;
pub mod matrix;
pub mod merge;
pub mod parallel;
mod pool;
pub mod records;
pub mod rows;
pub mod store;
pub mod symbols;
pub mod value;
pub mod walk;
