//! Builds a proof from the goal down, with one instance of a rule for each fact.

use std::collections::HashMap;

use fixplan_compiler::ir::{Atom, Column, Literal, RelId, Rule, Term};

use super::heights::{Heights, with_twins};
use super::search::{Assignment, Ceiling, Search};
use super::subject::Subject;
use super::{Citation, Premise, Proof, Step, lowered, tuples};
use crate::engine::Data;
use crate::run::Evaluation;
use crate::{Dialect, Error, ErrorKind, Value};

/// A relation of the user's, and values.
type Fact = (RelId, Vec<u64>);

struct Prover<'a> {
    subject: &'a Subject<'a>,
    heights: &'a Heights,
    data: Data,
    /// The written rules over twins, with a variable for each wildcard of a positive atom.
    rules: &'a [Rule],
    /// The places of those, by the user's relation.
    by_head: Vec<Vec<usize>>,
    /// The facts met so far, in the order of their steps.
    facts: Vec<(Fact, u32)>,
    places: HashMap<Fact, usize>,
}

/// A shortest proof of a goal that `model` holds.
pub(super) fn prove(subject: &Subject, model: Evaluation) -> Result<Proof, Error> {
    let (heights, data) = Heights::measure(subject, model)?;
    let rules: Vec<Rule> = subject.program.rules[..subject.written().len()]
        .iter()
        .map(|rule| name_wildcards(with_twins(rule, &heights.twins), subject, rule))
        .collect();
    let mut by_head = vec![Vec::new(); subject.program.relations.len()];
    for (place, rule) in subject.written().iter().enumerate() {
        by_head[rule.head.relation].push(place);
    }
    let (facts, places) = Default::default();
    Prover { subject, heights: &heights, data, rules: &rules, by_head, facts, places }.prove()
}

fn name_wildcards(mut twin: Rule, subject: &Subject, rule: &Rule) -> Rule {
    for (place, literal) in rule.body.iter().enumerate() {
        let Some(atom) = literal.positive() else { continue };
        let columns = &subject.program.relations[atom.relation].columns;
        for column in (0..columns.len()).filter(|&at| atom.args[at] == Term::Any) {
            let named = Term::Var(twin.add_variable("any", columns[column].ty));
            if let Literal::Atom(atom) = &mut twin.body[place] {
                atom.args[column] = named;
            }
        }
    }
    twin
}

