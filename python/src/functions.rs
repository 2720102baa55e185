//! Python functions that rules call.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};

use fixplan::{ColumnType, Value};
use pyo3::exceptions::{PyRecursionError, PyTypeError};
use pyo3::prelude::*;

use crate::calls::Calls;
use crate::values;

/// No call needs more of them than it has threads, and those that no call has claimed must not pile up.
const MOST_KEPT: usize = 64;

/// Each call that a function makes in turn has threads of its own, so a recursion must end early.
const MOST_RUNNING: usize = 512;

static RUNNING: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static IS_RUNNING: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is inside one.
pub fn is_running() -> bool {
    IS_RUNNING.get()
}

/// The types of its parameters and of its result: those given, or else its annotations.
pub fn signature(
    function: &Bound<'_, PyAny>,
    parameters: Option<Bound<'_, PyAny>>,
    returns: Option<Bound<'_, PyAny>>,
) -> PyResult<(Vec<ColumnType>, ColumnType)> {
    use ColumnType::{Float, Number, Record, Symbol, Unsigned};
    let helpers = function.py().import("fixplan._functions")?;
    let (parameters, result): (Vec<String>, String) =
        helpers.call_method1("signature", (function, parameters, returns))?.extract()?;
    let named = |name: &String| {
        let found = [Number, Unsigned, Float, Symbol, Record]
            .into_iter()
            .find(|it| it.to_string() == *name);
        found.ok_or_else(|| PyTypeError::new_err(format!("there is no type `{name}`")))
    };
    Ok((parameters.iter().map(named).collect::<PyResult<_>>()?, named(&result)?))
}

/// What it raises fails the goal, and is left with `calls` as the cause.
pub fn callable(
    function: Py<PyAny>,
    calls: Calls,
) -> impl Fn(&[Value]) -> Result<Option<Value>, String> + Send + Sync {
    move |arguments| {
        let call = |py: Python<'_>| {
            let was_running = IS_RUNNING.replace(true);
            let result = match RUNNING.fetch_add(1, Ordering::Relaxed) < MOST_RUNNING {
                true => values::to_tuple(py, arguments).and_then(|it| function.bind(py).call1(it)),
                false => Err(PyRecursionError::new_err("too many functions wait for each other")),
            };
            RUNNING.fetch_sub(1, Ordering::Relaxed);
            IS_RUNNING.set(was_running);
            let value =
                result.and_then(|it| (!it.is_none()).then(|| values::from_python(&it)).transpose());
            value.map_err(|raised| {
                let words = format!("raised {raised}");
                let mut mailbox = calls.mailbox();
                mailbox.raised.insert(0, (words.clone(), raised));
                let forgotten = mailbox.raised.len().min(MOST_KEPT);
                let forgotten = mailbox.raised.split_off(forgotten);
                // Dropping an exception may run any code.
                drop((mailbox, forgotten));
                words
            })
        };
        Python::try_attach(call)
            .unwrap_or_else(|| Err("was called after Python had ended".to_owned()))
    }
}
