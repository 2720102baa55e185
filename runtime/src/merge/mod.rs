//! Kernels for relations that do not simply keep every tuple: best paths, sums and equivalences.

mod arcs;
mod classes;
mod keys;
mod order;
mod queue;
mod search;
pub mod sums;

pub use arcs::{Arc, Arcs, Degrees, InOrder};
pub use classes::Classes;
pub use keys::Keys;
pub use order::Order;
pub use search::{Graph, Operation, SURE_GAIN, Search};

/// Why a kernel has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// Its flag was set.
    Halted,
    /// It cannot be exact on these values.
    Declined,
    /// There is none. This is the [`Arc::label`] of an arc on a cycle that is to blame.
    Diverges(u32),
}

fn poll(halt: &std::sync::atomic::AtomicBool) -> Result<(), Stop> {
    if halt.load(std::sync::atomic::Ordering::Relaxed) { Err(Stop::Halted) } else { Ok(()) }
}
