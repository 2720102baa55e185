//! Runs a program stratum by stratum.

#[cfg_attr(not(test), expect(dead_code))]
mod matrix;
