//! Budgets of memory and time, and the handle that watches runs from another thread.

use std::fmt;
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::Duration;

use crate::engine::{Halt, lock};
use crate::{Error, ErrorKind, Options};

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

/// Watches and stops the runs and databases that have it as their [`Options::monitor`], from any
/// thread.
///
/// ```
/// use fixplan::{ErrorKind, Monitor, Options, Program};
///
/// let endless = Program::parse("n.dl", "n(0). n(x + 1) :- n(x).", None)?;
/// let (monitor, mut options) = (Monitor::default(), Options::default());
/// options.monitor = Some(monitor.clone());
/// let run = std::thread::spawn(move || endless.run(&options).map(drop));
/// while !monitor.progress().is_some_and(|progress| progress.round > 1000) {
///     std::thread::yield_now();
/// }
/// monitor.cancel();
/// assert_eq!(run.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Monitor(Arc<Mutex<Vec<Weak<Halt>>>>);

/// How far a run has come.
///
/// ```
/// let monitor = fixplan::Monitor::default();
/// match monitor.progress() {
///     Some(at) => println!("{}: {} rows in round {}", at.relations, at.rows, at.round),
///     None => println!("nothing is running"),
/// }
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The stratum, counted from 1. It is 0 while facts are read.
    pub stratum: usize,
    /// The first few relations of the stratum with commas between them, or the one that is read.
    pub relations: String,
    /// The round of joins. A kernel has none.
    pub round: u64,
    /// The rows that the stratum had when the round began.
    pub rows: u64,
}

impl Monitor {
    /// Where the latest of the runs that are under way is.
    pub fn progress(&self) -> Option<Progress> {
        self.watched().iter().rev().find_map(|halt: &Arc<Halt>| halt.position.progress())
    }

    /// Makes the calls that are under way fail with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        let reason: Error = Error::new(ErrorKind::Cancelled, "the run was cancelled");
        self.watched().iter().for_each(|halt: &Arc<Halt>| halt.stop(reason.clone()));
    }

    /// Makes them fail at a limit that the caller keeps, such as one on the whole process. Returns
    /// the error of the latest, which names the rule that was growing.
    #[doc(hidden)]
    pub fn stop(&self, limit: Limit) -> Error {
        let mut latest: Error = Error::new(ErrorKind::Limit, limit);
        for halt in self.watched().iter().filter(|it: &&Arc<Halt>| it.position.progress().is_some())
        {
            latest = halt.position.blame(limit);
            halt.stop(latest.clone());
        }
        self.watched().iter().for_each(|halt: &Arc<Halt>| halt.stop(latest.clone()));
        latest
    }

    fn watched(&self) -> Vec<Arc<Halt>> {
        lock(&self.0).iter().filter_map(Weak::upgrade).collect()
    }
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

    /// Makes all that runs with these options count against `halt`, and stop with it.
    pub(crate) fn answering_to(self, halt: &Arc<Halt>) -> Self {
        halt.reset(self.budgets());
        if let Some(Monitor(watched)) = &self.monitor {
            let mut watched: MutexGuard<Vec<Weak<Halt>>> = lock(watched);
            watched.retain(|halt: &Weak<Halt>| halt.strong_count() > 0);
            watched.push(Arc::downgrade(halt));
        }
        Self { halt: Some(Arc::clone(halt)), ..self }
    }

    /// Does the work of a public call within the budgets, unless it is part of one that has them.
    pub(crate) fn budgeted<T>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let checked = |halt: &Halt, options: &Self| -> Result<T, Error> {
            // Work that cannot fail ends early at a stop, with only a part of its result.
            work(options).and_then(|done: T| halt.check().map(|()| done))
        };
        if let Some(halt) = &self.halt {
            return checked(halt, self);
        }
        let halt: Arc<Halt> = Arc::default();
        let options: Self = self.clone().answering_to(&halt);
        halt.call(self.budgets(), || checked(&halt, &options))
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
    let units: [(&str, f64); 4] = [("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)];
    let fits = |&(_, factor): &(&str, f64)| bytes as f64 >= factor;
    let (unit, factor): (&str, f64) = units.into_iter().find(fits).unwrap_or(("bytes", 1.0));
    format!("{} {unit}", (bytes as f64 / factor * 10.0).round() / 10.0)
}
