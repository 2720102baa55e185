//! The library's errors and notes as the classes of `errors.py`.

use std::fmt::Display;

use fixplan::{Diagnostic, ErrorKind};
use pyo3::prelude::*;

const MODULE: &str = "fixplan.errors";

pub fn of(py: Python<'_>, error: &fixplan::Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Program => "ProgramError",
        ErrorKind::Data => "DataError",
        ErrorKind::Io => "FileError",
        ErrorKind::Limit => "LimitError",
        ErrorKind::Cancelled => "CancelledError",
        _ => "Error",
    };
    raise(py, class, &error.to_string(), error.diagnostics())
}

/// For rows that do not fit.
pub fn in_data(py: Python<'_>, message: impl Display) -> PyErr {
    raise(py, "DataError", &message.to_string(), std::iter::empty())
}

fn raise<'a>(
    py: Python<'_>,
    class: &str,
    text: &str,
    diagnostics: impl Iterator<Item = Diagnostic<'a>>,
) -> PyErr {
    let make = || {
        let module = py.import(MODULE)?;
        let each = diagnostics.map(|Diagnostic { message, help, span, .. }| match span {
            Some(at) => module.call_method1(
                "Diagnostic",
                (message, help, at.file, at.line, at.column, at.end_line, at.end_column),
            ),
            None => module.call_method1("Diagnostic", (message, help)),
        });
        let text = text.strip_prefix("error: ").unwrap_or(text);
        module.call_method1(class, (text, each.collect::<PyResult<Vec<_>>>()?))
    };
    make().map_or_else(|failure| failure, PyErr::from_value)
}

pub fn warn(py: Python<'_>, note: &str) -> PyResult<()> {
    let text = ["warning: ", "note: "].iter().find_map(|word| note.strip_prefix(word));
    let category = py.import(MODULE)?.getattr("FixplanWarning")?;
    py.import("warnings")?.call_method1("warn", (text.unwrap_or(note), category)).map(drop)
}
