//! Partial evaluation: the same models, in fewer steps of deduction.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::fmt::{self, Formatter};

use fixplan_compiler::textbook::{SHOW, predicate_of};
use fixplan_runtime::ground::{Form, Kind, Standard, TooLarge, atom_of, is_negated, literal};

use super::{GroundProgram, as_shown};
use crate::run::Call;
use crate::{Error, ErrorKind, Options, engine};

/// What an entry of a matrix takes, with its copies.
pub(super) const ENTRY_BYTES: f64 = 32.0;

/// A way to raise a program's matrix to a power.
///
/// ```
/// use fixplan::{GroundProgram, PevalMethod};
///
/// let program = GroundProgram::parse("chain.lp", "a :- b. b :- c.")?;
/// let unfolded = program.peval(PevalMethod::Jordan, None)?;
/// assert_eq!(unfolded.to_string(), "a :- c.\nb :- c.\n");
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PevalMethod {
    /// Nguyen's: resolves cycles, and squares the And-matrix and the Or-matrix.
    #[default]
    Iteration,
    /// The same powers, by eigendecomposition, or by the Jordan form where there is none.
    Eigen,
    /// The same powers, by the Jordan form.
    Jordan,
    /// Sakama's: squares the matrix of the singly defined rules.
    Square,
}

/// A partially evaluated program. It prints as text that clingo reads, in the original's atoms.
///
/// ```
/// use fixplan::{GroundProgram, PevalMethod};
///
/// let program = GroundProgram::parse("choice.lp", "a :- b. b :- not c. c :- not a.")?;
/// let unfolded = program.peval(PevalMethod::Eigen, None)?;
/// assert!(unfolded.to_string().contains("a :- not c."));
/// assert!(unfolded.notes()[0].contains("not diagonalisable"));
/// # Ok::<(), fixplan::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Unfolded {
    program: GroundProgram,
    /// After the program's atoms it has one for each external, which stands for its being given.
    matrix: Standard,
    notes: Vec<String>,
}

impl GroundProgram {
    /// Unfolds the rules `steps` times, which covers `2^steps` steps of deduction, or else to a
    /// fixed point. The stable models stay the same, also when facts are added to both programs for
    /// atoms that have no rules or are `#external`.
    pub fn peval(&self, method: PevalMethod, steps: Option<u32>) -> Result<Unfolded, Error> {
        self.peval_with(method, steps, &Options::default())
    }

    /// As [`GroundProgram::peval`], within [`Options::memory_limit`] and [`Options::timeout`].
    pub fn peval_with(
        &self,
        method: PevalMethod,
        steps: Option<u32>,
        options: &Options,
    ) -> Result<Unfolded, Error> {
        Call::budgeted(options, |_| self.unfolded(method, steps))
    }

    fn unfolded(&self, method: PevalMethod, steps: Option<u32>) -> Result<Unfolded, Error> {
        let mut rules = Cow::Borrowed(&self.0.core.rules);
        for &external in &self.0.externals {
            let rules = rules.to_mut();
            rules.heads.push(external);
            rules.bodies.add([literal(rules.atoms as u32, false)]);
            rules.atoms += 1;
        }
        let form = if method == PevalMethod::Square { Form::Sakama } else { Form::Nguyen };
        let (matrix, notes) = (Standard::new(&rules, form), Vec::new());
        let mut unfolded = Unfolded { program: self.clone(), matrix, notes };
        unfolded.unfold(method, steps).map_err(|_| {
            let advice = match method {
                PevalMethod::Eigen | PevalMethod::Jordan => "take the method `iteration`",
                _ => "take fewer steps",
            };
            Error::new(ErrorKind::Limit, format_args!("this is too large to unfold; {advice}"))
        })?;
        Ok(unfolded)
    }
}

