//! Proofs through ground rules. The engine proves a goal from their model, taken as facts, and the
//! lowest proof of each of those facts is grafted on.

use std::collections::{HashMap, HashSet};

use fixplan_compiler::ir::{self, Rule};
use fixplan_compiler::rewrite::is_ground_atom;
use fixplan_compiler::source::{Sources, Span};
use fixplan_compiler::textbook::{Flavour, Literal, Predicate, Reader, Term, TermKind};
use fixplan_compiler::textbook::{predicate_of, respell};
use fixplan_runtime::ground::{Columns, Kernel, Support, atom_of, is_negated};

use super::Stage;
use super::core::Core;
use super::stage::{Parts, Settled};
use super::textbook::Asked;
use crate::run::{Call, CheckedProgram};
use crate::why::sole_goal;
use crate::{Attempt, Citation, Dialect, Error, Options, Premise, Proof, Step, Value, Why};

/// Ground rules and their model.
struct Grafts<'a> {
    core: &'a Core,
    model: &'a Columns,
    supports: Vec<Option<Support>>,
    sources: &'a Sources,
    /// What stands before a negated atom.
    not: &'static str,
}

impl Stage {
    pub(crate) fn why(&self, program: &CheckedProgram, call: Call<'_>) -> Result<Why, Error> {
        // No kernel should run for a question that is refused.
        sole_goal(program)?;
        match self {
            Self::Whole(asked) => asked.why(call),
            Self::Parts(parts) => parts.why(program, call),
        }
    }
}

impl Asked {
    fn why(&self, call: Call<'_>) -> Result<Why, Error> {
        let (core, solved) = (&self.ground.0.core, self.ground.solve(false, call)?);
        let grafts = Grafts::new(core, &solved.columns, &[], &self.ground.0.sources, "not ");
        let literals = self.literals()?;
        let negated = literals.iter().filter(|it| matches!(it, Literal::Atom(_, true)));
        let negated: HashSet<Predicate<'_>> =
            negated.flat_map(Literal::terms).filter_map(Term::predicate).collect();
        // Only the atoms up to some height are facts, save those that the goal may negate.
        let up_to = |highest: u32| -> Result<Why, Error> {
            let holds = |atom: u32| {
                grafts.supports[atom as usize].is_some_and(|support| {
                    support.height <= highest || negated.contains(&predicate_of(core.name(atom)))
                })
            };
            let (goal, parts, _) = self.over(holds, &[])?;
            parts.why(&goal, call)
        };
        let heights = grafts.supports.iter().flatten().map(|support| support.height);
        let (mut low, mut high) = (0, heights.max().unwrap_or(0));
        let mut why = up_to(high)?;
        let only = match &literals[..] {
            [Literal::Atom(atom, false)] if atom.first_unknown().is_none() => {
                core.find(&atom.spelled())
            }
            _ => None,
        };
        while why.holds() && only.is_none() && low < high {
            let middle = low.midpoint(high);
            match up_to(middle)? {
                lower @ Why::Holds(_) => (why, high) = (lower, middle),
                Why::Fails(_) => low = middle + 1,
            }
        }
        Ok(grafts.onto(why, only, |atom| step_of(core.name(atom))))
    }
}

impl Parts {
    fn why(&self, program: &CheckedProgram, call: Call<'_>) -> Result<Why, Error> {
        if !self.grafts && self.assumed.is_empty() {
            return Ok(in_notation(Why::of(program, call)?, self.dialect));
        }
        // A proof has no place for an undefined atom.
        let options = &Options { undefined: false, ..call.options.clone() };
        let (Settled { mut rest, runs, .. }, roots) =
            (self.settle(program, Call { options, ..call })?, program.prepared.roots.clone());
        rest.rules.clone_from(&program.prepared.written);
        if !self.grafts {
            let settled = CheckedProgram::new(program.sources.clone(), rest, roots);
            return Ok(in_notation(Why::of(&settled, call)?, self.dialect));
        }
        let (block, (given, solved)) = (&self.blocks[0], &runs[0]);
        let goals: Vec<&Rule> =
            rest.rules.iter().filter(|rule| roots.contains(&rule.head.relation)).collect();
        let only = match goals[..] {
            [goal] if let [ir::Literal::Atom(atom)] = &goal.body[..] => {
                is_ground_atom(atom).then(|| block.find(atom, &rest)).flatten()
            }
            _ => None,
        };
        let why = Why::of(&CheckedProgram::new(program.sources.clone(), rest, roots), call)?;
        let why = in_notation(why, self.dialect);
        let not = if self.dialect == Dialect::Prolog { "not " } else { "!" };
        let grafts = Grafts::new(&block.core, &solved.columns, given.get(0), &program.sources, not);
        Ok(grafts.onto(why, only, |atom| block.step(atom, &program.prepared.program)))
    }
}

