//! Stored relations.
//!
//! A [`Table`] maps keys to rows. A [`Relation`] is one or more tables of the same tuples, each
//! with another column as its row. It may also have its tuples [`Sorted`] by a column's values.

mod build;
mod difference;
mod grouping;
pub(crate) mod id_set;
mod near;
mod prefetch;
mod profile;
mod relation;
mod sharing;
pub(crate) mod slots;
mod sorted;
mod table;
mod usage;

pub use difference::Difference;
pub use prefetch::{FETCHED_SLOTS, FETCHED_WORDS, PrefetchedIds};
pub use profile::Profile;
pub use relation::Relation;
pub use sorted::{Cursor, Sorted, Values};
pub use table::Table;
