//! Budgets of memory and time.

use std::fmt;
use std::time::Duration;

/// What one call may use.
#[derive(Clone, Copy, Debug)]
pub struct Budgets {
    /// In bytes, or most of the machine.
    pub memory: Option<u64>,
    /// From the start of the call.
    pub time: Option<Duration>,
}

/// A budget that is used up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// So many bytes.
    Memory(u64),
    /// So much time.
    Time(Duration),
    /// The system refused a block of so many bytes.
    Allocation(u64),
}

impl fmt::Display for Limit {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Memory(bytes) => write!(out, "the memory limit of {} was reached", size(bytes)),
            Self::Time(timeout) => write!(out, "the time limit of {timeout:?} was reached"),
            Self::Allocation(bytes) => write!(out, "the system refused {} of memory", size(bytes)),
        }
    }
}

/// To one decimal, in the largest unit that fits.
fn size(bytes: u64) -> String {
    let units = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)];
    let fits = |&(_, factor): &(&str, f64)| bytes as f64 >= factor;
    let (unit, factor) = units.into_iter().find(fits).unwrap_or(("bytes", 1.0));
    format!("{} {unit}", (bytes as f64 / factor * 10.0).round() / 10.0)
}
