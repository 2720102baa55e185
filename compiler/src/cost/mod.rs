//! The one cost model: formulas in Tekle and Liu's parameters, evaluated on statistics.
//!
//! Demand, join orders and strategies are all chosen by comparing a [`Cost`]. One that stands for
//! time is in nanoseconds on one core.

mod cardinality;
mod complexity;
mod forecast;
mod formula;
mod limits;
mod print;
mod space;
mod statistics;

pub use cardinality::Cardinality;
pub(crate) use cardinality::{Drawn, Known, chance_of_match, chance_of_test, crowded, range_size};
pub use complexity::{Complexity, SubgoalCost};
pub use forecast::Forecast;
pub use formula::{Cost, Parameter};
pub use statistics::{ColumnStatistics, LayoutStatistics, RelationStatistics, Statistics};
