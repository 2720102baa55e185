//! Finds, for each rule that might derive a goal, the first literal at which every instance fails.

use std::collections::HashSet;

use fixplan_compiler::ir::{Atom, Expr, Literal, MergePolicy, Operator, RelId, Rule, Term, VarId};

use super::search::{Assignment, Search};
use super::subject::Subject;
use super::{Attempt, Refutation, lowered, ties};
use crate::engine::Data;
use crate::run::{Call, Evaluation};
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

/// A helper, and the values that are known of one of its rows.
type Row = (RelId, Vec<Option<u64>>);

struct Outcome {
    attempt: Attempt,
    /// The row that it fails for, if that is a helper's.
    lacks: Option<Row>,
}

/// Explains a goal that `model` does not hold.
pub(super) fn refute(
    subject: &Subject,
    goal: &str,
    model: Evaluation,
    call: Call<'_>,
) -> Result<Refutation, Error> {
    let trials = trials(subject);
    let whole = || {
        let options = Options { demand: Demand::Off, ..call.options.clone() };
        subject.evaluate(Vec::new(), Call { options: &options, ..call })
    };
    let mut literals = trials.iter().flat_map(|trial| &trial.rule.body);
    let mut data = if model.rewritten.decision.patterns.is_empty() {
        model.data
    } else if literals.any(|literal| subject.helper_in(literal).is_some()) {
        // No probe reaches into the rules of a helper.
        drop(model);
        whole()?.data
    } else {
        // Demand followed another order of the literals, and stopped where that order failed.
        drop(model);
        let probes: Vec<Rule> = trials.iter().flat_map(Trial::probes).collect();
        // A probe may leave out the guard of a division.
        subject.evaluate(probes, call).or_else(|_| whole())?.data
    };
    let mut attempts = Vec::new();
    for trial in &trials {
        let blank = vec![None; trial.rule.variables.len()];
        if let Some(outcome) = trial.attempt(subject, &mut data, &blank) {
            attempts.extend(follow(outcome, subject, &mut data));
        }
    }
    Ok(Refutation { goal: goal.to_owned(), attempts })
}

/// An attempt, or if it stops at a helper's atom, one for each rule that could give that.
fn follow(start: Outcome, subject: &Subject, data: &mut Data) -> Vec<Attempt> {
    let (mut attempts, mut open, mut seen) = (Vec::new(), vec![start], HashSet::new());
    while let Some(Outcome { attempt: outer, lacks }) = open.pop() {
        let Some(row) = lacks else {
            attempts.push(outer);
            continue;
        };
        if !seen.insert(row.clone()) {
            continue;
        }
        for (trial, given) in Trial::of_row(subject, data, &row).into_iter().rev() {
            let Some(mut outcome) = trial.attempt(subject, data, &given) else { continue };
            let inner = &mut outcome.attempt;
            inner.rule.clone_from(&outer.rule);
            inner.holds.splice(..0, outer.holds.iter().cloned());
            inner.choices.splice(..0, outer.choices.iter().cloned());
            open.push(outcome);
        }
    }
    attempts
}

fn trials(subject: &Subject) -> Vec<Trial> {
    let rules_of = |relation: RelId| {
        let places = 0..subject.written().len();
        places.filter(move |&place| {
            let rule = &subject.program.rules[place];
            let drops_rows = subject.program.relations[rule.head.relation].merge.drops_rows();
            subject.written()[place].head.relation == relation
                && !(drops_rows && rule.is_implied(&subject.program))
        })
    };
    let alternatives: Vec<usize> = rules_of(subject.goal).collect();
    if let &[only] = alternatives.as_slice()
        && let Some(atom) = ties::sole_atom(&subject.written()[only])
        && !subject.is_helper(atom.relation)
    {
        let goal = (&subject.written()[only], atom);
        let places =
            subject.filter_of_data(atom.relation).into_iter().chain(rules_of(atom.relation));
        return places.map(|place| Trial::new(subject, place, Some(goal))).collect();
    }
    alternatives.into_iter().map(|place| Trial::new(subject, place, None)).collect()
}

