//! Stops an evaluation from any thread, and remembers why.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use fixplan_runtime::dictionary::TooManyValues;

use crate::Error;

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
