//! Least solutions of Boolean matrix equations over stored relations.
//!
//! A binary relation is a matrix, and a chain of atoms is a product: a [`Term`]. Each kernel
//! replaces the unknown relations by the least matrices that hold their present tuples and every
//! term, and returns the number of steps that it took.
//!
//! | Kernel | Equations | A step |
//! | --- | --- | --- |
//! | [`close`] | `X = C + A·X` | a row union |
//! | `solve` | the same, by faer | a solve for one column |
//! | [`iterate`] | any | a matrix product |
//!
//! Each has a form that looks at a flag between steps. Once that is set it returns `None`, and
//! leaves the tuples as they were.

mod axis;
mod dense;
mod linear;
mod lists;
mod term;

pub use dense::{Unknown, iterate, iterate_until};
pub(crate) use linear::components::Condensation;
pub use linear::{Linear, close, close_until};
#[cfg(feature = "solve")]
pub use linear::{solve, solve_until};
pub use lists::Lists;
pub use term::{Filter, Joint, Link, Mask, Term};
