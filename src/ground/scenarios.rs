//! One set of rules, many sets of facts.

use std::fmt;
use std::path::Path;

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::textbook::{Reader, Term};
use fixplan_runtime::ground::{Lists, Names};

use super::core::Solved;
use super::why::cite;
use super::{GroundProgram, as_shown};
use crate::run::{Call, read_text};
use crate::{Citation, Error, ErrorKind, Explanation, Options};

/// The model of a [`GroundProgram`] under each of many sets of facts.
///
/// ```
/// use fixplan::{GroundProgram, Options};
///
/// let program = GroundProgram::parse("lamp.lp", "lit :- on, not blown.")?;
/// let cases = program.scenarios([vec!["on"], vec!["on", "blown"]], &Options::default())?;
/// assert_eq!(cases.iter().filter(|case| case.holds("lit")).count(), 1);
/// # Ok::<(), fixplan::Error>(())
/// ```
pub struct Scenarios {
    program: GroundProgram,
    solved: Solved,
    violations: Vec<Option<u32>>,
    strangers: Strangers,
    options: Options,
}

/// The given atoms that the program does not mention. They hold, and nothing follows from them.
#[derive(Default)]
struct Strangers {
    names: Names,
    /// By scenario.
    given: Lists,
}

/// One model of [`Scenarios`]. It prints as one line of facts, or as a comment that names the
/// constraint that it violates.
///
/// ```
/// use fixplan::{GroundProgram, Options};
///
/// let program = GroundProgram::parse("lamp.lp", "lit :- on. :- lit, day.")?;
/// let cases = program.scenarios([vec!["on"], vec!["on", "day"]], &Options::default())?;
/// let lines: Vec<String> = cases.iter().map(|case| case.to_string()).collect();
/// assert_eq!(lines, ["lit. on.", "% violates line 1: :- lit, day."]);
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Scenario<'a> {
    all: &'a Scenarios,
    place: usize,
}

/// Sets of facts on their way to numbers.
struct Given<'a> {
    program: &'a GroundProgram,
    atoms: Lists,
    strangers: Strangers,
}

impl GroundProgram {
    /// The model with each set of atoms added as facts. Any atom may be given, also one that has
    /// rules. A violated constraint is no error: see [`Scenario::violated`].
    pub fn scenarios(
        &self,
        sets: impl IntoIterator<Item = impl IntoIterator<Item = impl AsRef<str>>>,
        options: &Options,
    ) -> Result<Scenarios, Error> {
        let mut given = Given::new(self);
        for set in sets {
            for atom in set {
                let atom: &str = atom.as_ref();
                if !given.add_known(atom) {
                    let number = given.atoms.len() + 1;
                    let mut sources = Sources::default();
                    let file = sources.add(format!("<scenario {number}>"), atom);
                    given.add_text(&sources, Span { file, start: 0, end: atom.len() as u32 })?;
                }
            }
            given.finish();
        }
        given.solve(options)
    }

    /// As [`Self::scenarios`], from a file with a line of facts for each. An empty line is a
    /// scenario with no facts, and a line that starts with `%` is none.
    pub fn scenarios_in(
        &self,
        path: impl AsRef<Path>,
        options: &Options,
    ) -> Result<Scenarios, Error> {
        let mut sources = Sources::default();
        let file = sources.add(path.as_ref().to_string_lossy(), read_text(path.as_ref())?);
        let text = &sources.get(file).text;
        if u32::try_from(text.len()).is_err() {
            return Err(Error::new(
                ErrorKind::Limit,
                "the scenarios are over 4 GB; split the file",
            ));
        }
        let (mut given, mut start) = (Given::new(self), 0);
        for line in text.split_inclusive('\n') {
            let span = Span { file, start, end: start + line.len() as u32 };
            start = span.end;
            if !line.trim_start_matches(['\u{feff}', ' ', '\t']).starts_with('%') {
                given.add_text(&sources, span)?;
                given.finish();
            }
        }
        given.solve(options)
    }

    /// The atoms in a text, as clingo would spell them.
    fn spell(&self, sources: &Sources, span: Span) -> Result<Vec<String>, Box<Diagnostic>> {
        let atoms = Reader::within(sources, span, self.0.flavour).atoms()?;
        Ok(atoms.iter().map(Term::spelled).collect())
    }
}

impl<'a> Given<'a> {
    fn new(program: &'a GroundProgram) -> Self {
        Self { program, atoms: Lists::new(), strangers: Strangers::default() }
    }