impl Prover<'_> {
    fn prove(mut self) -> Result<Proof, Error> {
        let (answer, height) = self.lowest_answer().ok_or_else(|| self.unranked())?;
        let (_, goal) = self.derive(&answer, height)?;
        let mut proof = Proof { goal, steps: Vec::new(), rules: Vec::new() };
        let mut cited = HashMap::new();
        while let Some((fact, height)) = self.facts.get(proof.steps.len()).cloned() {
            let (rule, premises): (Option<usize>, Option<Vec<Premise>>) =
                (height > 0).then(|| self.derive(&fact, height)).transpose()?.unzip();
            let rule = rule.map(|rule| {
                *cited.entry(rule).or_insert_with(|| place_of(self.subject.cite(rule), &mut proof))
            });
            let (relation, values) = self.describe(&fact);
            let premises = premises.unwrap_or_default();
            proof.steps.push(Step {
                relation,
                values,
                height,
                rule,
                premises,
                dialect: Dialect::Souffle,
                bare: Vec::new(),
            });
        }
        let is_helper = |(fact, _): &(Fact, u32)| self.subject.is_helper(fact.0);
        lowered::dissolve(&mut proof, &Vec::from_iter(self.facts.iter().map(is_helper)));
        Ok(proof)
    }

    fn lowest_answer(&self) -> Option<(Fact, u32)> {
        let twin = self.heights.twins[self.subject.goal];
        let log = self.heights.log(twin)?;
        let answers = log.tuples(log.top()?);
        let values = answers.map(|tuple| tuples::values(&self.data, twin, &tuple));
        Some(((self.subject.goal, values.min()?), log.top()?))
    }

    /// The error for a goal that the rows of the model do not lead to.
    fn unranked(&self) -> Error {
        let lost_rows = |&relation: &RelId| {
            let rows = |of: RelId| self.data.relations[of].len();
            self.subject.program.relations[relation].merge.drops_rows()
                && rows(self.heights.twins[relation]) < rows(relation)
        };
        let names: Vec<&str> = RelId::all(self.subject.program.relations.len())
            .filter(lost_rows)
            .map(|relation| self.subject.name(relation))
            .collect();
        if names.is_empty() {
            return lost();
        }
        let message = format!(
            "the goal holds, but each of its derivations uses a row of `{}` that was later \
             subsumed or replaced by a better one, and a proof uses only rows that are kept",
            names.join("` or `")
        );
        Error::new(ErrorKind::Program, message)
    }

    /// A rule and its premises, all lower than `height`, from which a fact follows.
    fn derive(&mut self, fact: &Fact, height: u32) -> Result<(usize, Vec<Premise>), Error> {
        for forgives_rounding in [false, true] {
            for turn in 0..self.by_head[fact.0].len() {
                let rule = self.by_head[fact.0][turn];
                if let Some(known) = self.instance(rule, &fact.1, height, forgives_rounding) {
                    return Ok((rule, self.premises(rule, &known)));
                }
            }
        }
        Err(lost())
    }

    /// The fact has no lower proof, so some premise is exactly one lower. Trying each atom in that
    /// role lets the search start from one round's tuples where the head narrows nothing down.
    fn instance(
        &mut self,
        rule: usize,
        head: &[u64],
        height: u32,
        forgives_rounding: bool,
    ) -> Option<Assignment> {
        let (rule, heights) = (&self.rules[rule], self.heights);
        let blank = vec![None; rule.variables.len()];
        let known = Search::new(&mut self.data, rule).unify(&blank, &rule.head.args, head)?;
        let body: Vec<&Literal> = rule.body.iter().collect();
        let attempt = |touching: Option<&Atom>| {
            let mut search = Search::new(&mut self.data, rule);
            search.forgives_rounding = forgives_rounding;
            search.ceiling = Some(Ceiling { heights, highest: height - 1, touching });
            search.first(&body, &known)
        };
        let derived = (rule.body.iter().filter_map(Literal::positive))
            .filter(|atom| height > 1 && heights.log(atom.relation).is_some());
        derived.map(Some).chain((height == 1).then_some(None)).find_map(attempt)
    }

    fn premises(&mut self, rule: usize, known: &Assignment) -> Vec<Premise> {
        let (twin, written) = (&self.rules[rule], &self.subject.written()[rule]);
        let program = &self.subject.program;
        let premise = |pair: (&Literal, &Literal)| {
            let mut search = Search::new(&mut self.data, twin);
            let (Literal::Atom(atom), Literal::Atom(as_written)) = pair else {
                return Premise::Condition(search.show(&self.subject.program, pair.1, known));
            };
            let values = atom.args.iter().filter_map(|term| search.term(term, known));
            let fact: Fact = (as_written.relation, values.collect());
            Premise::Fact(self.meet(fact, atom.relation))
        };
        let is_shown = |pair: &(&Literal, &Literal)| !lowered::goes_without_saying(program, pair.1);
        twin.body.iter().zip(&written.body).filter(is_shown).map(premise).collect()
    }

    /// The place of the step for a fact that was found in `stored`.
    fn meet(&mut self, fact: Fact, stored: RelId) -> usize {
        *self.places.entry(fact).or_insert_with_key(|fact| {
            let height = self.heights.log(stored).and_then(|log| {
                let values = fact.1.iter().copied().map(Some);
                let ids = tuples::pattern(&self.data, stored, values)?.into_iter().flatten();
                log.height(&ids.collect::<Vec<u32>>())
            });
            self.facts.push((fact.clone(), height.unwrap_or(0)));
            self.facts.len() - 1
        })
    }

    fn describe(&self, (relation, values): &Fact) -> (String, Vec<Value>) {
        let value = |(&value, column): (&u64, &Column)| {
            Value::of_bits(column.ty, value, &self.data.symbols)
        };
        let of = &self.subject.program.relations[*relation];
        (of.name.clone(), values.iter().zip(&of.columns).map(value).collect())
    }
}

/// The alternatives of one clause share a citation.
fn place_of(citation: Citation, proof: &mut Proof) -> usize {
    proof.rules.iter().position(|other| *other == citation).unwrap_or_else(|| {
        proof.rules.push(citation);
        proof.rules.len() - 1
    })
}

fn lost() -> Error {
    Error::new(
        ErrorKind::Program,
        "the goal holds, but a step of its proof could not be retraced; if it depends on how a \
         float sum was rounded, ask about a fact that is derived before that",
    )
}
