//! Plans and proofs.

use pyo3::prelude::*;

/// The plan for a goal, and what it should cost. It prints as text.
#[pyclass(frozen, module = "fixplan")]
pub struct Explanation(pub fixplan::Explanation);

/// A shortest proof of a goal, or where each rule fails. It prints as text, and is true if the goal
/// holds.
#[pyclass(frozen, module = "fixplan")]
pub struct Why(pub fixplan::Why);

#[pymethods]
impl Explanation {
    /// The object that `fixplan explain --format json` prints.
    fn to_dict<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.import("json")?.call_method1("loads", (self.0.to_json(),))
    }

    /// One self-contained page.
    fn to_html(&self) -> String {
        self.0.to_html()
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }

    fn _repr_html_<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.import("fixplan._display")?.call_method1("framed", (self.0.to_html(),))
    }
}

#[pymethods]
impl Why {
    /// Whether the goal holds.
    #[getter]
    fn holds(&self) -> bool {
        self.0.holds()
    }

    fn __bool__(&self) -> bool {
        self.0.holds()
    }

    fn __repr__(&self) -> String {
        self.0.to_string()
    }

    fn _repr_html_<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        py.import("fixplan._display")?.call_method1("why_as_html", (self.holds(), self.__repr__()))
    }
}
