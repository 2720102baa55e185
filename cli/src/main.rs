//! The `fixplan` command.
//!
//! Invariants:
//! - It knows only what the `fixplan` library exports.
//! - Results go to standard output, and all else to standard error.

mod allocator;
mod arguments;
mod cluster;
mod colour;
mod commands;
mod failure;
mod functors;
mod ground;
mod help;
mod print;
mod repl;
mod souffle;
mod supervisor;
mod watch;

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use arguments::Command;
use failure::Failure;
use print::Results;
use supervisor::Reporting;

#[global_allocator]
static ALLOCATOR: Reporting<allocator::Allocator> = Reporting(allocator::Allocator);

fn main() -> ExitCode {
    let command: Command = arguments::parse();
    if command.hides_warnings() {
        print::hide_warnings();
    }
    supervisor::start(command.budgets());
    let mut out: BufWriter<Results> = BufWriter::new(Results(io::stdout().lock()));
    let outcome: Result<(), Failure> =
        commands::execute(command, &mut out).and_then(|()| Ok(out.flush()?));
    supervisor::dismiss();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