impl<'a> Grafts<'a> {
    fn new(
        core: &'a Core,
        model: &'a Columns,
        given: &[u32],
        sources: &'a Sources,
        not: &'static str,
    ) -> Self {
        let Kernel::Propagation(index) = core.propagation() else {
            unreachable!("it was asked for")
        };
        let supports = index.supports(&core.rules, given, |atom| model.holds(0, atom));
        Self { core, model, supports, sources, not }
    }

    /// `only` is the atom that is the whole goal, if one is.
    fn onto(&self, mut why: Why, only: Option<u32>, step: impl Fn(u32) -> Step) -> Why {
        match (&mut why, only) {
            (Why::Holds(proof), _) => self.extend(proof, step),
            (Why::Fails(refutation), Some(atom)) => refutation.attempts.extend(self.attempts(atom)),
            (Why::Fails(_), None) => {}
        }
        why
    }

    fn extend(&self, proof: &mut Proof, step: impl Fn(u32) -> Step) {
        let (mut atoms, own) = (Vec::new(), proof.steps.len());
        for (place, step) in proof.steps.iter().enumerate() {
            atoms.extend(self.core.find(&step.to_string()).zip(Some(place)));
        }
        let mut places: HashMap<u32, usize> = atoms.iter().copied().collect();
        // The engine's steps, lowest first, which is each after its premises.
        let mut upper: Vec<usize> = (0..own).filter(|&at| proof.steps[at].rule.is_some()).collect();
        upper.sort_by_key(|&at| proof.steps[at].height);
        while let Some((atom, place)) = atoms.pop() {
            let Some(Support { height, rule: Some(rule) }) = self.supports[atom as usize] else {
                continue;
            };
            let premise = |&literal: &u32| {
                if is_negated(literal) {
                    return Premise::Condition(self.spell(literal));
                }
                Premise::Fact(*places.entry(atom_of(literal)).or_insert_with_key(|&atom| {
                    atoms.push((atom, proof.steps.len()));
                    proof.steps.push(step(atom));
                    proof.steps.len() - 1
                }))
            };
            let premises: Vec<Premise> =
                self.core.rules.bodies.get(rule as usize).iter().map(premise).collect();
            let step = &mut proof.steps[place];
            (step.height, step.rule, step.premises) = (height, Some(proof.rules.len()), premises);
            proof.rules.push(cite(self.core.spans[rule as usize], self.sources));
        }
        for place in upper {
            let heights = proof.steps[place].premises.iter().map(|premise| match premise {
                Premise::Fact(below) => proof.steps[*below].height,
                Premise::Condition(_) => 0,
            });
            proof.steps[place].height = heights.max().unwrap_or(0) + 1;
        }
    }

    fn attempts(&self, atom: u32) -> impl Iterator<Item = Attempt> {
        let own = self.core.rules.iter().zip(&self.core.spans);
        own.filter(move |it| it.0.0 == atom).map(|((_, body), &span)| {
            let holds = |&&it: &&u32| self.model.holds(0, atom_of(it)) != is_negated(it);
            let holds: Vec<String> =
                body.iter().take_while(holds).map(|&it| self.spell(it)).collect();
            let fails = body.get(holds.len()).map(|&it| self.spell(it));
            Attempt { rule: Some(cite(span, self.sources)), holds, fails, choices: Vec::new() }
        })
    }

    fn spell(&self, literal: u32) -> String {
        let sign = if is_negated(literal) { self.not } else { "" };
        format!("{sign}{}", self.core.name(atom_of(literal)))
    }
}

pub(super) fn cite(span: Span, sources: &Sources) -> Citation {
    Citation { line: sources.line_and_column(span).0, text: sources.text(span).to_owned() }
}

fn step_of(atom: &str) -> Step {
    let mut sources = Sources::default();
    let file = sources.add("", atom);
    let atoms = Reader::new(&sources, file, Flavour::Clingo).atoms().unwrap_or_default();
    let value = |arg: &Term<'_>| match arg.kind {
        TermKind::Integer(number) => Value::Number(number),
        _ => Value::Symbol(arg.spelled()),
    };
    let values: Vec<Value> = atoms.iter().flat_map(Term::parts).map(value).collect();
    let Predicate { is_negative, name, .. } = predicate_of(atom);
    let stem =
        if values.is_empty() { atom } else { &atom[..name.len() + usize::from(is_negative)] };
    Step::given(stem, values, Dialect::Prolog)
}

/// The engine writes Soufflé's notation.
fn in_notation(mut why: Why, dialect: Dialect) -> Why {
    let respell = |text: &mut String| *text = respell(text);
    match &mut why {
        _ if dialect == Dialect::Souffle => {}
        Why::Holds(Proof { goal, steps, .. }) => {
            steps.iter_mut().for_each(|step| step.dialect = Dialect::Prolog);
            let premises = steps.iter_mut().flat_map(|step| &mut step.premises);
            for premise in premises.chain(goal) {
                if let Premise::Condition(text) = premise {
                    respell(text);
                }
            }
        }
        Why::Fails(refutation) => {
            for Attempt { holds, fails, .. } in &mut refutation.attempts {
                holds.iter_mut().chain(fails).for_each(respell);
            }
        }
    }
    why
}
