//! How much memory a kernel may plan on.

use fixplan_compiler::decide::takeover;
use fixplan_values::budget;

/// A share of what is left of the budget, in bytes.
pub fn available() -> f64 {
    takeover::kernel_memory(budget::room())
}

/// Whether so many bytes are [`available`].
pub(super) fn fits(bytes: f64) -> bool {
    budget::has_room(takeover::free_memory_for(bytes))
}
