//! The handle that watches and stops runs from another thread.

use std::sync::{Arc, Mutex, Weak};

use crate::engine::{self, Control, Limit, lock};
use crate::{Error, ErrorKind};

/// Watches and stops the runs and databases that have it as their
/// [`Options::monitor`](crate::Options::monitor), from any thread.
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
pub struct Monitor(Arc<Mutex<Vec<Weak<Control>>>>);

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
        let engine::Progress { stratum, relations, round, rows } =
            self.watched().iter().rev().find_map(|control| control.position.progress())?;
        Some(Progress { stratum, relations, round, rows })
    }

    /// Makes the calls that are under way fail with [`ErrorKind::Cancelled`].
    pub fn cancel(&self) {
        let reason = Error::new(ErrorKind::Cancelled, "the run was cancelled");
        // The lock is held, so that a control which has gone on to another call is not stopped.
        let watched = lock(&self.0);
        watched.iter().filter_map(Weak::upgrade).for_each(|it| it.stop(reason.0.clone()));
    }

    /// Makes them fail at a limit that the caller keeps, such as one on the whole process. Returns
    /// the error of the latest, which names the rule that was growing.
    #[doc(hidden)]
    pub fn stop(&self, limit: Limit) -> Error {
        let mut latest = Error::new(ErrorKind::Limit, limit).0;
        for control in self.watched().iter().filter(|it| it.position.progress().is_some()) {
            latest = control.position.blame(limit);
            control.stop(latest.clone());
        }
        self.watched().iter().for_each(|control| control.stop(latest.clone()));
        Error(latest)
    }

    /// Adds a control to those that it watches, once.
    pub(crate) fn watch(&self, control: &Arc<Control>) {
        self.forget(control);
        lock(&self.0).push(Arc::downgrade(control));
    }

    /// Takes it out again.
    pub(crate) fn forget(&self, control: &Arc<Control>) {
        lock(&self.0).retain(|it| it.strong_count() > 0 && it.as_ptr() != Arc::as_ptr(control));
    }

    fn watched(&self) -> Vec<Arc<Control>> {
        lock(&self.0).iter().filter_map(Weak::upgrade).collect()
    }
}
