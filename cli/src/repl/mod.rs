//! `fixplan repl`: reads entries from a terminal or a pipe, and hands each to a session.

mod editor;
mod entry;
mod session;

use std::io::{self, BufRead, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use fixplan::Database;

use self::session::Session;
use crate::arguments::Repl;
use crate::failure::Failure;

pub fn run(arguments: Repl, out: &mut dyn Write) -> Result<(), Failure> {
    arguments.evaluation.libraries.note_unused();
    let mut options = arguments.evaluation.options();
    options.facts.get_or_insert_with(|| PathBuf::from("."));
    // These are the user's own rules, so they may include and read any file.
    options.input_folders.push(PathBuf::from("/"));
    options.include_folders.extend([".", "/"].map(PathBuf::from));
    let mut db = Database::with_options(options);
    if let Some(program) = arguments.program {
        db.load_file(program)?;
    }
    if io::stdin().is_terminal() {
        let canceller = db.canceller();
        ctrlc::set_handler(move || canceller.cancel())
            .map_err(|cause| Failure::Reading(cause.to_string()))?;
        editor::run(Session::new(db, true), out)
    } else {
        run_script(Session::new(db, false), out)
    }
}

/// Goes on after an entry that fails, and then fails as a whole.
fn run_script(mut session: Session, out: &mut dyn Write) -> Result<(), Failure> {
    let mut text = String::new();
    loop {
        let read = (io::stdin().lock().read_line(&mut text))
            .map_err(|cause| Failure::Reading(cause.to_string()))?;
        if read > 0 && !entry::is_complete(&text) {
            continue;
        }
        if session.enter(&std::mem::take(&mut text), out)? == ControlFlow::Break(()) || read == 0 {
            return if session.has_failed { Err(Failure::Reported) } else { Ok(()) };
        }
    }
}
