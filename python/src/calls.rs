//! One call into the library: without the interpreter's lock, and open to Ctrl-C.

use std::panic::resume_unwind;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use fixplan::Monitor;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;

use crate::errors;

/// How long a signal may go unheeded.
pub const PATIENCE: Duration = Duration::from_millis(20);
/// That of a main thread, where the checks of the most deeply nested rules fit.
const STACK_BYTES: usize = 8 << 20;

/// What the library's threads have to tell Python once a call is over.
#[derive(Default)]
pub struct Mailbox {
    pub notes: Vec<String>,
    /// What a registered function raised, with the words that stand for it in the library's error.
    pub raised: Vec<(String, PyErr)>,
}

/// What the calls of one database, snapshot or run share.
#[derive(Clone, Default)]
pub struct Calls {
    pub monitor: Monitor,
    mailbox: Arc<Mutex<Mailbox>>,
}

impl Calls {
    pub fn mailbox(&self) -> MutexGuard<'_, Mailbox> {
        lock(&self.mailbox)
    }

    /// The same with a monitor that cancels nothing else.
    pub fn apart(&self) -> Self {
        Self { monitor: Monitor::default(), ..self.clone() }
    }

    /// Does some work that [`Self::monitor`] watches.
    pub fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce() -> Result<T, fixplan::Error> + Send,
    ) -> PyResult<T> {
        let outcome = match hears_signals(py)? {
            true => py.detach(|| self.heeding_signals(work))?,
            false => py.detach(work),
        };
        let notes = std::mem::take(&mut self.mailbox().notes);
        let outcome = outcome.map_err(|error| {
            let (raised, text) = (errors::of(py, &error), error.to_string());
            let causes: Vec<(String, PyErr)> =
                self.mailbox().raised.extract_if(.., |(words, _)| text.contains(&*words)).collect();
            raised.set_cause(py, causes.into_iter().next().map(|(_, cause)| cause));
            raised
        });
        notes.iter().try_for_each(|note| errors::warn(py, note))?;
        outcome
    }

    /// Only the main thread can run a signal's handler, so the work goes to another.
    fn heeding_signals<T: Send>(&self, work: impl FnOnce() -> T + Send) -> PyResult<T> {
        let (alive, ended) = mpsc::channel::<()>();
        thread::scope(|scope| {
            let worker =
                thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                    let _alive = alive;
                    work()
                })?;
            let mut signals = Ok(());
            while ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                signals = signals.and_then(|()| Python::attach(|py| py.check_signals()));
                // Work that had not yet begun has missed an earlier cancellation.
                if signals.is_err() {
                    self.monitor.cancel();
                }
            }
            let outcome = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
            signals.map(|()| outcome)
        })
    }
}

fn hears_signals(py: Python<'_>) -> PyResult<bool> {
    static MAIN: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    static CURRENT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let main = MAIN.import(py, "threading", "main_thread")?.call0()?;
    Ok(main.is(CURRENT.import(py, "threading", "current_thread")?.call0()?))
}

/// Nothing here is left half changed by a panic.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
