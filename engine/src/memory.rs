//! How much memory a kernel may plan on.

use fixplan_values::budget;

/// The rest is for the relations that the kernel fills.
const SHARE: f64 = 0.6;

/// A share of what is left of the budget, in bytes.
pub fn available() -> f64 {
    SHARE * budget::room() as f64
}

/// Whether so many bytes are [`available`].
pub(super) fn fits(bytes: f64) -> bool {
    budget::has_room((bytes / SHARE) as usize)
}
