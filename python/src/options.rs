//! Keyword arguments as the library's options, and as the arguments of a goal.

use std::time::Duration;

use fixplan::{Options, Value};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::calls::Calls;
use crate::values;

/// Options whose notes and monitor are those of the calls beside them.
pub fn read(keywords: Option<&Bound<'_, PyDict>>) -> PyResult<(Options, Calls)> {
    let (mut options, calls) = (Options::default(), Calls::default());
    for (key, value) in keywords.into_iter().flatten() {
        match key.extract()? {
            "facts" => options.facts = value.extract()?,
            "include_folders" => options.include_folders = value.extract()?,
            "macros" => options.macros = value.extract()?,
            "souffle" => options.souffle = value.extract()?,
            "declared_only" => options.declared_only = value.extract()?,
            "threads" => options.threads = value.extract()?,
            "memory_limit" => options.memory_limit = value.extract()?,
            "timeout" => options.timeout = duration(value.extract()?)?,
            other => return Err(PyTypeError::new_err(format!("there is no option `{other}`"))),
        }
    }
    let listener = calls.apart();
    options.on_note(move |note| listener.mailbox().notes.push(note.to_owned()));
    options.monitor = Some(calls.monitor.clone());
    Ok((options, calls))
}

pub fn duration(seconds: Option<f64>) -> PyResult<Option<Duration>> {
    let duration = seconds.map(Duration::try_from_secs_f64).transpose();
    duration.map_err(|_| PyValueError::new_err("a timeout is a number of seconds, or None"))
}

/// The names and the values of a goal's parameters.
pub fn parameters(keywords: Option<&Bound<'_, PyDict>>) -> PyResult<(Vec<String>, Vec<Value>)> {
    let pairs = keywords.into_iter().flatten();
    pairs
        .map(|(name, value)| Ok((name.extract::<String>()?, values::from_python(&value)?)))
        .collect()
}

/// The values for a prepared goal's `parameters`, given by place and then by name.
pub fn arguments(
    parameters: &[String],
    by_place: &[Bound<'_, PyAny>],
    by_name: Option<&Bound<'_, PyDict>>,
) -> PyResult<Vec<Value>> {
    let wrong = || PyTypeError::new_err(format!("this goal takes ({})", parameters.join(", ")));
    if by_place.len() + by_name.map_or(0, |it| it.len()) != parameters.len() {
        return Err(wrong());
    }
    let named = parameters[by_place.len()..].iter().map(|name| {
        let value = by_name.map(|it| it.get_item(name)).transpose()?.flatten();
        values::from_python(&value.ok_or_else(wrong)?)
    });
    by_place.iter().map(values::from_python).chain(named).collect()
}

pub fn borrowed(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}
