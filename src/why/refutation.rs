//! Finds, for each rule that might derive a goal, the first literal at which every instance fails.

use fixplan_compiler::ir::{Atom, Expr, Keep, Literal, Operator, RelId, Rule, Term, VarId};

use super::search::{Assignment, Search};
use super::subject::Subject;
use super::{Attempt, Citation, Refutation, lowered, ties};
use crate::engine::{Data, Evaluation};
use crate::{Demand, Error, Options};

/// A rule whose head is tied to the goal.
struct Trial {
    /// Its place among the rules of the subject. Those after the written ones copy given rows.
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
    if let &[only] = alternatives.as_slice()
        && let Some(atom) = ties::sole_atom(&subject.written()[only])
    {
        let goal: (&Rule, &Atom) = (&subject.written()[only], atom);
        let places =
            subject.filter_of_data(atom.relation).into_iter().chain(rules_of(atom.relation));
        return places.map(|place: usize| Trial::new(subject, place, Some(goal))).collect();
    }
    alternatives.into_iter().map(|place: usize| Trial::new(subject, place, None)).collect()
}

impl Trial {
    fn new(subject: &Subject, place: usize, goal: Option<(&Rule, &Atom)>) -> Self {
        let mut rule: Rule = subject.program.rules[place].clone();
        let written: usize = rule.body.len();
        if let Some((goal, atom)) = goal {
            ties::tie(&mut rule, goal, atom);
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

    /// Nothing if the whole body holds only by the rounding of a float sum, or if it looks for a
    /// given row and there is none.
    fn attempt(&self, subject: &Subject, data: &mut Data) -> Option<Attempt> {
        let is_given: bool = self.place >= subject.written().len();
        let written: &Rule =
            subject.written().get(self.place).unwrap_or(&subject.program.rules[self.place]);
        let rule: Option<Citation> =
            (!is_given && written.head.relation != subject.goal).then(|| subject.cite(self.place));
        let mut search: Search = Search::new(data, &self.rule);
        let blank: Assignment = vec![None; self.rule.variables.len()];
        let Some(tied) = search.first(&self.prefix(self.ties), &blank) else {
            let misfit: Attempt =
                Attempt { rule, holds: Vec::new(), fails: None, choices: Vec::new() };
            return (!is_given).then_some(misfit);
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
        let is_shown = |&&place: &&usize| -> bool {
            written.body.get(place).is_some_and(|it: &Literal| !lowered::goes_without_saying(it))
        };
        let held = self.order[..length].iter().filter(is_shown);
        let note: &str = if is_given { " is given" } else { "" };
        let holds: Vec<String> = held.map(|&place: &usize| show(&search, place) + note).collect();
        if length == self.order.len() {
            let relation: RelId = self.rule.head.relation;
            let (name, keep): (&str, &Keep) =
                (subject.name(relation), &subject.program.relations[relation].keep);
            let fails: Option<String> =
                Some(format!("`{name}` does not keep this row: {}", why_dropped(keep)));
            return keep.drops_rows().then_some(Attempt {
                rule,
                holds,
                fails,
                choices: Vec::new(),
            });
        }
        if is_given {
            return None;
        }
        let failing: Literal = lowered::as_written(&self.rule.body[self.order[length]]);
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

fn why_dropped(keep: &Keep) -> &'static str {
    match keep.weight {
        _ if keep.limit.is_some() => "it is full, or another row won",
        Some(weight) if !weight.is_subsumption => "another has a better value",
        _ if !keep.lattice.is_empty() => "it was joined into a greater value",
        _ if !keep.choices.is_empty() && keep.beaten.is_some() => {
            "it was subsumed, or another was chosen first"
        }
        _ if !keep.choices.is_empty() => "another was chosen first",
        _ => "it was subsumed by another",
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