    /// Adds an atom if it has been met in just this spelling.
    #[inline]
    fn add_known(&mut self, name: &str) -> bool {
        if let Some(atom) = self.program.0.core.find(name) {
            self.atoms.push(atom);
        } else if let Some(stranger) = self.strangers.names.find(name) {
            self.strangers.given.push(stranger);
        } else {
            return false;
        }
        true
    }

    fn add_text(&mut self, sources: &Sources, span: Span) -> Result<(), Error> {
        let faulty = |error: Box<Diagnostic>| Error::in_program(&[*error], sources);
        for name in self.program.spell(sources, span).map_err(faulty)? {
            if !self.add_known(&name) {
                self.strangers.given.push(self.strangers.names.intern(&name));
            }
        }
        Ok(())
    }

    fn finish(&mut self) {
        self.atoms.finish_list();
        self.strangers.given.finish_list();
    }

    fn solve(self, options: &Options) -> Result<Scenarios, Error> {
        let Self { program, atoms, strangers } = self;
        program.check_strata()?;
        let solved = Call::budgeted(options, |call| program.0.core.solve(&atoms, call))?;
        let violations = solved.columns.violations(&program.0.core.rules.constraints);
        Ok(Scenarios {
            program: program.clone(),
            solved,
            violations,
            strangers,
            options: options.clone(),
        })
    }
}

impl Scenarios {
    /// Their number.
    pub fn len(&self) -> usize {
        self.violations.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.violations.is_empty()
    }

    /// One, counted from 0.
    pub fn get(&self, place: usize) -> Option<Scenario<'_>> {
        (place < self.len()).then_some(Scenario { all: self, place })
    }

    /// Each, in the order given.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Scenario<'_>> {
        (0..self.len()).map(|place| Scenario { all: self, place })
    }

    /// The kernel that ran and what it did, beside what the others would have cost.
    pub fn explain(&self) -> Result<Explanation, Error> {
        let solved = Some(&self.solved);
        Explanation::of_ground(&self.program.0.core.report(self.len(), &self.options, solved))
    }
}

impl<'a> Scenario<'a> {
    /// Whether an atom is true, shown or not. A text that is not one ground atom is not.
    pub fn holds(&self, atom: &str) -> bool {
        self.truth(atom).unwrap_or_else(|| {
            let mut sources = Sources::default();
            let span = Span { file: sources.add("", atom), start: 0, end: atom.len() as u32 };
            matches!(self.all.program.spell(&sources, span).as_deref(),
                Ok([name]) if self.truth(name) == Some(true))
        })
    }

    /// The true atoms that are shown, in order.
    pub fn atoms(&self) -> Vec<&'a str> {
        let Scenarios { program, solved, strangers, .. } = self.all;
        let listed = program.0.listed.get_or_init(|| program.list(|_| true));
        let own = listed.iter().filter(|&&atom| solved.columns.holds(self.place, atom));
        let mut atoms: Vec<&str> = own.map(|&atom| as_shown(program.0.core.name(atom))).collect();
        if let given @ [_, ..] = strangers.given.get(self.place) {
            let names = given.iter().map(|&stranger| strangers.names.get(stranger));
            atoms.extend(names.filter(|name| program.shows(name)));
            atoms.sort();
        }
        atoms.dedup();
        atoms
    }

    /// The first constraint that the model violates, if there is one.
    pub fn violated(&self) -> Option<Citation> {
        let program = &self.all.program;
        let span = program.0.constraints[self.all.violations[self.place]? as usize];
        Some(cite(span, &program.0.sources))
    }

    #[inline]
    fn truth(&self, name: &str) -> Option<bool> {
        let Scenarios { program, solved, strangers, .. } = self.all;
        match program.0.core.find(name) {
            Some(atom) => Some(solved.columns.holds(self.place, atom)),
            None => Some(strangers.given.get(self.place).contains(&strangers.names.find(name)?)),
        }
    }
}

impl fmt::Display for Scenario<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Citation { line, text }) = self.violated() {
            let words: Vec<&str> = text.lines().map(str::trim).collect();
            return write!(out, "% violates line {line}: {}", words.join(" "));
        }
        let atoms = self.atoms();
        write!(out, "{}{}", atoms.join(". "), if atoms.is_empty() { "" } else { "." })
    }
}

impl fmt::Debug for Scenario<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl fmt::Debug for Scenarios {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.iter()).finish()
    }
}
