//! `fixplan check`.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use fixplan::{Diagnostic, Program, Severity};
use serde_json::{Value, json};

use crate::arguments::Reading;
use crate::failure::Failure;
use crate::print;
use crate::supervisor::Budgets;

#[derive(Args)]
pub struct Check {
    /// The Datalog file
    program: PathBuf,
    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    #[command(flatten)]
    pub reading: Reading,
    #[command(flatten)]
    pub budgets: Budgets,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    /// Messages with their source lines, on standard error
    Text,
    /// A list of objects, on standard output
    Json,
}

pub fn run(
    Check { program, format, reading, .. }: Check,
    out: &mut dyn Write,
) -> Result<(), Failure> {
    let outcome = Program::open_with(&program, None, &reading.options());
    if let Format::Text = format {
        let program = outcome?;
        if !reading.no_warn {
            program.warnings().iter().chain(&program.lints()).for_each(|it| print::warning(it));
        }
        return Ok(());
    }
    let object = |Diagnostic { severity, message, help, span, .. }: Diagnostic<'_>| {
        json!({
            "severity": if severity == Severity::Error { "error" } else { "warning" },
            "message": message,
            "help": help,
            "file": span.map_or(program.to_string_lossy(), |it| it.file.into()),
            "line": span.map_or(1, |it| it.line),
            "column": span.map_or(1, |it| it.column),
            "end_line": span.map_or(1, |it| it.end_line),
            "end_column": span.map_or(1, |it| it.end_column),
        })
    };
    writeln!(out, "{:#}", Value::Array(diagnostics(&outcome, reading.no_warn, object)))?;
    out.flush()?;
    outcome.map(drop).map_err(|_| Failure::Reported)
}

/// Converts each error of a program, or each warning if it has none.
pub fn diagnostics<T>(
    outcome: &Result<Program, fixplan::Error>,
    hides_warnings: bool,
    convert: impl FnMut(Diagnostic<'_>) -> T,
) -> Vec<T> {
    match outcome {
        Ok(_) if hides_warnings => Vec::new(),
        Ok(program) => program.diagnostics().map(convert).collect(),
        Err(error) => error.diagnostics().map(convert).collect(),
    }
}
