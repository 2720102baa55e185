//! Budgets of memory and time, and how a call comes under them.

mod monitor;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

pub use self::monitor::{Monitor, Progress};
use crate::engine::{Control, lock};
use crate::{Error, Options};

/// What one call may use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budgets {
    pub(crate) memory: Option<u64>,
    pub(crate) time: Option<Duration>,
}

/// A budget that is used up, for [`Monitor::stop`].
///
/// ```
/// let limit = fixplan::Limit::Memory(200_000_000);
/// assert_eq!(limit.to_string(), "the memory limit of 200 MB was reached");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
#[non_exhaustive]
pub enum Limit {
    /// So many bytes.
    Memory(u64),
    /// So much time.
    Time(Duration),
    /// The system refused a block of so many bytes.
    Allocation(u64),
}

impl Options {
    /// What [`memory_limit`](Self::memory_limit) is unless it is set, in bytes: most of what the
    /// machine, the control group and the limits of the process allow.
    pub fn default_memory_limit() -> u64 {
        fixplan_runtime::budget::default_limit() as u64
    }

    pub(crate) fn budgets(&self) -> Budgets {
        Budgets { memory: self.memory_limit, time: self.timeout }
    }

    /// Makes all that runs with these options count against `control`, and stop with it.
    pub(crate) fn answering_to(self, control: &Arc<Control>) -> Self {
        control.reset(self.budgets());
        control.fallback.report_to(&self.notes);
        if let Some(Monitor(watched)) = &self.monitor {
            let mut watched = lock(watched);
            watched.retain(|it| it.strong_count() > 0 && it.as_ptr() != Arc::as_ptr(control));
            watched.push(Arc::downgrade(control));
        }
        Self { control: Some(Arc::clone(control)), ..self }
    }

    /// Does the work of a public call within the budgets, unless it is part of one that has them.
    pub(crate) fn budgeted<T>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let checked = |control: &Control, options: &Self| {
            // Work that cannot fail ends early at a stop, with only a part of its result.
            work(options).and_then(|done| control.check().map(|()| done))
        };
        if let Some(control) = &self.control {
            return checked(control, self);
        }
        let control = Arc::default();
        let options = self.clone().answering_to(&control);
        control.call(self.budgets(), || checked(&control, &options))
    }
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
