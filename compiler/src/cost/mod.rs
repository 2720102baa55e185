//! Symbolic costs: formulas in Tekle and Liu's parameters, evaluated on statistics.
//!
//! Rewrites, join orders and the choice between joins and matrix kernels compare a [`Cost`]. One
//! that stands for time is in nanoseconds on one core. Not every choice does: ground kernels have
//! plain prices, and weighted recursions are chosen by the shape of their rules.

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
