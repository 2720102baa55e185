//! Stops an evaluation from any thread, and remembers why.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fixplan_runtime::dictionary::TooManyValues;

use crate::{Error, ErrorKind};

#[derive(Debug, Default)]
pub(crate) struct Halt {
    /// What loops and kernels poll. Compiled code sets it, with no reason, when a domain is full.
    pub(crate) flag: AtomicBool,
    reason: Mutex<Option<Error>>,
}

impl Halt {
    /// The first reason is the one that is reported.
    pub(crate) fn stop(&self, reason: Error) {
        let mut first: MutexGuard<Option<Error>> = self.lock();
        first.get_or_insert(reason);
        self.flag.store(true, Ordering::Relaxed);
    }

    pub(crate) fn reset(&self) {
        let mut reason: MutexGuard<Option<Error>> = self.lock();
        *reason = None;
        self.flag.store(false, Ordering::Relaxed);
    }

    /// Stops the loops for no reason, so that [`Halt::resume`] may let them go on.
    pub(super) fn interrupt(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    /// Takes back an interruption, unless something else has stopped the evaluation too.
    pub(super) fn resume(&self) -> Result<(), Error> {
        let reason: MutexGuard<Option<Error>> = self.lock();
        self.flag.store(reason.is_some(), Ordering::Relaxed);
        reason.clone().map_or(Ok(()), Err)
    }

    /// Does some work, while another thread waits to stop it when its time is up.
    pub(crate) fn within<T>(
        &self,
        timeout: Option<Duration>,
        started: Instant,
        work: impl FnOnce() -> T,
    ) -> T {
        let Some(timeout) = timeout else { return work() };
        std::thread::scope(|scope: &std::thread::Scope| {
            let (_working, done): (mpsc::Sender<()>, mpsc::Receiver<()>) = mpsc::channel();
            scope.spawn(move || {
                let left: Duration = timeout.saturating_sub(started.elapsed());
                if done.recv_timeout(left) == Err(RecvTimeoutError::Timeout) {
                    let message = format_args!("the rules did not finish within {timeout:?}");
                    self.stop(Error::new(ErrorKind::Limit, message));
                }
            });
            work()
        })
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        if self.flag.load(Ordering::Relaxed) { Err(self.reason()) } else { Ok(()) }
    }

    /// Why the flag was set.
    pub(super) fn reason(&self) -> Error {
        self.lock().clone().unwrap_or_else(|| Error::too_many_values(TooManyValues))
    }

    fn lock(&self) -> MutexGuard<'_, Option<Error>> {
        self.reason.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
