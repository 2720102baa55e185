//! The `fixplan` command.
//!
//! Invariants:
//! - It knows only what the `fixplan` library exports.
//! - Results go to standard output, and all else to standard error.

mod allocator;
mod arguments;
mod colour;
mod commands;
mod failure;
mod functors;
mod ground;
mod help;
mod print;
mod repl;
mod souffle;
mod watch;

use std::io::{self, BufWriter, StdoutLock, Write};
use std::process::ExitCode;

use arguments::Command;

#[global_allocator]
static ALLOCATOR: allocator::Allocator = allocator::Allocator;

fn main() -> ExitCode {
    allocator::prepare();
    let command: Command = arguments::parse();
    if command.hides_warnings() {
        print::hide_warnings();
    }
    let mut out: BufWriter<StdoutLock<'_>> = BufWriter::new(io::stdout().lock());
    match commands::execute(command, &mut out).and_then(|()| Ok(out.flush()?)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
