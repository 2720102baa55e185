//! Carries out the entries of a REPL.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::Path;
use std::time::{Duration, Instant};

use fixplan::{Dialect, Error};

use super::entry::Entry;
use super::workspace::{Table, Workspace};
use crate::failure::Failure;
use crate::print;

const HELP: &str = "\
edge(1, 2).                 Add a fact, a rule or a declaration
path(1, y)                  Ask a goal; `?- path(1, y).` does the same
explain path(1, y)          Show its plan and predicted cost
why path(1, 3)              Show a shortest proof, or where each rule fails
.load FILE                  Add the rules and facts of a file, or read them again
.insert RELATION FILE       Add the rows of a fact file
.relations                  List the relations
.output RELATION            Show its rows
.printsize RELATION         Show their number
.rules                      List the rules, each after its name
.replace NAME RULES         Put other rules in their place
.drop NAME                  Take them out
.export FILE                Write the rules to a file
.save FILE                  Write the rules and the rows to a database file
.open FILE                  Go on from a database file instead
.timing on|off              Show how long each entry takes
.quit                       Leave, as does Ctrl-D

An entry goes on over several lines while a rule or a bracket is open; an empty line ends it.
Tab completes names. Ctrl-C stops a goal and keeps the data.";

/// A terminal gets no more answers than this, so that a large result does not hold the prompt.
const MOST_SHOWN: usize = 1000;

pub struct Session {
    pub workspace: Workspace,
    pub has_failed: bool,
    is_interactive: bool,
    shows_time: bool,
}

impl Session {
    pub fn new(workspace: Workspace, is_interactive: bool) -> Self {
        Self { workspace, has_failed: false, is_interactive, shows_time: is_interactive }
    }

