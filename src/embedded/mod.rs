//! What the code that [`datalog!`](crate::datalog) generates calls. None of it is stable.
//!
//! Generated functions take the place of Cranelift's. Rounds, threads, layouts and matrix kernels
//! are the engine's own.

mod batch;
mod bridge;
mod columns;
mod frame;
mod generated;
mod lattice;
mod queries;
mod records;
mod rows;
mod run;
mod sites;
mod update;
mod values;
mod weights;
mod why;

pub use std::option::Option::{None, Some};

pub use fixplan_compiler::aot::Texts;
pub use fixplan_macros::datalog;
pub use fixplan_runtime::rows::{contains, count, ids};
pub use fixplan_values::order::{Bound, Summary, Test};
pub use fixplan_values::{Accumulator, Comparison, Fold, Functor, Operator, Progression, Type};

pub use self::batch::{Edits, Side};
pub use self::bridge::text;
pub use self::columns::{Fits, Held, Interned, Peel, Plain, bits, float, integer, intern, pass};
pub use self::frame::{Frame, Head, Scratch};
pub use self::generated::Contender;
pub use self::lattice::{join, max, min};
pub use self::records::Packed;
pub use self::rows::{Results, Rows, source};
pub use self::run::{Loader, Method, Rules, Run, Settings};
pub use self::sites::{Site, Tables, narrowed};
pub use self::why::{Debugged, Glossary, Opaque, Shown, Wording};

#[doc = include_str!("../../docs/macro.md")]
#[macro_export]
macro_rules! datalog {
    ($($rules:tt)*) => {
        $crate::__embedded::datalog! { $crate $($rules)* }
    };
}