impl Trial {
    fn new(subject: &Subject, place: usize, goal: Option<(&Rule, &Atom)>) -> Self {
        let mut rule = subject.program.rules[place].clone();
        let written = rule.body.len();
        if let Some((goal, atom)) = goal {
            ties::tie(&mut rule, goal, atom);
        }
        let order = reading_order(&rule, written, vec![false; rule.variables.len()]);
        let ties = order.iter().take_while(|&&at| at >= written).count();
        Self { place, rule, ties, order }
    }

    /// The rules of a helper, each with the values that a row gives its variables.
    fn of_row(
        subject: &Subject,
        data: &mut Data,
        (helper, values): &Row,
    ) -> Vec<(Self, Assignment)> {
        let rules = subject.program.rules.iter().enumerate();
        let trial = |(place, rule): (usize, &Rule)| {
            let known = rule.head.args.iter().zip(values);
            let (terms, values): (Vec<Term>, Vec<u64>) =
                known.filter_map(|(term, value)| Some((term.clone(), (*value)?))).unzip();
            let blank = vec![None; rule.variables.len()];
            let given = Search::new(data, rule).unify(&blank, &terms, &values)?;
            let order =
                reading_order(rule, rule.body.len(), given.iter().map(Option::is_some).collect());
            Some((Self { place, rule: rule.clone(), ties: 0, order }, given))
        };
        rules.filter(|(_, rule)| rule.head.relation == *helper).filter_map(trial).collect()
    }

    /// The row that a literal asks for, if it is a helper's atom.
    fn row(
        &self,
        place: usize,
        subject: &Subject,
        data: &mut Data,
        known: &Assignment,
    ) -> Option<Row> {
        let atom = subject.helper_in(&self.rule.body[place])?;
        let mut search = Search::new(data, &self.rule);
        Some((atom.relation, atom.args.iter().map(|term| search.term(term, known)).collect()))
    }

    fn show(&self, place: usize, subject: &Subject, data: &mut Data, known: &Assignment) -> String {
        let written = subject.written().get(self.place).and_then(|rule| rule.body.get(place));
        let literal = written.unwrap_or(&self.rule.body[place]);
        Search::new(data, &self.rule).show(&subject.program, literal, known)
    }

    /// The first literals, which hold. A helper's atom gives way to the literals behind it.
    fn held(
        &self,
        length: usize,
        subject: &Subject,
        data: &mut Data,
        known: &Assignment,
    ) -> Vec<String> {
        let written =
            subject.written().get(self.place).unwrap_or(&subject.program.rules[self.place]);
        let mut shown = Vec::new();
        for &place in &self.order[..length] {
            if let Some(row) = self.row(place, subject, data, known) {
                let mut trials = Self::of_row(subject, data, &row).into_iter();
                let behind = trials.find_map(|(trial, given)| {
                    let all = trial.order.len();
                    let known = Search::new(data, &trial.rule).first(&trial.prefix(all), &given)?;
                    Some(trial.held(all, subject, data, &known))
                });
                shown.extend(behind.into_iter().flatten());
            } else if written
                .body
                .get(place)
                .is_some_and(|it| !lowered::goes_without_saying(&subject.program, it))
            {
                shown.push(self.show(place, subject, data, known));
            }
        }
        shown
    }

    fn prefix(&self, length: usize) -> Vec<&Literal> {
        self.order[..length].iter().map(|&place| &self.rule.body[place]).collect()
    }

    /// The prefixes that end in a literal that reads a relation.
    fn probes(&self) -> impl Iterator<Item = Rule> {
        (1..=self.order.len())
            .filter(|&length| !self.rule.body[self.order[length - 1]].atoms().is_empty())
            .map(|length| {
                let body: Vec<Literal> = self.prefix(length).into_iter().cloned().collect();
                self.rule.with(self.rule.head.clone(), body)
            })
    }

