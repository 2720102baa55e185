//! `fixplan run --watch`: runs a program, and again whenever one of its files changes.

use std::io::{self, IsTerminal, Write};
use std::time::Instant;

use fixplan::{Dialect, ErrorKind, Program, Watch};

use crate::arguments::Run;
use crate::failure::Failure;
use crate::print::{self, Destination};
use crate::supervisor::Deferred;

/// On a terminal, how many of the rows that came to a relation or went from it are shown.
const MOST_SHOWN: u64 = 20;

/// Ends only when standard output takes no more.
pub fn run(mut task: Run, out: &mut dyn Write) -> Result<(), Failure> {
    // The folders are settled once. If the program has an error, the first update reports it.
    if task.evaluation.reading.souffle
        && let Ok(program) = Program::open_with(&task.program, None, &task.options())
    {
        task.follow(program.pragmas());
    }
    let mut watch = Watch::new(task.options());
    loop {
        match update(&task, &mut watch, out) {
            Ok(outcome) => print::message(&format!("note: {outcome}; watching for changes")),
            Err(Failure::Engine(error)) if error.kind() == ErrorKind::Cancelled => {}
            Err(closed @ Failure::Printing(_)) => return Err(closed),
            Err(failure) => {
                failure.report();
                print::message("note: the outputs stay as they were; watching for changes");
            }
        }
        let paths = watch.wait().into_iter().map(|path| path.display().to_string());
        if paths.len() > 0 {
            print::message(&format!("note: {} changed", Vec::from_iter(paths).join(", ")));
        }
    }
}

/// Returns what happened, as a phrase.
fn update(task: &Run, watch: &mut Watch, out: &mut dyn Write) -> Result<String, Failure> {
    let clock = Instant::now();
    let link =
        |program: &Program| crate::commands::warn_and_link(program, &task.evaluation).map(drop);
    let dialect = watch.update(&task.program, link)?;
    let written = match (dialect, task.destination()) {
        (Dialect::Souffle, Destination::Files) => {
            let _signals = Deferred::start();
            watch.write_files()
        }
        _ => Ok(()),
    };
    let ways = watch.ways().map_or_else(String::new, |[maintained, again]| {
        format!(" (relations: {maintained} maintained, {again} recomputed)")
    });
    // The results have changed even if their files could not.
    let most = if io::stdout().is_terminal() { MOST_SHOWN } else { u64::MAX };
    let counts = watch.write_changes(dialect, most, out)?;
    match (counts, dialect) {
        (None, Dialect::Prolog) => crate::ground::print_model(watch.model(), out)?,
        (None, _) => print::model(watch.model(), task.destination(), out)?,
        (Some(_), _) => {}
    }
    out.flush()?;
    written?;
    let time = format!("{:.1?}", clock.elapsed());
    Ok(match counts {
        None => format!("ran in {time}"),
        Some([added, removed]) => {
            format!("updated in {time}: {added} added, {removed} removed{ways}")
        }
    })
}
