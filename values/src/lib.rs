//! Values, and all that computes with them: types, operators, built-in functions and folds.
//!
//! Invariants:
//! - Nothing here knows syntax, plans or stored tuples, so the compiler and the runtime both use it.
//! - A value is 64 bits, which its [`Type`] says how to read. Two values of one type are equal
//!   exactly when their bits are.
//! - Symbols and records are interned in a [`Heap`], which any thread may add to.
//! - Each operation has its meaning here, once. Only the JIT restates some, to emit them inline.
//! - An operation without a result gives `None`, and its rule does not fire. Whether that is an
//!   error is for another rule to decide.

pub mod buckets;
pub mod budget;
pub mod builtins;
pub mod cache;
mod comparison;
mod constant;
pub mod equations;
pub mod fold;
mod formula;
mod ids;
pub mod interner;
mod nulls;
pub mod number;
pub mod operator;
pub mod order;
pub mod progression;
pub mod records;
mod shared;
pub mod symbols;
pub mod text;
pub mod time;
mod types;

pub use self::builtins::Functor;
pub use self::comparison::Comparison;
pub use self::constant::{Constant, Record};
pub use self::fold::{Accumulator, Fold};
pub use self::formula::{Formula, HostFunction};
pub use self::ids::RelId;
pub use self::nulls::Nulls;
pub use self::operator::Operator;
pub use self::progression::Progression;
pub use self::shared::Shared;
pub use self::symbols::{Heap, Symbols};
pub use self::types::{Type, float_bits, is_close};
