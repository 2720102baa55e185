//! The `fixplan` command.
//!
//! Invariants:
//! - It knows only what the `fixplan` library exports.
//! - Results go to standard output, and all else to standard error.

mod allocator;
mod arguments;
mod check;
mod cluster;
mod colour;
mod commands;
mod executable;
mod failure;
mod functors;
mod ground;
mod help;
mod lsp;
mod pragmas;
mod print;
mod query;
mod repl;
mod souffle;
mod supervisor;
mod watch;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use executable::Contents;
use failure::Failure;
use print::Results;
use supervisor::{Budgets, Reporting};

#[global_allocator]
static ALLOCATOR: Reporting<allocator::Allocator> = Reporting(allocator::Allocator);

fn main() -> ExitCode {
    match Contents::own() {
        Ok(None) => {
            let command = arguments::parse(arguments::words());
            if command.hides_warnings() {
                print::hide_warnings();
            }
            supervised(command.budgets(), |out| commands::execute(command, out))
        }
        Ok(Some(contents)) => {
            let arguments = contents.arguments();
            supervised(Some(arguments.evaluation.budgets), |out| contents.run(arguments, out))
        }
        Err(failure) => failure.report(),
    }
}

fn supervised(
    budgets: Option<Budgets>,
    work: impl FnOnce(&mut dyn Write) -> Result<(), Failure>,
) -> ExitCode {
    supervisor::start(budgets);
    let mut out = BufWriter::new(Results(io::stdout().lock()));
    let outcome = work(&mut out).and_then(|()| Ok(out.flush()?));
    supervisor::dismiss();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
