//! Rules and rows that answer goals.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::answers::Answers;
use crate::calls::Calls;
use crate::functions;
use crate::options::{self, borrowed};
use crate::reports::{Explanation, Why};
use crate::snapshot::{self, Snapshot};
use crate::table::Table;
use crate::turns::Turns;
use crate::updates::{Batch, Changes};

/// Rules and rows in memory. A call that fails changes nothing, and threads take turns.
#[pyclass(frozen, module = "fixplan")]
pub struct Database {
    db: Turns<fixplan::Database>,
    calls: Calls,
}

/// A goal with parameters, which is planned and compiled once. It sees its database's changes.
#[pyclass(frozen, module = "fixplan")]
pub struct PreparedGoal {
    db: Py<Database>,
    goal: Turns<fixplan::PreparedGoal>,
    parameters: Vec<String>,
}

impl Database {
    fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut fixplan::Database) -> Result<T, fixplan::Error> + Send,
    ) -> PyResult<T> {
        self.db.with(py, |db| self.calls.run(py, || work(db)))
    }
}

#[pymethods]
impl Database {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let (options, calls) = options::read(options)?;
        Ok(Self { db: Turns::new(fixplan::Database::with_options(options)), calls })
    }

    /// The database that was saved in a file. If its rules call functions, use `restore`.
    #[staticmethod]
    #[pyo3(signature = (path, **options))]
    fn open(py: Python<'_>, path: PathBuf, options: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let db = Self::new(options)?;
        db.restore(py, path).map(|()| db)
    }

    /// Replaces its rules and rows by those of a saved file, and keeps its functions.
    fn restore(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.call(py, |db| db.restore(path))
    }

    /// Writes its rules and given rows to one file, atomically.
    fn save(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.call(py, |db| db.save(path))
    }

    /// Adds declarations, rules and facts.
    fn load(&self, py: Python<'_>, text: &str) -> PyResult<()> {
        self.call(py, |db| db.load(text))
    }

    /// Adds the declarations, rules and facts of a file.
    fn load_file(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        self.call(py, |db| db.load_file(path))
    }

    /// As `load`, in place of the text that has this name.
    fn set_rules(&self, py: Python<'_>, name: &str, text: &str) -> PyResult<()> {
        self.call(py, |db| db.set_rules(name, text))
    }

    /// Takes out the text that has this name.
    fn remove_rules(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.call(py, |db| db.remove_rules(name))
    }

    /// Adds the rows of a DataFrame, of any Arrow table, or of an iterable of tuples.
    #[pyo3(signature = (relation, rows, *, nulls = "nil"))]
    fn insert(&self, relation: &str, rows: &Bound<'_, PyAny>, nulls: &str) -> PyResult<()> {
        let (py, table) = (rows.py(), Table::read(relation, rows, nulls)?);
        self.db.with(py, |db| {
            let table = table.arranged(py, &db.schema())?;
            self.calls.run(py, || table.insert_into(db))
        })
    }

    /// Adds the rows of a CSV, JSON or Parquet file. Its header declares a new relation.
    fn insert_file(&self, py: Python<'_>, relation: &str, path: PathBuf) -> PyResult<()> {
        self.call(py, |db| db.insert_table(relation, path))
    }

    /// Takes out rows that were inserted, or loaded as facts.
    #[pyo3(signature = (relation, rows, *, nulls = "nil"))]
    fn remove(&self, relation: &str, rows: &Bound<'_, PyAny>, nulls: &str) -> PyResult<()> {
        let (py, table) = (rows.py(), Table::read(relation, rows, nulls)?);
        self.db.with(py, |db| {
            let table = table.arranged(py, &db.schema())?;
            self.calls.run(py, || db.remove(relation, table.rows()))
        })
    }

    /// Applies a batch, brings derived relations up to date, and says which rows came and went.
    fn update(&self, py: Python<'_>, batch: &Batch) -> PyResult<Changes> {
        self.db.with(py, |db| batch.apply(py, db, &self.calls))
    }

    /// Makes these the only derived relations that `update` keeps up to date.
    #[pyo3(signature = (*relations))]
    fn follow(&self, py: Python<'_>, relations: Vec<String>) -> PyResult<()> {
        self.call(py, |db| db.follow(&borrowed(&relations)))
    }

    /// Makes a pure function callable as `@name(x)`. Its types are those given, or else its
    /// annotations. Where it returns None, the rule does not fire.
    #[pyo3(signature = (name, function, *, parameters = None, returns = None))]
    fn register(
        &self,
        name: &str,
        function: &Bound<'_, PyAny>,
        parameters: Option<Bound<'_, PyAny>>,
        returns: Option<Bound<'_, PyAny>>,
    ) -> PyResult<()> {
        let (parameters, result) = functions::signature(function, parameters, returns)?;
        let code = functions::callable(function.clone().unbind(), self.calls.apart());
        self.call(function.py(), |db| db.register_untyped(name, &parameters, result, code))
    }

    /// The answers to a goal, which is any rule body. A keyword gives a variable its value.
    #[pyo3(signature = (goal, /, **arguments))]
    fn query(
        &self,
        py: Python<'_>,
        goal: &str,
        arguments: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Answers> {
        let (names, values) = options::parameters(arguments)?;
        let answers = self.call(py, |db| match names.is_empty() {
            true => db.query(goal),
            false => db.prepare(goal, &borrowed(&names))?.query(db, values),
        });
        answers.map(Answers::from)
    }

    /// Plans a goal once. The variables that are named get their values each time that it is asked.
    #[pyo3(signature = (goal, *parameters))]
    fn prepare(
        this: Bound<'_, Self>,
        goal: &str,
        parameters: Vec<String>,
    ) -> PyResult<PreparedGoal> {
        let goal = this.get().call(this.py(), |db| db.prepare(goal, &borrowed(&parameters)))?;
        Ok(PreparedGoal { db: this.unbind(), goal: Turns::new(goal), parameters })
    }

    /// The plan that `query` would follow, and its predicted cost.
    fn explain(&self, py: Python<'_>, goal: &str) -> PyResult<Explanation> {
        self.call(py, |db| db.explain(goal)).map(Explanation)
    }

    /// A shortest proof of a goal, or where each rule fails to derive it.
    fn why(&self, py: Python<'_>, goal: &str) -> PyResult<Why> {
        self.call(py, |db| db.why(goal)).map(Why)
    }

    /// The present rules and rows, which threads can ask side by side. It copies no rows.
    fn snapshot(&self, py: Python<'_>) -> PyResult<Snapshot> {
        Ok(Snapshot { state: self.call(py, |db| db.snapshot())?, calls: self.calls.apart() })
    }

    /// Each relation by its name.
    fn schema<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        snapshot::describe(py, self.db.with(py, |db| Ok(db.schema()))?)
    }

    /// Makes the call that another thread has under way raise CancelledError.
    fn cancel(&self) {
        self.calls.monitor.cancel();
    }
}

#[pymethods]
impl PreparedGoal {
    /// The answers for these values of the parameters.
    #[pyo3(signature = (*values, **named))]
    fn query(
        &self,
        py: Python<'_>,
        values: Vec<Bound<'_, PyAny>>,
        named: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Answers> {
        let values = options::arguments(&self.parameters, &values, named)?;
        let answers =
            self.goal.with(py, |goal| self.db.get().call(py, |db| goal.query(db, values)));
        answers.map(Answers::from)
    }
}
