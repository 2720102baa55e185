//! What compiled rules run in.
//!
//! While rules run, every table and dictionary is frozen. A [`Executor`] sets new tuples aside in
//! tables of its own and a [`Domain`] sets new values aside, and both are merged between runs.

pub mod abi;
pub mod arithmetic;
pub mod calls;
mod domain;
mod executor;

pub use domain::Domain;
pub use executor::{Bindings, Executor, Part, RuleFn};

/// A function of the embedding program, on the bits of values. It must not unwind. Where it gives
/// nothing, the rule does not fire.
pub type HostFunction = Box<dyn Fn(&[u64], &crate::symbols::Symbols) -> Option<u64> + Send + Sync>;
