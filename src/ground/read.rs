//! Statements to numbered rules, one at a time and with no tree in between.

use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::textbook::{Flavour, Literal, Reader, Rule, Statement, Term, TermKind};
use fixplan_runtime::ground::literal;

use super::core::Core;
use super::{GroundProgram, Whole};
use crate::Error;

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
    negative: Vec<(u32, Span)>,
    /// Room for a name and for a body.
    name: String,
    body: Vec<u32>,
}

/// Reads the first text of `sources`, and takes them if it is ground.
pub(super) fn read(sources: &mut Sources) -> Result<GroundProgram, Unread> {
    let flavour: Flavour = Flavour::of(&sources.get(0).name);
    let (mut reader, mut builder): (Reader<'_>, Builder) =
        (Reader::new(sources, 0, flavour), Builder::default());
    reader.try_for_each(|it: Statement<'_>| builder.add(it)).map_err(Unread::NotGround)?;
    if !reader.errors.is_empty() {
        return Err(Unread::Faulty(Error::in_program(&reader.errors, sources)));
    }
    let Builder { mut core, mut constraints, shown, externals, goals, negative, .. } = builder;
    for (atom, span) in negative {
        if let Some(positive) = core.find(&core.name(atom)[1..]) {
            core.rules.constraints.add([literal(positive, false), literal(atom, false)]);
            constraints.push(span);
        }
    }
    let (sources, listed): (Sources, OnceLock<Vec<u32>>) =
        (std::mem::take(sources), OnceLock::new());
    let whole: Whole =
        Whole { sources, flavour, core, constraints, shown, externals, goals, listed };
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
                let atom: u32 = self.atom(&atom)?;
                self.externals.push(atom);
            }
            Statement::Goal(goal) => self.goals.push(goal.span),
            Statement::Constant(_, value) => return Err(value.span),
            Statement::Defined(_) => {}
        }
        Ok(())
    }

    fn add_rule(&mut self, rule: &Rule<'_>) -> Result<(), Span> {
        let head: Option<u32> =
            rule.head.as_ref().map(|it: &Term<'_>| self.atom(it)).transpose()?;
        self.body.clear();
        for part in &rule.body {
            match part {
                Literal::Atom(atom, negated) => {
                    let atom: u32 = self.atom(atom)?;
                    self.body.push(literal(atom, *negated));
                }
                Literal::Truth(true) => {}
                Literal::Truth(false) => return Ok(()),
                _ => return Err(rule.span),
            }
        }
        match head {
            Some(head) => self.core.add_rule(head, self.body.iter().copied(), rule.span),
            None => {
                self.core.rules.constraints.add(self.body.iter().copied());
                self.constraints.push(rule.span);
            }
        }
        Ok(())
    }

    #[inline]
    fn atom(&mut self, atom: &Term<'_>) -> Result<u32, Span> {
        if let TermKind::Function(predicate, _) = atom.kind
            && predicate.arity == 0
            && !predicate.is_negative
        {
            return Ok(self.core.atom(predicate.name));
        }
        if let Some(unknown) = atom.first_unknown() {
            return Err(unknown.span);
        }
        self.name.clear();
        atom.spell(&mut self.name);
        let (known, number): (usize, u32) = (self.core.rules.atoms, self.core.atom(&self.name));
        if self.name.starts_with('-') && number as usize == known {
            self.negative.push((number, atom.span));
        }
        Ok(number)
    }
}
