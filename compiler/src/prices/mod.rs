//! The price list: what operations take, and the thresholds at which a decision turns.
//!
//! | File | Unit | Source |
//! | --- | --- | --- |
//! | `joins` | Nanoseconds | Set by hand. Only the ratios matter. |
//! | `kernels` | Nanoseconds | Fitted by `cargo bench --bench matrix_prices` |
//! | `process` | Each says its own | Set by hand, from whole runs |
//! | `run` | Nanoseconds | Set by hand, to the order of magnitude |
//! | `thresholds` | Each says its own | Set by hand, for the reason beside each |

pub(crate) mod joins;
pub(crate) mod kernels;
pub mod process;
pub(crate) mod run;
pub(crate) mod thresholds;