impl Unfolded {
    /// Where the method had to depart from what its name says.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    fn unfold(&mut self, method: PevalMethod, steps: Option<u32>) -> Result<(), TooLarge> {
        let (matrix, most) =
            (&mut self.matrix, (engine::available_memory() / ENTRY_BYTES) as usize);
        if method == PevalMethod::Square {
            // Only a cycle can outlast this many squarings, and it may then turn for ever.
            let enough = matrix.kinds.len().max(1).ilog2() + 2;
            let limit = steps.map_or(enough, |steps| steps.min(u64::BITS));
            if matrix.iterate(Kind::And, Some(limit), most)? == limit && steps != Some(limit) {
                matrix.resolve_and_cycles();
                matrix.iterate(Kind::And, None, most)?;
                let note = "squaring has no fixed point here, so its cycles were resolved";
                self.notes.push(note.to_owned());
            }
            return Ok(());
        }
        matrix.resolve_and_cycles();
        matrix.resolve_or_cycles(most)?;
        for (side, name) in [(Kind::And, "And"), (Kind::Or, "Or")] {
            if method == PevalMethod::Iteration {
                matrix.iterate(side, steps, most)?;
                continue;
            }
            let spectrum = matrix.decompose(side, steps, most)?;
            if method == PevalMethod::Eigen && !spectrum.is_diagonal() {
                self.notes.push(format!(
                    "the {name}-matrix is not diagonalisable, so its Jordan form was taken; the \
                     largest block has size {}",
                    spectrum.blocks[0]
                ));
            }
        }
        Ok(())
    }

    /// gringo's own atoms get names that it can read back.
    fn name(&self, atom: u32) -> Cow<'_, str> {
        match self.program.0.core.name(atom) {
            name if name.starts_with("#p_") => {
                let name = name.replace("#p", "_p").replace("#b(", "_b(");
                Cow::Owned(name)
            }
            name => Cow::Borrowed(name),
        }
    }

    fn write_rule(&self, out: &mut Formatter<'_>, neck: &str, body: &[u32]) -> fmt::Result {
        for (place, &literal) in body.iter().enumerate() {
            let before = if place == 0 { neck } else { ", " };
            let sign = if is_negated(literal) { "not " } else { "" };
            write!(out, "{before}{sign}{}", self.name(atom_of(literal)))?;
        }
        out.write_str(".\n")
    }

    fn write_directives(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let whole = &self.program.0;
        whole.externals.iter().try_for_each(|&it| writeln!(out, "#external {}.", self.name(it)))?;
        let names = (0..whole.core.rules.atoms as u32).map(|atom| whole.core.name(atom));
        let shown: BTreeSet<String> = match &whole.shown {
            Some(shown) => shown.iter().cloned().collect(),
            None if names.clone().any(|name| name.starts_with("#p_")) => {
                let own = names.filter(|name| !name.starts_with('#'));
                own.map(|name| predicate_of(name).to_string()).collect()
            }
            None => return Ok(()),
        };
        if shown.is_empty() {
            writeln!(out, "#show.")?;
        }
        shown.iter().try_for_each(|predicate| writeln!(out, "#show {predicate}."))
    }
}

impl fmt::Display for Unfolded {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let whole = &self.program.0;
        let atoms = whole.core.rules.atoms as u32;
        for head in 0..atoms {
            let mut bodies = self.matrix.bodies(head);
            if !whole.externals.is_empty() {
                let own = |it: u32| {
                    atom_of(it)
                        .checked_sub(atoms)
                        .map_or(it, |place| literal(whole.externals[place as usize], false))
                };
                let is_own = |it: &u32| atom_of(*it) >= atoms && own(*it) == literal(head, false);
                bodies.retain(|body| !body.iter().any(is_own));
                bodies.iter_mut().flatten().for_each(|it| *it = own(*it));
            }
            let name = self.name(head);
            for body in bodies {
                let is_show = name.starts_with(SHOW);
                write!(out, "{}{}", if is_show { "#show " } else { "" }, as_shown(&name))?;
                self.write_rule(out, if is_show { " : " } else { " :- " }, &body)?;
            }
        }
        for body in whole.core.rules.constraints.iter() {
            out.write_str(":-")?;
            self.write_rule(out, " ", body)?;
        }
        self.write_directives(out)
    }
}
