//! Python's objects as values, and back.

use fixplan::{Record, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyFloat, PyInt, PyList, PyString, PyTuple};

use crate::errors;

/// Python itself cannot print or compare tuples that nest much deeper.
const MAX_DEPTH: usize = 1000;

fn branch_class(py: Python<'_>) -> PyResult<&Bound<'_, PyAny>> {
    static CLASS: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    CLASS.import(py, "fixplan.values", "Branch")
}

pub fn from_python(object: &Bound<'_, PyAny>) -> PyResult<Value> {
    from_nested(object, 0)
}

fn from_nested(object: &Bound<'_, PyAny>, depth: usize) -> PyResult<Value> {
    let py = object.py();
    let fields = |fields: &Bound<'_, PyAny>| -> PyResult<Vec<Value>> {
        check_depth(py, depth)?;
        fields.try_iter()?.map(|field| from_nested(&field?, depth + 1)).collect()
    };
    Ok(if object.is_instance_of::<PyInt>() {
        let value =
            object.extract().map(Value::Number).or_else(|_| object.extract().map(Value::Unsigned));
        value.map_err(|_| PyValueError::new_err("an integer takes more than 64 bits"))?
    } else if let Ok(text) = object.cast::<PyString>() {
        text.to_str()?.into()
    } else if let Ok(float) = object.cast::<PyFloat>() {
        float.value().into()
    } else if object.is_none() {
        Record::nil().into()
    } else if object.is_instance_of::<PyTuple>() || object.is_instance_of::<PyList>() {
        Record::new(fields(object)?).into()
    } else if object.is_instance(branch_class(py)?)? {
        let name: String = object.getattr("name")?.extract()?;
        Record::branch(&name, fields(&object.getattr("fields")?)?).into()
    } else {
        static PLAIN: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        from_nested(&PLAIN.import(py, "fixplan.values", "plain")?.call1((object,))?, depth)?
    })
}

pub fn to_python<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    to_nested(py, value, 0)
}

pub fn to_tuple<'py>(py: Python<'py>, row: &[Value]) -> PyResult<Bound<'py, PyTuple>> {
    nested_tuple(py, row, 0)
}

fn to_nested<'py>(py: Python<'py>, value: &Value, depth: usize) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Value::Number(number) => number.into_bound_py_any(py),
        Value::Unsigned(number) => number.into_bound_py_any(py),
        Value::Float(float) => float.into_bound_py_any(py),
        Value::Record(record) if record.is_nil() => Ok(py.None().into_bound(py)),
        Value::Record(record) => {
            check_depth(py, depth)?;
            let fields = nested_tuple(py, &record.fields(), depth + 1)?;
            match record.branch_name() {
                Some(name) => branch_class(py)?.call1((name, fields)),
                None => Ok(fields.into_any()),
            }
        }
        Value::Symbol(text) => text.into_bound_py_any(py),
        other => other.to_string().into_bound_py_any(py),
    }
}

fn nested_tuple<'py>(
    py: Python<'py>,
    row: &[Value],
    depth: usize,
) -> PyResult<Bound<'py, PyTuple>> {
    let objects = row.iter().map(|value| to_nested(py, value, depth));
    PyTuple::new(py, objects.collect::<PyResult<Vec<_>>>()?)
}

fn check_depth(py: Python<'_>, depth: usize) -> PyResult<()> {
    if depth < MAX_DEPTH {
        return Ok(());
    }
    Err(errors::in_data(py, format_args!("a record is nested more than {MAX_DEPTH} deep")))
}
