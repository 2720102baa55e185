//! How each stratum runs. Every strategy offers a costed candidate or declines with a reason.

pub mod matrix;
