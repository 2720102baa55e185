//! The answers to a goal, as tuples and as tables.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fixplan::{Column, Record, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyIndexError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyDict, PyList, PySlice, PyString, PyTuple, PyType};

use crate::{arrow, values};

/// The different answers to a goal in ascending order: a sequence of tuples, and an Arrow table.
#[pyclass(frozen, sequence, module = "fixplan")]
pub struct Answers(Arc<fixplan::Answers>);

#[pyclass(frozen, module = "fixplan")]
struct Rows {
    answers: Arc<fixplan::Answers>,
    next: AtomicUsize,
}

/// A numeric column, which lends its memory to NumPy and to Arrow.
#[pyclass(frozen, module = "fixplan")]
pub struct Numbers {
    pub answers: Arc<fixplan::Answers>,
    pub place: usize,
}

/// A column of records as a table holds it: `nil` is missing, and if all others have one plain field,
/// each is that.
pub fn cells(answers: &fixplan::Answers, place: usize) -> Vec<Option<Value>> {
    let Column::Records(records) = answers.column(place) else {
        unreachable!("it has no other type")
    };
    let field = |record: &Record| match (record.branch_name(), &record.fields()[..]) {
        _ if record.is_nil() => Some(None),
        (None, [only]) if !matches!(only, Value::Record(_)) => Some(Some(only.clone())),
        _ => None,
    };
    let whole = |record: &Record| (!record.is_nil()).then(|| record.clone().into());
    records
        .iter()
        .map(field)
        .collect::<Option<_>>()
        .unwrap_or_else(|| records.iter().map(whole).collect())
}

impl From<fixplan::Answers> for Answers {
    fn from(answers: fixplan::Answers) -> Self {
        Self(answers.into())
    }
}

#[pymethods]
impl Answers {
    /// The names of the variables.
    #[getter]
    fn columns(&self) -> Vec<&str> {
        self.0.columns().collect()
    }

    /// A pandas DataFrame.
    fn to_pandas<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("fixplan._tables")?.call_method1("to_pandas", (this,))
    }

    /// A polars DataFrame.
    fn to_polars<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("polars")?.call_method1("DataFrame", (this,))
    }

    /// A pyarrow Table.
    fn to_arrow<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("pyarrow")?.call_method1("table", (this,))
    }

    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The interface lets a table keep its own schema.
        drop(requested_schema);
        arrow::export(py, &self.0)
    }

    /// The name of a column's type in pandas, and its values as NumPy takes them or as a list.
    fn _column<'py>(&self, py: Python<'py>, place: usize) -> PyResult<(&str, Bound<'py, PyAny>)> {
        let numbers = || Numbers { answers: Arc::clone(&self.0), place }.into_bound_py_any(py);
        if place >= self.0.columns().len() {
            return Err(PyIndexError::new_err("there is no such column"));
        }
        Ok(match self.0.column(place) {
            Column::Numbers(_) => ("int64", numbers()?),
            Column::Unsigned(_) => ("uint64", numbers()?),
            Column::Floats(_) => ("float64", numbers()?),
            Column::Symbols(texts) => {
                let mut made: HashMap<&str, Bound<'py, PyString>> = HashMap::new();
                let object =
                    |text| made.entry(text).or_insert_with(|| PyString::new(py, text)).clone();
                ("str", PyList::new(py, texts.into_iter().map(object))?.into_any())
            }
            _ => {
                let object =
                    |cell: Option<Value>| cell.map(|it| values::to_python(py, &it)).transpose();
                let objects = cells(&self.0, place).into_iter().map(object);
                ("object", objects.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py)?)
            }
        })
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __getitem__<'py>(&self, index: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, len) = (index.py(), self.0.len() as isize);
        let row = |place: isize| {
            let row = usize::try_from(place).ok().and_then(|place| self.0.get(place));
            values::to_tuple(
                py,
                &row.ok_or_else(|| PyIndexError::new_err("there is no such answer"))?,
            )
        };
        if let Ok(slice) = index.cast::<PySlice>() {
            let part = slice.indices(len)?;
            let rows = (0..part.slicelength as isize).map(|at| row(part.start + at * part.step));
            return rows.collect::<PyResult<Vec<_>>>()?.into_bound_py_any(py);
        }
        let place: isize = index.extract()?;
        row(if place < 0 { place + len } else { place }).map(Bound::into_any)
    }

    /// So that a worker process can return them. They arrive as a list of tuples.
    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, (Bound<'py, PyAny>,))> {
        Ok((py.get_type::<PyList>(), (self.__getitem__(&PySlice::full(py))?,)))
    }

    fn __iter__(&self) -> Rows {
        Rows { answers: Arc::clone(&self.0), next: AtomicUsize::new(0) }
    }

    fn __repr__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("fixplan._display")?.call_method1("answers_as_text", (this,))
    }

    fn _repr_html_<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("fixplan._display")?.call_method1("answers_as_html", (this,))
    }
}

#[pymethods]
impl Rows {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyTuple>>> {
        let row = self.answers.get(self.next.fetch_add(1, Ordering::Relaxed));
        row.map(|row| values::to_tuple(py, &row)).transpose()
    }
}

impl Numbers {
    /// With NumPy's name for their type.
    fn bytes(&self) -> (&'static str, &[u8]) {
        match self.answers.column(self.place) {
            Column::Numbers(all) => ("=i8", bytemuck::cast_slice(all)),
            Column::Unsigned(all) => ("=u8", bytemuck::cast_slice(all)),
            Column::Floats(all) => ("=f8", bytemuck::cast_slice(all)),
            _ => unreachable!("only a numeric column is lent"),
        }
    }
}

impl AsRef<[u8]> for Numbers {
    fn as_ref(&self) -> &[u8] {
        self.bytes().1
    }
}

#[pymethods]
impl Numbers {
    #[getter]
    fn __array_interface__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let ((kind, bytes), interface, is_read_only) = (self.bytes(), PyDict::new(py), true);
        interface.set_item("version", 3)?;
        interface.set_item("shape", (self.answers.len(),))?;
        interface.set_item("typestr", kind)?;
        interface.set_item("data", (bytes.as_ptr().expose_provenance(), is_read_only))?;
        Ok(interface)
    }
}
