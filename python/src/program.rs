//! A file of rules that runs once.

use std::path::PathBuf;

use fixplan::Program;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::answers::Answers;
use crate::options;

/// Runs a file of rules in either dialect, and returns its results by their names or goals. With a
/// `goal`, that is the only result. With an `output` folder, it also writes the output files.
#[pyfunction]
#[pyo3(signature = (path, *, goal = None, output = None, **options))]
pub fn run<'py>(
    py: Python<'py>,
    path: PathBuf,
    goal: Option<&str>,
    output: Option<PathBuf>,
    options: Option<&Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyDict>> {
    let (mut options, calls) = options::read(options)?;
    options.output = output;
    let results = calls.run(py, || {
        let program = Program::open_with(path, goal, &options)?;
        calls.mailbox().notes.extend(program.warnings());
        let model = program.run(&options)?;
        if options.output.is_some() {
            model.write_files()?;
        }
        let named = |it: fixplan::Relation<'_>| {
            (it.goal().unwrap_or(it.name()).to_owned(), Answers::from(it.to_answers()))
        };
        Ok(Vec::from_iter(model.relations().map(named)))
    })?;
    results.into_py_dict(py)
}
