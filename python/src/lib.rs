//! The native half of the Python package. The doc comments of its classes are their docstrings.
//!
//! Invariants:
//! - It knows only what the `fixplan` library exports.
//! - The library never works while this thread holds the interpreter's lock: see [`calls`].

#[cfg(target_os = "linux")]
mod allocator;
mod answers;
mod arrow;
mod calls;
mod database;
mod errors;
mod functions;
mod options;
mod program;
mod reports;
mod snapshot;
mod table;
mod turns;
mod updates;
mod values;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::answers::Answers;
    #[pymodule_export]
    use crate::database::{Database, PreparedGoal};
    #[pymodule_export]
    use crate::program::run;
    #[pymodule_export]
    use crate::reports::{Explanation, Why};
    #[pymodule_export]
    use crate::snapshot::{SharedGoal, Snapshot};
    #[pymodule_export]
    use crate::updates::{Batch, Changes};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
