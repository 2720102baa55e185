//! Finds, for each rule that might derive a goal, the first literal at which every instance fails.

use fixplan_compiler::ir::{Atom, Expr, Keep, Literal, Operator, Rule, Term, Type, VarId};

use super::search::{Assignment, Search};
use super::subject::Subject;
use super::{Attempt, Refutation};
use crate::engine::{Data, Evaluation};
use crate::{Demand, Error, Options};

/// A rule whose head is tied to the goal.
struct Trial {
    /// Its place among the written rules.
    place: usize,
    /// Equalities that tie the head come after the written literals.
    rule: Rule,
    ties: usize,
    /// The places of the literals as they are tried, ties first.
    order: Vec<usize>,
}

/// Explains a goal that `model` does not hold.
pub(super) fn refute(
    subject: &Subject,
    goal: &str,
    model: Evaluation,
    options: &Options,
) -> Result<Refutation, Error> {
    let trials: Vec<Trial> = trials(subject);
    let mut data: Data = if model.rewritten.decision.patterns.is_empty() {
        model.data
    } else {
        // Demand followed another order of the literals, and stopped where that order failed.
        drop(model);
        let probes: Vec<Rule> = trials.iter().flat_map(Trial::probes).collect();
        // A probe may leave out the guard of a division.
        let whole = |_: Error| {
            let mut options: Options = options.clone();
            options.demand = Demand::Off;
            subject.evaluate(Vec::new(), &options)
        };
        subject.evaluate(probes, options).or_else(whole)?.data
    };
    let attempts = trials.iter().filter_map(|trial: &Trial| trial.attempt(subject, &mut data));
    Ok(Refutation { goal: goal.to_owned(), attempts: attempts.collect() })
}

fn trials(subject: &Subject) -> Vec<Trial> {
    let rules_of = |relation: usize| {
        let places = 0..subject.written().len();
        places.filter(move |&place: &usize| {
            let rule: &Rule = &subject.program.rules[place];
            let drops_rows: bool = subject.program.relations[rule.head.relation].keep.drops_rows();
            subject.written()[place].head.relation == relation
                && !(drops_rows && rule.is_implied(&subject.program))
        })
    };
    let alternatives: Vec<usize> = rules_of(subject.goal).collect();
    let (places, args): (Vec<usize>, &[Term]) = match alternatives.as_slice() {
        &[only] if let [Literal::Atom(atom)] = subject.written()[only].body.as_slice() => {
            (rules_of(atom.relation).collect(), &atom.args)
        }
        _ => (alternatives, &[]),
    };
    places.into_iter().map(|place: usize| Trial::new(subject, place, args)).collect()
}

impl Trial {
    fn new(subject: &Subject, place: usize, goal: &[Term]) -> Self {
        let mut rule: Rule = subject.program.rules[place].clone();
        let written: usize = rule.body.len();
        for (column, term) in goal.iter().enumerate() {
            let head: &[Term] = &rule.head.args;
            let other: Option<&Term> = match term {
                Term::Const(_) => Some(term),
                Term::Var(_) => goal[..column]
                    .iter()
                    .position(|it: &Term| it == term)
                    .map(|at: usize| &head[at]),
                Term::Any => None,
            };
            if let Some((left, right)) = head[column].as_expr().zip(other.and_then(Term::as_expr)) {
                let ty: Type = subject.program.relations[rule.head.relation].columns[column].ty;
                rule.body.push(Literal::equal(ty, left, right));
            }
        }
        let order: Vec<usize> = reading_order(&rule, written);
        let ties: usize = order.iter().take_while(|&&at: &&usize| at >= written).count();
        Self { place, rule, ties, order }
    }

    fn prefix(&self, length: usize) -> Vec<&Literal> {
        self.order[..length].iter().map(|&place: &usize| &self.rule.body[place]).collect()
    }