    /// Nothing if the whole body holds only by the rounding of a float sum, or if it looks for a
    /// given row and there is none.
    fn attempt(&self, subject: &Subject, data: &mut Data, given: &Assignment) -> Option<Outcome> {
        let is_given = self.place >= subject.written().len();
        let written =
            subject.written().get(self.place).unwrap_or(&subject.program.rules[self.place]);
        let rule =
            (!is_given && written.head.relation != subject.goal).then(|| subject.cite(self.place));
        let mut search = Search::new(data, &self.rule);
        let Some(tied) = search.first(&self.prefix(self.ties), given) else {
            let misfit = Attempt { rule, holds: Vec::new(), fails: None, choices: Vec::new() };
            return (!is_given).then_some(Outcome { attempt: misfit, lacks: None });
        };
        let (mut length, mut known) = (self.ties, tied.clone());
        while length < self.order.len()
            && let Some(further) = search.first(&self.prefix(length + 1), &tied)
        {
            (length, known) = (length + 1, further);
        }
        let note = if is_given { " is given" } else { "" };
        let held = self.held(length, subject, data, &known).into_iter();
        let holds: Vec<String> = held.map(|literal| literal + note).collect();
        if length == self.order.len() {
            let relation = self.rule.head.relation;
            let (name, merge) =
                (subject.name(relation), &subject.program.relations[relation].merge);
            let fails = Some(format!("`{name}` does not keep this row: {}", why_dropped(merge)));
            let attempt = Attempt { rule, holds, fails, choices: Vec::new() };
            return merge.drops_rows().then_some(Outcome { attempt, lacks: None });
        }
        if is_given {
            return None;
        }
        let failing = lowered::as_written(&self.rule.body[self.order[length]]);
        let is_choice = |var: &VarId| {
            tied[*var].is_none() && known[*var].is_some() && failing.variables().contains(var)
        };
        let choices = VarId::all(tied.len()).filter(is_choice);
        let attempt = Attempt {
            rule,
            holds,
            fails: Some(self.show(self.order[length], subject, data, &known)),
            choices: choices.map(|var| self.rule.variables[var].name.clone()).collect(),
        };
        Some(Outcome { attempt, lacks: self.row(self.order[length], subject, data, &known) })
    }
}

fn why_dropped(merge: &MergePolicy) -> &'static str {
    match merge.weight {
        _ if merge.limit.is_some() => "it is full, or another row won",
        Some(weight) if !weight.is_subsumption => "another has a better value",
        _ if !merge.lattice.is_empty() => "it was joined into a greater value",
        _ if !merge.choices.is_empty() && merge.beaten.is_some() => {
            "it was subsumed, or another was chosen first"
        }
        _ if !merge.choices.is_empty() => "another was chosen first",
        _ => "it was subsumed by another",
    }
}

/// The order written, but with ties and tests as early as they can be, atoms that share no value
/// with what went before put off, and divisions after all that may guard them.
fn reading_order(rule: &Rule, written: usize, mut bound: Vec<bool>) -> Vec<usize> {
    let mut order = Vec::new();
    loop {
        let rank = |&place: &usize| -> u8 {
            let is_joined = |atom: &Atom| {
                let is_known =
                    |term: &Term| *term != Term::Any && term.var().is_none_or(|var| bound[var]);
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
        let ready = (0..rule.body.len())
            .filter(|place| !order.contains(place) && rule.body[*place].is_ready(|var| bound[var]));
        let Some(next) = ready.min_by_key(rank) else { return order };
        rule.body[next].variables().into_iter().for_each(|var| bound[var] = true);
        order.push(next);
    }
}

fn divides(literal: &Literal) -> bool {
    let mut found = false;
    for expression in literal.expressions() {
        expression.walk(&mut |part: &Expr| {
            found |= matches!(part, Expr::Apply { op: Operator::Divide | Operator::Remainder, .. });
        });
    }
    found
}
