//! The one cost model: formulas in Tekle and Liu's parameters, evaluated on statistics.
//!
//! Demand, join orders and strategies are all chosen by comparing a [`Cost`]. One that stands for
//! time is in nanoseconds on one core.

mod formula;
mod print;
mod statistics;

pub use formula::{Cost, Parameter};
pub use statistics::{ColumnStatistics, LayoutStatistics, RelationStatistics, Statistics};
