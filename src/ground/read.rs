//! Statements to numbered rules, one at a time and with no tree in between.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::textbook::{Flavour, Literal, Reader, Rule, Statement, Term};
use fixplan_runtime::ground::{Texts, literal};

use super::core::Core;
use super::{GroundProgram, Whole};
use crate::Error;

/// So many atoms are looked up at a time.
const BATCH: usize = 256;

/// Why a text is no [`GroundProgram`].
pub(super) enum Unread {
    Faulty(Error),
    /// This is the first thing that a grounder would have to work out.
    NotGround(Span),
}

#[derive(Default)]
struct Builder {
    core: Core,
    constraints: Vec<Span>,
    shown: Option<HashSet<String>>,
    externals: Vec<u32>,
    goals: Vec<Span>,
    /// Each classically negated atom, where it first stands.
    negative: BTreeMap<u32, Span>,
    /// The atoms of the statements that are `waiting`, which are numbered together.
    batch: Texts,
    /// For each of those, whether it is negated.
    signs: Vec<bool>,
    waiting: Vec<(Role, Range<usize>, Span)>,
}

/// What some atoms in a row are.
#[derive(Clone, Copy)]
enum Role {
    Rule,
    Constraint,
    External,
    Negative,
}

/// Reads the first text of `sources`, and takes them if it is ground.
pub(super) fn read(sources: &mut Sources) -> Result<GroundProgram, Unread> {
    let flavour = Flavour::of(&sources.get(0).name);
    let (mut reader, mut builder) = (Reader::new(sources, 0, flavour), Builder::default());
    reader.try_for_each(|it| builder.add(it)).map_err(Unread::NotGround)?;
    if !reader.errors.is_empty() {
        return Err(Unread::Faulty(Error::in_program(&reader.errors, sources)));
    }
    builder.flush();
    let Builder { mut core, mut constraints, shown, externals, goals, negative, .. } = builder;
    for (atom, span) in negative {
        if let Some(positive) = core.find(&core.name(atom)[1..]) {
            core.rules.constraints.add([literal(positive, false), literal(atom, false)]);
            constraints.push(span);
        }
    }
    let (sources, listed) = (std::mem::take(sources), OnceLock::new());
    let whole = Whole { sources, flavour, core, constraints, shown, externals, goals, listed };
    Ok(GroundProgram(Arc::new(whole)))
}

impl Builder {
    fn add(&mut self, statement: Statement<'_>) -> Result<(), Span> {
        match statement {
            Statement::Rule(rule) => self.add_rule(&rule)?,
            Statement::Show(predicate, _) => {
                self.shown
                    .get_or_insert_default()
                    .extend(predicate.as_ref().map(ToString::to_string));
            }
            Statement::External(atom) => {
                self.add_atom(&atom, false)?;
                self.waiting.push((
                    Role::External,
                    self.signs.len() - 1..self.signs.len(),
                    atom.span,
                ));
            }
            Statement::Goal(goal) => self.goals.push(goal.span),
            Statement::Constant(_, value) => return Err(value.span),
            Statement::Best(best) => return Err(best.span),
            Statement::Defined(_) => {}
        }
        if self.signs.len() >= BATCH {
            self.flush();
        }
        Ok(())
    }

    fn add_rule(&mut self, rule: &Rule<'_>) -> Result<(), Span> {
        let first = self.signs.len();
        rule.head.iter().try_for_each(|head| self.add_atom(head, false))?;
        for part in &rule.body {
            match part {
                Literal::Atom(atom, negated) => self.add_atom(atom, *negated)?,
                Literal::Truth(true) => {}
                Literal::Truth(false) => return Ok(()),
                _ => return Err(rule.span),
            }
        }
        let role = if rule.head.is_some() { Role::Rule } else { Role::Constraint };
        self.waiting.push((role, first..self.signs.len(), rule.span));
        Ok(())
    }

    #[inline]
    fn add_atom(&mut self, atom: &Term<'_>, negated: bool) -> Result<(), Span> {
        if let Some(unknown) = atom.parts().iter().find_map(Term::first_unknown) {
            return Err(unknown.span);
        }
        if atom.predicate().is_some_and(|predicate| predicate.is_negative) {
            self.waiting.push((Role::Negative, self.signs.len()..self.signs.len() + 1, atom.span));
        }
        self.batch.add(|text| atom.spell(text));
        self.signs.push(negated);
        Ok(())
    }

    fn flush(&mut self) {
        let atoms = self.core.atoms(&mut self.batch);
        for (role, places, span) in self.waiting.drain(..) {
            let first = places.start;
            let literals = places.map(|place| literal(atoms[place], self.signs[place]));
            match role {
                Role::Rule => self.core.add_rule(atoms[first], literals.skip(1), span),
                Role::Constraint => {
                    self.core.rules.constraints.add(literals);
                    self.constraints.push(span);
                }
                Role::External => self.externals.push(atoms[first]),
                Role::Negative => _ = self.negative.entry(atoms[first]).or_insert(span),
            }
        }
        self.signs.clear();
    }
}
