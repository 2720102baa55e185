//! Batches, and what they change.

use std::collections::{BTreeMap, BTreeSet};

use pyo3::prelude::*;

use crate::answers::Answers;
use crate::calls::Calls;
use crate::table::{Arranged, Table};

#[derive(Clone, Copy)]
enum Action {
    Insert,
    Remove,
}

/// Rows to insert and to remove together. The last call that names a row decides.
#[pyclass(module = "fixplan")]
#[derive(Default)]
pub struct Batch(Vec<(Action, Table)>);

/// The rows that came and went in an update.
#[pyclass(frozen, get_all, module = "fixplan")]
pub struct Changes {
    /// For each relation that is kept up to date, the rows that it did not have before.
    added: BTreeMap<String, Py<Answers>>,
    /// For each of those, the rows that it has no more.
    removed: BTreeMap<String, Py<Answers>>,
}

#[pymethods]
impl Batch {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// As `Database.insert`. It returns the batch.
    #[pyo3(signature = (relation, rows, *, nulls = "nil"))]
    fn insert<'py>(
        this: Bound<'py, Self>,
        relation: &str,
        rows: &Bound<'py, PyAny>,
        nulls: &str,
    ) -> PyResult<Bound<'py, Self>> {
        Self::push(this, Action::Insert, Table::read(relation, rows, nulls)?)
    }

    /// As `Database.remove`. It returns the batch.
    #[pyo3(signature = (relation, rows, *, nulls = "nil"))]
    fn remove<'py>(
        this: Bound<'py, Self>,
        relation: &str,
        rows: &Bound<'py, PyAny>,
        nulls: &str,
    ) -> PyResult<Bound<'py, Self>> {
        Self::push(this, Action::Remove, Table::read(relation, rows, nulls)?)
    }
}

impl Batch {
    fn push(this: Bound<'_, Self>, action: Action, table: Table) -> PyResult<Bound<'_, Self>> {
        this.try_borrow_mut()?.0.push((action, table));
        Ok(this)
    }

    pub fn apply(
        &self,
        py: Python<'_>,
        db: &mut fixplan::Database,
        calls: &Calls,
    ) -> PyResult<Changes> {
        let schema = db.schema();
        let parts =
            self.0.iter().map(|(action, table)| Ok((*action, table.arranged(py, &schema)?)));
        let parts: Vec<(Action, Arranged<'_>)> = parts.collect::<PyResult<_>>()?;
        let differences = calls.run(py, || {
            let mut batch = fixplan::Batch::new();
            for (action, table) in &parts {
                match action {
                    Action::Insert => batch.insert(table.relation(), table.rows()),
                    Action::Remove => batch.remove(table.relation(), table.rows()),
                };
            }
            let changes = db.update(&batch)?;
            let known = schema.iter().map(|it| &*it.name).chain(changes.relations().map(|it| it.0));
            // A relation that is not followed has no changes to read.
            let read = |name: &str| {
                Some((name.to_owned(), changes.added(name).ok()?, changes.removed(name).ok()?))
            };
            Ok(Vec::from_iter(BTreeSet::from_iter(known).into_iter().filter_map(read)))
        })?;
        let mut changes = Changes { added: BTreeMap::new(), removed: BTreeMap::new() };
        for (name, added, removed) in differences {
            changes.added.insert(name.clone(), Py::new(py, Answers::from(added))?);
            changes.removed.insert(name, Py::new(py, Answers::from(removed))?);
        }
        Ok(changes)
    }
}

#[pymethods]
impl Changes {
    fn __repr__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("fixplan._display")?.call_method1("changes_as_text", (this,))
    }
}
