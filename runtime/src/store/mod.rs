//! Stored relations.
//!
//! A [`Table`] maps keys to rows. A [`Relation`] is one or more tables of the same tuples, each
//! with another column as its row.

mod ahead;
mod build;
mod difference;
mod grouping;
mod near;
mod profile;
mod relation;
pub(crate) mod row;
pub(crate) mod slots;
mod table;
mod usage;

pub use ahead::{FETCHED_SLOTS, FETCHED_WORDS, IdsAhead};
pub use difference::Difference;
pub use profile::Profile;
pub use relation::Relation;
pub use table::Table;
