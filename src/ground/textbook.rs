//! A program in the textbook dialect.

use std::collections::HashSet;
use std::fmt::Write;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::textbook::{
    self, Flavour, Goal, Literal, Predicate, Reader, SHOW, Statement, Textbook, predicate_of,
};

use super::read::{self, Unread};
use super::stage::Parts;
use super::{GroundProgram, Stage, as_shown, tables};
use crate::run::{Call, CheckedProgram};
use crate::{Dialect, Error};

/// The goals that are put to a ground program.
#[derive(Clone, Debug)]
pub(crate) struct Asked {
    pub(super) ground: GroundProgram,
    pub(super) goals: Vec<Span>,
    /// Whether the one goal takes the place of all other results.
    is_apart: bool,
}

/// A program as it was written, what runs before or in place of the engine, and the warnings.
type Staged<S> = (CheckedProgram, S, Vec<Diagnostic>);

impl Stage {
    /// The ground program, if that is all there is and it has no goals.
    pub(crate) fn ground(&self) -> Option<&GroundProgram> {
        match self {
            Self::Whole(Asked { ground, goals, .. }) if goals.is_empty() => Some(ground),
            _ => None,
        }
    }

    /// Checks the first text of `sources`, and the text `goal` in place of its own goals.
    pub(crate) fn of_textbook(
        mut sources: Sources,
        goal: Option<u32>,
        call: Call<'_>,
    ) -> Result<Staged<Self>, Error> {
        let goal =
            goal.map(|file| Span { file, start: 0, end: sources.get(file).text.len() as u32 });
        let comments = Reader::new(&sources, 0, Flavour::of(&sources.get(0).name)).warning();
        let in_parts = |sources: Sources, files: &[u32]| {
            let (checked, parts, warnings) =
                general(sources, files, goal.as_slice(), goal.is_some())?;
            Ok((checked, Self::Parts(parts), comments.iter().cloned().chain(warnings).collect()))
        };
        let rows = tables::read(&sources, goal, call)?;
        if !rows.is_empty() {
            let files = [0, sources.add("<facts>", rows)];
            return in_parts(sources, &files);
        }
        let ground = match read::read(&mut sources) {
            Ok(ground) => ground,
            Err(Unread::Faulty(error)) => return Err(error),
            Err(Unread::NotGround(_)) => return in_parts(sources, &[0]),
        };
        let goals = goal.map_or_else(|| ground.0.goals.clone(), |it| vec![it]);
        let asked = Asked { ground, goals, is_apart: goal.is_some() };
        if asked.goals.is_empty() {
            // A warning needs its text.
            let sources =
                comments.as_ref().map(|_| asked.ground.0.sources.clone()).unwrap_or_default();
            return Ok((
                CheckedProgram::empty(sources),
                Self::Whole(asked),
                Vec::from_iter(comments),
            ));
        }
        let (checked, _, warnings) = asked.over(|_| false, &[])?;
        Ok((checked, Self::Whole(asked), comments.into_iter().chain(warnings).collect()))
    }
}

impl Asked {
    /// The literals of all the goals.
    pub(super) fn literals(&self) -> Result<Vec<Literal<'_>>, Error> {
        let goals = goals(&self.ground.0.sources, &self.goals)?;
        Ok(goals.into_iter().flat_map(|goal| goal.bodies).flatten().collect())
    }

    /// The goals and what is shown, as a program of facts: the atoms of theirs that `holds` accepts.
    /// One that is `undefined` gets a rule which leaves it so.
    pub(super) fn over(
        &self,
        holds: impl Fn(u32) -> bool,
        undefined: &[u32],
    ) -> Result<Staged<Parts>, Error> {
        let whole = &self.ground.0;
        let (mut asked, mut open): (HashSet<Predicate<'_>>, HashSet<Predicate<'_>>) =
            Default::default();
        let mut named = HashSet::new();
        for atom in self.literals()?.iter().flat_map(Literal::atoms) {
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
            let is_wanted = is_shown || open.contains(&predicate) || named.contains(&atom);
            let (start, neck) = if predicate.name == SHOW { ("#show ", ":") } else { ("", ":-") };
            if is_wanted && holds(atom) {
                line(start, &as_shown(name));
            } else if is_wanted && undefined.binary_search(&atom).is_ok() {
                line(start, &format!("{} {neck} #p_undefined", as_shown(name)));
            }
        }
        text.extend((!undefined.is_empty()).then_some("#p_undefined :- not #p_undefined.\n"));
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
) -> Result<Staged<Parts>, Error> {
    let faulty = |errors: Vec<Diagnostic>| Error::in_program(&errors, &sources);
    let is_kept = |it: &Statement<'_>| more.is_empty() || !matches!(it, Statement::Goal(_));
    let mut statements = Vec::new();
    for &file in files {
        let mut reader = Reader::new(&sources, file, Flavour::of(&sources.get(0).name));
        statements.extend(reader.by_ref().filter(is_kept));
        if !reader.errors.is_empty() {
            // The statements that did parse may have errors of their own.
            reader.errors.extend(textbook::check(statements, &sources).err().into_iter().flatten());
            reader.errors.sort_by_key(|error| error.span);
            return Err(faulty(reader.errors));
        }
    }
    statements.extend(goals(&sources, more)?.into_iter().map(Statement::Goal));
    let Textbook { program, warnings, constraints, assumed } =
        textbook::check(statements, &sources).map_err(faulty)?;
    let (checked, parts) =
        Parts::split(sources, program, is_apart, Dialect::Prolog, constraints, assumed);
    Ok((checked, parts, warnings))
}

fn goals<'a>(sources: &'a Sources, spans: &[Span]) -> Result<Vec<Goal<'a>>, Error> {
    let flavour = Flavour::of(&sources.get(0).name);
    let read = |&span: &Span| Reader::within(sources, span, flavour).goal();
    let goals: Result<Vec<Goal<'a>>, Box<Diagnostic>> = spans.iter().map(read).collect();
    goals.map_err(|error| Error::in_program(&[*error], sources))
}
