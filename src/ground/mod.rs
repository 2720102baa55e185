//! Ground rules, which are data for a kernel and are never compiled, and the textbook dialect.
//!
//! A textbook program with no variables is a [`GroundProgram`] as a whole. In any other program,
//! large layers of ground rules are taken out ([`detach`]), and what they derive becomes facts of
//! the rest ([`stage`]).

mod core;
mod cycles;
mod detach;
mod peval;
mod read;
mod scenarios;
mod stage;
mod tables;
mod textbook;
mod why;

use std::collections::HashSet;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::textbook::{Flavour, SHOW, predicate_of};
use fixplan_runtime::ground::{NegativeCycle, atom_of, is_negated};

use self::core::{Core, Solved};
pub use self::peval::{PevalMethod, Unfolded};
use self::read::Unread;
pub use self::scenarios::{Scenario, Scenarios};
pub(crate) use self::stage::Stage;
use crate::run::{Call, read_text};
use crate::{Error, Explanation, Options};

/// A textbook program with no variables, such as a grounder writes. It is cheap to clone.
///
/// ```
/// use fixplan::{GroundProgram, Options};
///
/// let program = GroundProgram::parse("pump.lp", "hot :- dry, on. alarm :- hot. on.")?;
/// assert_eq!(program.model(&Options::default())?, ["on"]);
/// let cases = program.scenarios([vec!["dry"], vec![]], &Options::default())?;
/// assert!(cases.iter().map(|case| case.holds("alarm")).eq([true, false]));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone)]
pub struct GroundProgram(Arc<Whole>);

struct Whole {
    sources: Sources,
    flavour: Flavour,
    core: Core,
    /// Where each constraint is written.
    constraints: Vec<Span>,
    /// As `p/2`. Absent while nothing is hidden.
    shown: Option<HashSet<String>>,
    externals: Vec<u32>,
    /// The bodies of its `?-` goals.
    goals: Vec<Span>,
    /// The atoms that are shown, in the order to print them.
    listed: OnceLock<Vec<u32>>,
}

impl GroundProgram {
    /// Reads a file, whatever its name ends in.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::parse(&path.as_ref().to_string_lossy(), &read_text(path.as_ref())?)
    }

    /// Reads a text, which messages call `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self, Error> {
        let mut sources = Sources::default();
        sources.add(name, text);
        let span = match read::read(&mut sources) {
            Ok(program) => return Ok(program),
            Err(Unread::Faulty(error)) => return Err(error),
            Err(Unread::NotGround(span)) => span,
        };
        let help = "ground it first with `gringo --text`, which keeps the rules that depend \
                          on atoms marked `#external`";
        let error = Diagnostic::error("this program is not ground", span);
        Err(Error::in_program(&[error.with_help(help)], &sources))
    }

    /// The atoms of its well-founded model that are shown, in order. A violated constraint is an error,
    /// and without [`Options::undefined`] so is an undefined atom.
    pub fn model(&self, options: &Options) -> Result<Vec<&str>, Error> {
        let solved = Call::budgeted(options, |call| self.solve_checked(call))?;
        let listed = self.list(|atom| solved.columns.holds(0, atom));
        let names = listed.into_iter().map(|atom| as_shown(self.0.core.name(atom)));
        let mut atoms: Vec<&str> = names.collect();
        atoms.dedup();
        Ok(atoms)
    }

    /// The kernel for so many scenarios, and what each of the others would cost.
    pub fn explain(&self, scenarios: usize, options: &Options) -> Result<Explanation, Error> {
        Explanation::of_ground(&self.0.core.report(scenarios, options, None))
    }

    fn check_strata(&self) -> Result<(), Error> {
        let NegativeCycle { rule, atom } = match self.0.core.levels() {
            Ok(_) => return Ok(()),
            Err(cycle) => cycle,
        };
        let core = &self.0.core;
        let (head, atom) = (core.name(core.rules.heads[rule]), core.name(atom));
        let message =
            format!("negation in a cycle: `{head}` depends on itself through `not {atom}`");
        let help = "scenarios need a stratified program; `fixplan run` finds the well-founded model \
            of any, and clingo its stable models";
        let error = Diagnostic::error(message, core.spans[rule]).with_help(help);
        Err(Error::in_program(&[error], &self.0.sources))
    }

    /// The model with no facts added, which has undefined atoms only if `may_be_partial`.
    fn solve(&self, may_be_partial: bool, call: Call<'_>) -> Result<Solved, Error> {
        let (core, solved) = (&self.0.core, self.0.core.well_founded(call)?);
        if may_be_partial || solved.undefined.is_empty() {
            return Ok(solved);
        }
        let names = solved.undefined.iter().map(|&atom| core.name(atom).to_owned());
        Err(cycles::undefined_error(core, &solved.undefined, names.collect(), &self.0.sources))
    }

    fn solve_checked(&self, call: Call<'_>) -> Result<Solved, Error> {
        let solved = self.solve(call.options.undefined, call)?;
        let holds = |&it: &u32| {
            solved.columns.holds(0, atom_of(it)) != is_negated(it)
                && solved.undefined.binary_search(&atom_of(it)).is_err()
        };
        match self.0.core.rules.constraints.iter().position(|body| body.iter().all(holds)) {
            Some(place) => Err(violation(self.0.constraints[place], &self.0.sources)),
            None => Ok(solved),
        }
    }

    /// The shown atoms among those that `holds` accepts, in order.
    fn list(&self, holds: impl Fn(u32) -> bool) -> Vec<u32> {
        let atoms = (0..self.0.core.rules.atoms as u32).filter(|&atom| holds(atom));
        let mut named: Vec<(&str, u32)> = (atoms.map(|atom| (self.0.core.name(atom), atom)))
            .filter(|(name, _)| self.shows(name))
            .map(|(name, atom)| (as_shown(name), atom))
            .collect();
        named.sort_unstable();
        named.into_iter().map(|(_, atom)| atom).collect()
    }

    fn shows(&self, atom: &str) -> bool {
        if atom.starts_with('#') {
            return atom.starts_with(SHOW);
        }
        let is_among = |shown: &HashSet<String>| shown.contains(&predicate_of(atom).to_string());
        self.0.shown.as_ref().is_none_or(is_among)
    }
}

impl std::fmt::Debug for GroundProgram {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (atoms, rules) = (self.0.core.rules.atoms, self.0.core.spans.len());
        out.debug_struct("GroundProgram").field("atoms", &atoms).field("rules", &rules).finish()
    }
}

/// The term that an atom of `#show t : body.` shows, or any other atom itself.
fn as_shown(atom: &str) -> &str {
    atom.strip_prefix(SHOW).map_or(atom, |rest| &rest[1..rest.len() - 1])
}

fn violation(constraint: Span, sources: &Sources) -> Error {
    let written = sources.text(constraint);
    let error = if written.ends_with('.') {
        Diagnostic::error("the model violates a constraint", constraint)
            .with_label("all of this holds")
            .with_help("give its body to `fixplan why` to see how")
    } else {
        Diagnostic::error("the model has an atom and its classical negation", constraint)
    };
    Error::in_program(&[error], sources)
}
