//! `fixplan repl`: reads entries from a terminal or a pipe, and hands each to a session.

mod editor;
mod entry;
mod session;
mod workspace;

use std::io::{self, BufRead, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use fixplan::Dialect;

use self::session::Session;
use self::workspace::Workspace;
use crate::arguments::Repl;
use crate::failure::Failure;

pub fn run(arguments: Repl, out: &mut dyn Write) -> Result<(), Failure> {
    arguments.evaluation.libraries.note_unused();
    let mut options = arguments.evaluation.options();
    options.facts.get_or_insert_with(|| PathBuf::from("."));
    // These are the user's own rules, so they may include and read any file.
    options.input_folders.push(PathBuf::from("/"));
    options.include_folders.extend([".", "/"].map(PathBuf::from));
    let is_textbook = |path: &PathBuf| path.extension().is_some_and(|it| it == "lp" || it == "pl");
    if arguments.program.as_ref().is_some_and(is_textbook) {
        options.dialect.get_or_insert(Dialect::Prolog);
    }
    let monitor = options.monitor.get_or_insert_default().clone();
    let mut workspace = Workspace::new(options);
    if let Some(program) = arguments.program {
        workspace.load(&program)?;
    }
    if io::stdin().is_terminal() {
        ctrlc::set_handler(move || monitor.cancel())
            .map_err(|cause| Failure::Reading(cause.to_string()))?;
        editor::run(Session::new(workspace, true), out)
    } else {
        run_script(Session::new(workspace, false), out)
    }
}

/// Goes on after an entry that fails, and then fails as a whole.
fn run_script(mut session: Session, out: &mut dyn Write) -> Result<(), Failure> {
    let mut text = String::new();
    loop {
        let read = (io::stdin().lock().read_line(&mut text))
            .map_err(|cause| Failure::Reading(cause.to_string()))?;
        if read > 0 && !entry::is_complete(&text, session.workspace.dialect()) {
            continue;
        }
        if session.enter(&std::mem::take(&mut text), out)? == ControlFlow::Break(()) || read == 0 {
            return if session.has_failed { Err(Failure::Reported) } else { Ok(()) };
        }
    }
}
