//! What compiled rules run in.
//!
//! While rules run, every table and dictionary is frozen. A [`Executor`] sets new tuples aside in
//! tables of its own and a [`Domain`] sets new values aside, and both are merged between runs.

pub mod abi;
pub mod calls;
mod domain;
mod executor;
mod outbox;

pub use domain::Domain;
pub use executor::{Bindings, Executor, Part, Ran, RuleFn};
