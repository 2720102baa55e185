//! Carries out the entries of a REPL on one database.

use std::io::Write;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use fixplan::{Answers, Database, Error};

use super::entry::Entry;
use crate::failure::Failure;
use crate::print;

const HELP: &str = "\
edge(1, 2).                 Add a fact, a rule or a declaration
path(1, y)                  Ask a goal; `?- path(1, y).` does the same
explain path(1, y)          Show its plan and predicted cost
why path(1, 3)              Show a shortest proof, or where each rule fails
.load FILE                  Add the rules and facts of a file
.insert RELATION FILE       Add the rows of a fact file
.relations                  List the relations
.timing on|off              Show how long each entry takes
.quit                       Leave, as does Ctrl-D

An entry goes on over several lines while a rule or a bracket is open; an empty line ends it.
Tab completes names. Ctrl-C stops a goal and keeps the data.";

/// A terminal gets no more answers than this, so that a large result does not hold the prompt.
const MOST_SHOWN: usize = 1000;

pub struct Session {
    pub db: Database,
    pub has_failed: bool,
    is_interactive: bool,
    shows_time: bool,
}

impl Session {
    pub fn new(db: Database, is_interactive: bool) -> Self {
        Self { db, has_failed: false, is_interactive, shows_time: is_interactive }
    }

    /// Reports a mistake in the entry, and fails only if it cannot print.
    pub fn enter(&mut self, text: &str, out: &mut dyn Write) -> Result<ControlFlow<()>, Failure> {
        let clock = Instant::now();
        let done = match Entry::of(text) {
            Entry::Nothing => Ok(()),
            Entry::Command(".quit", _) => return Ok(ControlFlow::Break(())),
            Entry::Command(command, rest) => self.command(command, rest, out),
            Entry::Explain(goal) => show(self.db.explain(goal), out),
            Entry::Why(goal) => show(self.db.why(goal), out),
            Entry::Goal(goal) => match self.db.query(goal) {
                Ok(answers) => self.answer(&answers, clock.elapsed(), out),
                Err(error) => Err(error.into()),
            },
            Entry::Text(text) => self.timed(|db| db.load(text)),
        };
        out.flush()?;
        match done {
            Ok(()) => {}
            Err(failure @ Failure::Printing(_)) => return Err(failure),
            Err(failure) => {
                failure.report();
                self.has_failed = true;
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    fn command(&mut self, command: &str, rest: &str, out: &mut dyn Write) -> Result<(), Failure> {
        match (command, rest, rest.split_once(char::is_whitespace)) {
            (".help", ..) => Ok(writeln!(out, "{HELP}")?),
            (".load", file, _) if !file.is_empty() => self.timed(|db| db.load_file(unquoted(file))),
            (".insert", _, Some((relation, file))) => {
                self.timed(|db| db.insert_file(relation, unquoted(file)))
            }
            (".relations", "", _) => {
                for (name, columns) in self.db.relations() {
                    writeln!(out, "{name}({})", columns.join(", "))?;
                }
                Ok(())
            }
            (".timing", "on" | "off", _) => {
                self.shows_time = rest == "on";
                Ok(())
            }
            _ => {
                let line = HELP.lines().find(|line| line.starts_with(command)).unwrap_or(command);
                print::message(&format!(
                    "error: the form is `{}`",
                    line.split("  ").next().unwrap_or(line)
                ));
                Err(Failure::Reported)
            }
        }
    }

    fn timed(
        &mut self,
        change: impl FnOnce(&mut Database) -> Result<(), Error>,
    ) -> Result<(), Failure> {
        let clock = Instant::now();
        change(&mut self.db)?;
        if self.shows_time {
            print::message(&format!("added in {:.1?}", clock.elapsed()));
        }
        Ok(())
    }

    fn answer(
        &self,
        answers: &Answers,
        time: Duration,
        out: &mut dyn Write,
    ) -> Result<(), Failure> {
        if self.is_interactive && answers.columns().len() > 0 {
            table(answers, out)?;
        } else {
            write!(out, "{answers}")?;
        }
        out.flush()?;
        let count =
            format!("{} answer{}", answers.len(), if answers.len() == 1 { "" } else { "s" });
        if self.shows_time {
            print::message(&format!("{count} in {time:.1?}"));
        } else if self.is_interactive {
            print::message(&count);
        }
        Ok(())
    }
}

fn show(report: Result<impl ToString, Error>, out: &mut dyn Write) -> Result<(), Failure> {
    Ok(writeln!(out, "{}", report?.to_string().trim_end())?)
}

/// The first answers in aligned columns, under the names of the variables.
fn table(answers: &Answers, out: &mut dyn Write) -> std::io::Result<()> {
    if answers.is_empty() {
        return Ok(());
    }
    let mut lines: Vec<Vec<String>> = vec![answers.columns().map(str::to_owned).collect()];
    for row in answers.rows().take(MOST_SHOWN) {
        lines.push(row.iter().map(ToString::to_string).collect());
    }
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..answers.columns().len()).map(width).collect();
    lines.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    for line in &lines {
        let padded = line.iter().zip(&widths).map(|(text, &width)| format!("{text:width$}  "));
        writeln!(out, "{}", padded.collect::<String>().trim_end())?;
    }
    if answers.len() > MOST_SHOWN {
        writeln!(
            out,
            "... and {} more; `fixplan query` prints them all",
            answers.len() - MOST_SHOWN
        )?;
    }
    Ok(())
}

fn unquoted(file: &str) -> &str {
    file.trim().trim_matches('"')
}
