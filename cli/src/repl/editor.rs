//! Line editing on a terminal: history, completion, and entries of several lines.

use std::io::Write;

use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::hint::Hinter;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{CompletionType, Config, Context, Editor, Helper};

use super::entry::{COMMANDS, is_complete};
use super::session::Session;
use crate::failure::Failure;
use crate::print;

/// Words that can only start an entry, beside the commands.
const OPENERS: [&str; 5] = [".decl", ".input", ".type", "explain", "why"];

pub fn run(mut session: Session, out: &mut dyn Write) -> Result<(), Failure> {
    let unreadable = |cause: ReadlineError| Failure::Reading(cause.to_string());
    let config =
        Config::builder().auto_add_history(true).completion_type(CompletionType::List).build();
    let mut editor = Editor::with_config(config).map_err(unreadable)?;
    let history = std::env::home_dir().map(|home| home.join(".fixplan_history"));
    // A history that cannot be read or written is no reason to stop.
    let _: Option<Result<(), ReadlineError>> =
        history.as_ref().map(|file| editor.load_history(file));
    print::message(concat!("fixplan ", env!("CARGO_PKG_VERSION"), "; type .help for help"));
    loop {
        let relations = session.workspace.relations().into_iter().map(|(name, _)| name).collect();
        editor.set_helper(Some(Names { relations, dialect: session.workspace.dialect() }));
        let text = match editor.readline("> ") {
            Ok(text) => text,
            Err(ReadlineError::Interrupted) => continue,
            Err(ReadlineError::Eof) => return Ok(()),
            Err(cause) => return Err(unreadable(cause)),
        };
        let _: Option<Result<(), ReadlineError>> =
            history.as_ref().map(|file| editor.append_history(file));
        if session.enter(&text, out)?.is_break() {
            return Ok(());
        }
    }
}

/// Completes the names of relations, commands and files.
struct Names {
    relations: Vec<String>,
    dialect: fixplan::Dialect,
}

impl Completer for Names {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let in_word = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '.');
        let before = line[..at].trim_end_matches(in_word);
        let earlier: Vec<&str> = before.split_whitespace().collect();
        if matches!(*earlier, [".load" | ".open" | ".save" | ".export", ..] | [".insert", _, ..]) {
            return FilenameCompleter::new().complete_path(line, at);
        }
        let openers = COMMANDS.into_iter().chain(OPENERS).filter(|_| earlier.is_empty());
        let names = self.relations.iter().map(String::as_str).chain(openers);
        let matching = names.filter(|name| name.starts_with(&line[before.len()..at]));
        let pair = |name: &str| Pair { display: name.into(), replacement: name.into() };
        Ok((before.len(), matching.map(pair).collect()))
    }
}

impl Validator for Names {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(if is_complete(&format!("{}\n", context.input()), self.dialect) {
            ValidationResult::Valid(None)
        } else {
            ValidationResult::Incomplete
        })
    }
}

impl Hinter for Names {
    type Hint = String;
}

impl Highlighter for Names {}

impl Helper for Names {}