    /// The prefixes that end in a literal that reads a relation.
    fn probes(&self) -> impl Iterator<Item = Rule> {
        (1..=self.order.len())
            .filter(|&length: &usize| !self.rule.body[self.order[length - 1]].atoms().is_empty())
            .map(|length: usize| {
                let body: Vec<Literal> = self.prefix(length).into_iter().cloned().collect();
                self.rule.with(self.rule.head.clone(), body)
            })
    }

    /// Nothing if the whole body holds only by the rounding of a float sum.
    fn attempt(&self, subject: &Subject, data: &mut Data) -> Option<Attempt> {
        let written: &Rule = &subject.written()[self.place];
        let rule = (written.head.relation != subject.goal).then(|| subject.cite(self.place));
        let mut search: Search = Search::new(data, &self.rule);
        let blank: Assignment = vec![None; self.rule.variables.len()];
        let Some(tied) = search.first(&self.prefix(self.ties), &blank) else {
            return Some(Attempt { rule, holds: Vec::new(), fails: None, choices: Vec::new() });
        };
        let (mut length, mut known): (usize, Assignment) = (self.ties, tied.clone());
        while length < self.order.len()
            && let Some(further) = search.first(&self.prefix(length + 1), &tied)
        {
            (length, known) = (length + 1, further);
        }
        let show = |search: &Search, place: usize| -> String {
            let literal: &Literal = written.body.get(place).unwrap_or(&self.rule.body[place]);
            search.show(&subject.program, literal, &known)
        };
        let held = self.order[..length].iter().filter(|&&at: &&usize| at < written.body.len());
        let holds: Vec<String> = held.map(|&place: &usize| show(&search, place)).collect();
        if length == self.order.len() {
            let keep: &Keep = &subject.program.relations[self.rule.head.relation].keep;
            let name: &str = &subject.program.relations[written.head.relation].name;
            let fails: Option<String> = Some(format!("`{name}` does not keep this row"));
            return keep.drops_rows().then_some(Attempt {
                rule,
                holds,
                fails,
                choices: Vec::new(),
            });
        }
        let failing: &Literal = &self.rule.body[self.order[length]];
        let is_choice = |var: &VarId| -> bool {
            tied[*var].is_none() && known[*var].is_some() && failing.variables().contains(var)
        };
        let choices = (0..tied.len()).filter(is_choice);
        Some(Attempt {
            rule,
            holds,
            fails: Some(show(&search, self.order[length])),
            choices: choices.map(|var: VarId| self.rule.variables[var].name.clone()).collect(),
        })
    }
}

/// The order written, but with ties and tests as early as they can be, atoms that share no value
/// with what went before put off, and divisions after all that may guard them.
fn reading_order(rule: &Rule, written: usize) -> Vec<usize> {
    let mut bound: Vec<bool> = vec![false; rule.variables.len()];
    let mut order: Vec<usize> = Vec::new();
    loop {
        let rank = |&place: &usize| -> u8 {
            let is_joined = |atom: &Atom| -> bool {
                let is_known = |term: &Term| -> bool {
                    *term != Term::Any && term.var().is_none_or(|var: VarId| bound[var])
                };
                atom.args.is_empty() || atom.args.iter().any(is_known)
            };
            match &rule.body[place] {
                _ if place >= written => 0,
                literal if divides(literal) => 4,
                Literal::Atom(atom) if is_joined(atom) => 2,
                Literal::Atom(_) => 3,
                _ => 1,
            }
        };
        let ready = (0..rule.body.len()).filter(|place: &usize| {
            !order.contains(place) && rule.body[*place].is_ready(|var: VarId| bound[var])
        });
        let Some(next) = ready.min_by_key(rank) else { return order };
        rule.body[next].variables().into_iter().for_each(|var: VarId| bound[var] = true);
        order.push(next);
    }
}

fn divides(literal: &Literal) -> bool {
    let mut found: bool = false;
    for expression in literal.expressions() {
        expression.walk(&mut |part: &Expr| {
            found |= matches!(part, Expr::Apply { op: Operator::Divide | Operator::Remainder, .. });
        });
    }
    found
}
