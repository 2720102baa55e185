//! One state of a database.

use fixplan::RelationSchema;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::answers::Answers;
use crate::calls::Calls;
use crate::options::{self, borrowed};
use crate::reports::{Explanation, Why};

/// The rules and rows of a database at one moment. Threads ask it side by side.
#[pyclass(frozen, module = "fixplan")]
pub struct Snapshot {
    pub state: fixplan::Snapshot,
    pub calls: Calls,
}

/// A goal with parameters that any thread can ask of any snapshot.
#[pyclass(frozen, module = "fixplan")]
pub struct SharedGoal {
    goal: fixplan::SharedGoal,
    parameters: Vec<String>,
}

impl Snapshot {
    fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&fixplan::Snapshot) -> Result<T, fixplan::Error> + Send,
    ) -> PyResult<T> {
        let calls = self.calls.apart();
        calls.run(py, || work(&self.state.with_monitor(calls.monitor.clone())))
    }
}

#[pymethods]
impl Snapshot {
    /// As `Database.query`.
    #[pyo3(signature = (goal, /, **arguments))]
    fn query(
        &self,
        py: Python<'_>,
        goal: &str,
        arguments: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Answers> {
        let (names, values) = options::parameters(arguments)?;
        let answers = self.call(py, |state| match names.is_empty() {
            true => state.query(goal),
            false => state.prepare(goal, &borrowed(&names))?.query(state, values),
        });
        answers.map(Answers::from)
    }

    /// As `Database.prepare`.
    #[pyo3(signature = (goal, *parameters))]
    fn prepare(&self, py: Python<'_>, goal: &str, parameters: Vec<String>) -> PyResult<SharedGoal> {
        let goal = self.call(py, |state| state.prepare(goal, &borrowed(&parameters)))?;
        Ok(SharedGoal { goal, parameters })
    }

    /// As `Database.explain`.
    fn explain(&self, py: Python<'_>, goal: &str) -> PyResult<Explanation> {
        self.call(py, |state| state.explain(goal)).map(Explanation)
    }

    /// As `Database.why`.
    fn why(&self, py: Python<'_>, goal: &str) -> PyResult<Why> {
        self.call(py, |state| state.why(goal)).map(Why)
    }

    /// As `Database.schema`.
    fn schema<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        describe(py, self.state.schema())
    }

    /// The same state, each of whose calls may take so many seconds.
    fn with_timeout(&self, seconds: Option<f64>) -> PyResult<Self> {
        Ok(Self {
            state: self.state.with_timeout(options::duration(seconds)?),
            calls: self.calls.apart(),
        })
    }
}

#[pymethods]
impl SharedGoal {
    /// The answers in a snapshot, for these values of the parameters.
    #[pyo3(signature = (snapshot, /, *values, **named))]
    fn query(
        &self,
        py: Python<'_>,
        snapshot: &Snapshot,
        values: Vec<Bound<'_, PyAny>>,
        named: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Answers> {
        let values = options::arguments(&self.parameters, &values, named)?;
        snapshot.call(py, |state| self.goal.query(state, values)).map(Answers::from)
    }
}

/// A dictionary of `fixplan.Relation`s.
pub fn describe(py: Python<'_>, schema: Vec<RelationSchema>) -> PyResult<Bound<'_, PyAny>> {
    let (module, all) = (py.import("fixplan.values")?, PyDict::new(py));
    for RelationSchema { name, columns, is_declared, is_given, is_derived, .. } in schema {
        let columns = columns.into_iter().map(|it| (it.name, it.ty.map(|ty| ty.to_string())));
        let fields = (columns.into_py_dict(py)?, is_declared, is_given, is_derived);
        all.set_item(name, module.call_method1("Relation", fields)?)?;
    }
    Ok(all.into_any())
}
