//! Boolean matrix equations: what the planner writes and the kernels solve.
//!
//! Two columns of a relation are a matrix, and a chain of atoms is a product: a [`Term`]. Relations
//! are named by number.

mod system;
mod term;

pub use system::{Kernel, Linear, Slice, System, Unknown};
pub use term::{Column, Filter, Joint, Link, Mask, Term};
