//! Stops an evaluation from any thread or at a budget, and remembers why.

mod alarm;
mod budgets;
mod fallback;
mod position;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fixplan_runtime::dictionary::TooManyValues;
use fixplan_values::budget::Meter;

use self::alarm::Alarm;
pub use self::budgets::{Budgets, Limit};
use self::position::Position;
pub use self::position::Progress;
use crate::{Error, ErrorKind};

/// A step that needs fewer bytes than this does not ask first.
const SMALL_STEP: usize = 64 << 10;

/// Stops an evaluation from any thread, and keeps the first reason.
#[derive(Debug)]
pub struct Control {
    /// What loops and kernels poll. Compiled code sets it, with no reason, when a domain is full.
    pub flag: Arc<AtomicBool>,
    /// Counts memory against its limit.
    pub meter: Arc<Meter>,
    /// Where the evaluation is, for messages and progress.
    pub position: Position,
    /// Whether native code was refused, and why.
    pub fallback: fallback::Fallback,
    reason: Mutex<Option<Error>>,
}

impl Default for Control {
    fn default() -> Self {
        let flag = Arc::default();
        let meter: Arc<Meter> = Meter::new(Arc::clone(&flag)).into();
        Self {
            flag,
            meter,
            position: Position::default(),
            fallback: Default::default(),
            reason: Mutex::default(),
        }
    }
}

impl Control {
    /// The first reason is the one that is reported.
    pub fn stop(&self, reason: Error) {
        let mut first = lock(&self.reason);
        first.get_or_insert(reason);
        self.flag.store(true, Ordering::Relaxed);
    }

    /// Forgets an earlier stop, and sets the budget of memory.
    pub fn reset(&self, budgets: Budgets) {
        let mut reason = lock(&self.reason);
        *reason = None;
        self.meter.restart(budgets.memory.map(|it| it.try_into().unwrap_or(usize::MAX)));
        self.flag.store(false, Ordering::Relaxed);
    }

    /// Stops the loops for no reason, so that [`Control::resume`] may let them go on.
    pub(super) fn interrupt(&self) {
        self.flag.store(true, Ordering::Relaxed);
    }

    /// Takes back an interruption, unless something else has stopped the evaluation too.
    pub(super) fn resume(&self) -> Result<(), Error> {
        let reason = lock(&self.reason);
        let has_failed = self.meter.is_exceeded() || self.meter.failure().is_some();
        self.flag.store(reason.is_some() || has_failed, Ordering::Relaxed);
        drop(reason);
        self.check()
    }

    /// Does the work of one public call within its budgets.
    ///
    /// Work that was stopped fails with the reason for that, whatever it made of the stop.
    pub fn call<T, E: From<Error>>(
        self: &Arc<Self>,
        budgets: Budgets,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        self.reset(budgets);
        let _metered = self.meter.enter();
        let _alarm: Option<Alarm> =
            budgets.time.map(|it| Alarm::set(self, it, Instant::now())).transpose()?;
        let outcome = work().map_err(|error| self.check().err().map_or(error, E::from));
        self.position.leave();
        outcome
    }

    /// Does some work, which is stopped once `timeout` has passed since it `started`.
    pub fn within<T, E: From<Error>>(
        self: &Arc<Self>,
        timeout: Option<Duration>,
        started: Instant,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let _alarm: Option<Alarm> = timeout.map(|it| Alarm::set(self, it, started)).transpose()?;
        work()
    }

    /// Fails if the evaluation was stopped.
    #[inline]
    pub fn check(&self) -> Result<(), Error> {
        if self.flag.load(Ordering::Acquire) { Err(self.reason()) } else { Ok(()) }
    }

    /// Fails, before a step that cannot be stopped, unless the bytes that it needs fit the budget.
    #[inline]
    pub fn reserve(&self, bytes: usize) -> Result<(), Error> {
        if bytes < SMALL_STEP || self.meter.admits(bytes) { Ok(()) } else { Err(self.reason()) }
    }

    /// Why the flag was set.
    #[cold]
    pub fn reason(&self) -> Error {
        let given = lock(&self.reason).clone();
        let failure = self.meter.failure().clone();
        let given = given.or(failure.map(|message| Error::verbatim(ErrorKind::Program, message)));
        given.unwrap_or_else(|| match self.meter.is_exceeded() {
            true => self.position.blame(Limit::Memory(self.meter.limit() as u64)),
            false => Error::too_many_values(TooManyValues),
        })
    }
}

/// Nothing here is left half changed by a panic.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
