//! A value that threads use in turn.

use std::sync::{Condvar, Mutex};
use std::thread::{self, ThreadId};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::calls::{PATIENCE, lock};
use crate::functions;

/// Unlike a mutex, it waits without the interpreter's lock, heeds Ctrl-C, and refuses to wait for a
/// turn that would never come.
pub struct Turns<T> {
    /// The value, or the process and the thread that have it in use.
    slot: Mutex<Result<Box<T>, (u32, ThreadId)>>,
    freed: Condvar,
}

/// Gives the value back, also after a panic.
struct Turn<'a, T>(&'a Turns<T>, Option<Box<T>>);

impl<T: Send> Turns<T> {
    pub fn new(value: T) -> Self {
        Self { slot: Mutex::new(Ok(Box::new(value))), freed: Condvar::new() }
    }

    pub fn with<R>(&self, py: Python<'_>, work: impl FnOnce(&mut T) -> PyResult<R>) -> PyResult<R> {
        let own = (std::process::id(), thread::current().id());
        loop {
            let mut slot = lock(&self.slot);
            let user = *slot.as_ref().err().unwrap_or(&own);
            if let Ok(value) = std::mem::replace(&mut *slot, Err(user)) {
                drop(slot);
                return work(Turn(self, None).1.insert(value));
            }
            drop(slot);
            if user.0 != own.0 {
                let message =
                    "this database was at work when the process forked; fork between calls";
                return Err(PyRuntimeError::new_err(message));
            } else if user == own {
                let message = "a signal's handler cannot use the database that it has interrupted";
                return Err(PyRuntimeError::new_err(message));
            } else if functions::is_running() {
                let message =
                    "a function that rules call cannot wait for a database; ask a snapshot";
                return Err(PyRuntimeError::new_err(message));
            }
            let slot = || lock(&self.slot);
            py.detach(|| drop(self.freed.wait_timeout_while(slot(), PATIENCE, |it| it.is_err())));
            py.check_signals()?;
        }
    }
}

impl<T> Drop for Turn<'_, T> {
    fn drop(&mut self) {
        if let Some(value) = self.1.take() {
            *lock(&self.0.slot) = Ok(value);
            self.0.freed.notify_one();
        }
    }
}
