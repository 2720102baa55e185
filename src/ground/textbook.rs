//! A [`Program`] in the textbook dialect.

use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::textbook::{
    self, Flavour, Goal, Literal, Predicate, Reader, SHOW, Statement, Textbook, predicate_of,
};

use super::read::{self, Unread};
use super::{GroundProgram, Stage, as_shown, tables};
use crate::{Error, ErrorKind, Options, Program};

/// A notation for rules.
///
/// ```
/// use fixplan::{Dialect, Program};
///
/// let program = Program::parse("birds.lp", "bird(tweety). flies(X) :- bird(X).", None)?;
/// assert_eq!(program.dialect(), Dialect::Prolog);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// Soufflé's.
    Souffle,
    /// That of textbooks, clingo and XSB.
    Prolog,
}

impl Dialect {
    /// The dialect of a file: [`Self::Prolog`] if its name ends in `.lp` or `.pl`.
    pub(crate) fn of(name: &str) -> Self {
        if Flavour::of(name) == Flavour::Unknown { Self::Souffle } else { Self::Prolog }
    }

    /// For a [`Database`](crate::Database), whose columns have types before all rules are known.
    pub(crate) fn refuse_textbook(path: &Path, chosen: Option<Self>) -> Result<(), Error> {
        if chosen.unwrap_or(Self::of(&path.to_string_lossy())) == Self::Souffle {
            return Ok(());
        }
        let message = format!(
            "{}: the textbook dialect is not supported in the REPL or a `Database`; use `fixplan \
             query` or a `Program`",
            path.display()
        );
        Err(Error::new(ErrorKind::Program, message))
    }
}

/// The goals that are put to a ground program.
#[derive(Clone, Debug)]
pub(crate) struct Asked {
    pub(super) ground: GroundProgram,
    pub(super) goals: Vec<Span>,
    /// Whether the one goal takes the place of all other results.
    is_apart: bool,
}

impl Program {
    /// The notation that it is written in.
    pub fn dialect(&self) -> Dialect {
        let is_textbook = self.stage.as_deref().is_some_and(Stage::is_textbook);
        if is_textbook { Dialect::Prolog } else { Dialect::Souffle }
    }

    /// The same program, if it is a textbook program with no variables and no goals.
    pub fn ground(&self) -> Option<&GroundProgram> {
        match self.stage.as_deref()? {
            Stage::Whole(Asked { ground, goals, .. }) if goals.is_empty() => Some(ground),
            _ => None,
        }
    }

    /// Checks the first text of `sources`, and the text `goal` in place of its own goals.
    pub(crate) fn of_textbook(
        mut sources: Sources,
        goal: Option<u32>,
        options: &Options,
    ) -> Result<Self, Error> {
        let goal =
            goal.map(|file| Span { file, start: 0, end: sources.get(file).text.len() as u32 });
        let rows = tables::read(&sources, goal, options)?;
        if !rows.is_empty() {
            let files = [0, sources.add("<facts>", rows)];
            return general(sources, &files, goal.as_slice(), goal.is_some());
        }
        let ground = match read::read(&mut sources) {
            Ok(ground) => ground,
            Err(Unread::Faulty(error)) => return Err(error),
            Err(Unread::NotGround(_)) => {
                return general(sources, &[0], goal.as_slice(), goal.is_some());
            }
        };
        ground.check_strata()?;
        let goals = goal.map_or_else(|| ground.0.goals.clone(), |it| vec![it]);
        let asked = Asked { ground, goals, is_apart: goal.is_some() };
        let mut program = match asked.goals.is_empty() {
            true => Self::of_checked(Sources::default(), Default::default(), Vec::new()),
            false => asked.over(|_| false)?,
        };
        program.stage = Some(Arc::new(Stage::Whole(asked)));
        Ok(program)
    }
}

impl Asked {
    /// The literals of all the goals.
    pub(super) fn literals(&self) -> Result<Vec<Literal<'_>>, Error> {
        let goals = goals(&self.ground.0.sources, &self.goals)?;
        Ok(goals.into_iter().flat_map(|goal| goal.bodies).flatten().collect())
    }

    /// The goals and what is shown, as a program of facts: the atoms of theirs that `holds` accepts.
    pub(super) fn over(&self, holds: impl Fn(u32) -> bool) -> Result<Program, Error> {
        let whole = &self.ground.0;
        let (mut asked, mut open): (HashSet<Predicate<'_>>, HashSet<Predicate<'_>>) =
            Default::default();
        let mut named = HashSet::new();
        for literal in self.literals()? {
            let Literal::Atom(atom, _) = literal else { continue };
            asked.extend(atom.predicate());
            match atom.first_unknown() {
                Some(_) => open.extend(atom.predicate()),
                None => named.extend(whole.core.find(&atom.spelled())),
            }
        }
        let shows = !self.is_apart && (whole.shown.is_some() || self.goals.is_empty());
        let mut text = if shows { "#show.\n".to_owned() } else { String::new() };
        let mut declared = HashSet::new();
        for atom in 0..whole.core.rules.atoms as u32 {
            let (name, predicate) = (whole.core.name(atom), predicate_of(whole.core.name(atom)));
            let is_shown = shows && self.ground.shows(name);
            let mut line = |start: &str, rest: &dyn std::fmt::Display| {
                writeln!(text, "{start}{rest}.").expect("a string takes any text");
            };
            if predicate.name != SHOW
                && (is_shown || asked.contains(&predicate))
                && declared.insert(predicate)
            {
                line("#defined ", &predicate);
                if is_shown {
                    line("#show ", &predicate);
                }
            }
            if (is_shown || open.contains(&predicate) || named.contains(&atom)) && holds(atom) {
                line(if predicate.name == SHOW { "#show " } else { "" }, &as_shown(name));
            }
        }
        let mut sources = whole.sources.clone();
        let file = sources.add("<model>", text);
        general(sources, &[file], &self.goals, self.is_apart)
    }
}

/// A program that the engine runs. If `more` goals are given, they replace those of the text.
fn general(
    sources: Sources,
    files: &[u32],
    more: &[Span],
    is_apart: bool,
) -> Result<Program, Error> {
    let faulty = |errors: Vec<Diagnostic>| Error::in_program(&errors, &sources);
    let is_kept = |it: &Statement<'_>| more.is_empty() || !matches!(it, Statement::Goal(_));
    let mut statements = Vec::new();
    for &file in files {
        let mut reader = Reader::new(&sources, file, Flavour::of(&sources.get(0).name));
        statements.extend(reader.by_ref().filter(is_kept));
        if !reader.errors.is_empty() {
            return Err(faulty(reader.errors));
        }
    }
    statements.extend(goals(&sources, more)?.into_iter().map(Statement::Goal));
    let Textbook { program, warnings, constraints } =
        textbook::check(statements, &sources).map_err(faulty)?;
    Ok(Program::staged(sources, program, warnings, is_apart, Dialect::Prolog, constraints))
}

fn goals<'a>(sources: &'a Sources, spans: &[Span]) -> Result<Vec<Goal<'a>>, Error> {
    let flavour = Flavour::of(&sources.get(0).name);
    let read = |&span: &Span| Reader::within(sources, span, flavour).goal();
    let goals: Result<Vec<Goal<'a>>, Box<Diagnostic>> = spans.iter().map(read).collect();
    goals.map_err(|error| Error::in_program(&[*error], sources))
}