    /// Reports a mistake in the entry, and fails only if it cannot print.
    pub fn enter(&mut self, text: &str, out: &mut dyn Write) -> Result<ControlFlow<()>, Failure> {
        let done = match Entry::of(text, self.workspace.dialect()) {
            Entry::Nothing => Ok(()),
            Entry::Command(".quit", _) => return Ok(ControlFlow::Break(())),
            Entry::Command(command, rest) => self.command(command, rest, out),
            Entry::Explain(goal) => show(self.workspace.explain(goal), out),
            Entry::Why(goal) => show(self.workspace.why(goal), out),
            Entry::Goal(goal) => self.ask(goal, out),
            Entry::Statement(text) => self.state(text, out),
            Entry::Rules(text) => self.add_rules(text),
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
            (".load", file, _) if !file.is_empty() => self.timed("added", |it| it.load(path(file))),
            (".insert", _, Some((relation, file))) => self.timed("added", |it| {
                Ok(it.database(command)?.insert_table(relation, path(file))?)
            }),
            (".save", file, _) if !file.is_empty() => {
                self.timed("saved", |it| Ok(it.database(command)?.save(path(file))?))
            }
            (".open", file, _) if !file.is_empty() => {
                self.timed("opened", |it| Ok(it.database(command)?.restore(path(file))?))
            }
            (".export", file, _) if !file.is_empty() => {
                std::fs::write(path(file), self.workspace.as_one_text())
                    .map_err(|cause| Failure::told(format_args!("cannot write {file}: {cause}")))
            }
            (".rules", "", _) => {
                for (name, text) in self.workspace.rules() {
                    writeln!(out, "{name:3} {}", text.trim().replace('\n', "\n    "))?;
                }
                Ok(())
            }
            (".replace", _, Some((name, text))) => self.change_rules(name, Some(text.trim())),
            (".drop", name, _) if !name.is_empty() => self.change_rules(name, None),
            (".relations", "", _) => {
                for (name, columns) in self.workspace.database(command)?.relations() {
                    writeln!(out, "{name}({})", columns.join(", "))?;
                }
                Ok(())
            }
            (".output" | ".printsize", names, _) if !names.is_empty() && !names.contains('(') => {
                names.split(',').try_for_each(|name| self.show_relation(command, name.trim(), out))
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
        done: &str,
        change: impl FnOnce(&mut Workspace) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let clock = Instant::now();
        change(&mut self.workspace)?;
        if self.shows_time {
            print::message(&format!("{done} in {:.1?}", clock.elapsed()));
        }
        Ok(())
    }

    /// Their name is the next number.
    fn add_rules(&mut self, text: &str) -> Result<(), Failure> {
        let numbers = self.workspace.rules().into_iter().flat_map(|(name, _)| name.parse::<u32>());
        let name = (numbers.max().map_or(0, u64::from) + 1).to_string();
        self.timed(&format!("added as {name}"), |it| Ok(it.set_rules(&name, Some(text))?))
    }

    fn change_rules(&mut self, name: &str, text: Option<&str>) -> Result<(), Failure> {
        if self.workspace.rules().iter().all(|(known, _)| *known != name) {
            return Err(Failure::told(format_args!("no rules are named `{name}`; see `.rules`")));
        }
        let done = if text.is_some() { "replaced" } else { "dropped" };
        self.timed(done, |it| Ok(it.set_rules(name, text)?))
    }

    /// Adds facts. With variables that nothing binds, it is a goal.
    fn state(&mut self, text: &str, out: &mut dyn Write) -> Result<(), Failure> {
        let added = match self.workspace.dialect() {
            Dialect::Prolog => self.add_rules(text),
            _ => self.timed("added", |it| Ok(it.database("")?.load(text)?)),
        };
        let Err(Failure::Engine(as_facts)) = added else { return added };
        let is_open = as_facts.diagnostics().any(|it| it.message.ends_with("is not bound"));
        match self.ask(text, out) {
            Err(Failure::Engine(as_goal))
                if is_open && self.workspace.dialect() != Dialect::Prolog =>
            {
                print::message(&as_goal.to_string());
                print::message(
                    "note: it has variables, so it is a goal; in a fact, text needs quotes",
                );
                Err(Failure::Reported)
            }
            Err(Failure::Engine(_)) => Err(as_facts.into()),
            answered => answered,
        }
    }

    fn show_relation(
        &mut self,
        command: &str,
        name: &str,
        out: &mut dyn Write,
    ) -> Result<(), Failure> {
        let known = self.workspace.database(command)?.relations().find(|(known, _)| *known == name);
        let columns: Vec<String> =
            known.into_iter().flat_map(|(_, columns)| columns).map(str::to_owned).collect();
        // A column may have a name that no variable can.
        let variables: Vec<String> = (0..columns.len()).map(|place| format!("x{place}")).collect();
        let (goal, clock) = (format!("{name}({})", variables.join(", ")), Instant::now());
        if command == ".printsize" {
            return Ok(writeln!(out, "{name}\t{}", self.workspace.query(&goal, 0)?.len)?);
        }
        let answers = self.workspace.query(&goal, self.most_shown())?;
        self.answer(&Table { columns, ..answers }, clock.elapsed(), out)
    }

    fn most_shown(&self) -> usize {
        if self.is_interactive { MOST_SHOWN } else { usize::MAX }
    }

    fn ask(&mut self, goal: &str, out: &mut dyn Write) -> Result<(), Failure> {
        let clock = Instant::now();
        let answers = self.workspace.query(goal, self.most_shown())?;
        self.answer(&answers, clock.elapsed(), out)
    }

    fn answer(&self, answers: &Table, time: Duration, out: &mut dyn Write) -> Result<(), Failure> {
        let texts =
            answers.rows.iter().map(|row| Vec::from_iter(row.iter().map(ToString::to_string)));
        if answers.columns.is_empty() {
            writeln!(out, "{}", answers.len > 0)?;
        } else if !self.is_interactive {
            texts.into_iter().try_for_each(|row| writeln!(out, "{}", row.join("\t")))?;
        } else if answers.len > 0 {
            print::table(&answers.columns, texts.collect(), out)?;
        }
        if let more @ 1.. = answers.len - answers.rows.len() {
            writeln!(out, "... and {more} more; `fixplan query` prints them all")?;
        }
        out.flush()?;
        let count = format!("{} answer{}", answers.len, if answers.len == 1 { "" } else { "s" });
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

fn path(file: &str) -> &Path {
    Path::new(file.trim().trim_matches('"'))
}
