//! What is decided while a program runs. The engine brings measurements, and does what these say.
//!
//! Nothing here has a clock or sees a tuple. The figures are in [`crate::prices`].

pub mod execution;
pub mod maintenance;
pub mod replanning;
pub mod review;
pub mod takeover;
