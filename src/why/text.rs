//! Proofs and refutations as text.

use std::collections::VecDeque;
use std::fmt::{self, Formatter};

use fixplan_compiler::ir::Constant;
use fixplan_compiler::textbook::write_atom;

use super::{Attempt, Citation, Premise, Proof, Refutation, Step, Why};
use crate::{Dialect, Value};

/// A tree deeper than this goes on in a new one, so that the text grows in step with the proof.
const DEEPEST: usize = 8;
/// The column at which remarks start.
const REMARKS: usize = 56;

/// What has been printed of a step's premises.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shown {
    Nothing,
    Promised,
    All,
}

struct Trees<'a> {
    proof: &'a Proof,
    shown: Vec<Shown>,
    promised: VecDeque<usize>,
}

impl fmt::Display for Why {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Why::Holds(proof) => proof.fmt(out),
            Why::Fails(refutation) => refutation.fmt(out),
        }
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let shown = vec![Shown::Nothing; self.steps.len()];
        let mut trees = Trees { proof: self, shown, promised: VecDeque::new() };
        if self.goal.is_empty() {
            writeln!(out, "true")?;
        }
        for premise in &self.goal {
            trees.premise(out, premise, ("", ""), 0)?;
        }
        while let Some(step) = trees.promised.pop_front() {
            writeln!(out)?;
            trees.shown[step] = Shown::Nothing;
            trees.premise(out, &Premise::Fact(step), ("", ""), 0)?;
        }
        let mut rules: Vec<&Citation> = self.rules.iter().collect();
        rules.sort_by_key(|rule| rule.line);
        if !rules.is_empty() {
            writeln!(out)?;
        }
        rules.into_iter().try_for_each(|rule| rule.fmt(out))
    }
}

impl Trees<'_> {
    /// `margins` go before the premise's own line and before the lines below it.
    fn premise(
        &mut self,
        out: &mut Formatter<'_>,
        premise: &Premise,
        margins: (&str, &str),
        depth: usize,
    ) -> fmt::Result {
        let place = match premise {
            Premise::Fact(place) => *place,
            Premise::Condition(text) => return writeln!(out, "{}{text}", margins.0),
        };
        let step = &self.proof.steps[place];
        let line = format!("{}{step}", margins.0);
        let rule = match (step.rule, self.shown[place]) {
            (None, _) => return remark(out, &line, "given"),
            (_, Shown::All) => return remark(out, &line, "proved above"),
            (_, Shown::Promised) => return remark(out, &line, "proved below"),
            (_, Shown::Nothing) if depth >= DEEPEST && step.height > 1 => {
                self.shown[place] = Shown::Promised;
                self.promised.push_back(place);
                return remark(out, &line, "proved below");
            }
            (Some(rule), Shown::Nothing) => &self.proof.rules[rule],
        };
        self.shown[place] = Shown::All;
        remark(out, &line, &format!("by line {}", rule.line))?;
        for (number, inner) in step.premises.iter().enumerate() {
            let is_last = number + 1 == step.premises.len();
            let [own, below] = if is_last { ["└─ ", "   "] } else { ["├─ ", "│  "] }
                .map(|branch| format!("{}{branch}", margins.1));
            self.premise(out, inner, (&own, &below), depth + 1)?;
        }
        Ok(())
    }
}

/// The fact, as a program would write it.
impl fmt::Display for Step {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if self.dialect == Dialect::Prolog {
            return write_atom(&self.relation, &self.values, out);
        }
        let literal = |(column, value): (usize, &Value)| {
            match value {
                Value::Symbol(text) if self.bare.contains(&column) => return text.clone(),
                Value::Number(number) => Constant::Number(*number),
                Value::Unsigned(number) => Constant::Unsigned(*number),
                Value::Float(number) => Constant::float(*number),
                Value::Symbol(text) => Constant::Symbol(text.as_str().into()),
                Value::Record(record) => return record.text(true),
            }
            .to_string()
        };
        let values: Vec<String> = self.values.iter().enumerate().map(literal).collect();
        write!(out, "{}({})", self.relation, values.join(", "))
    }
}

impl fmt::Display for Citation {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let mut lines = self.text.lines().map(str::trim);
        writeln!(out, "line {:<4} {}", self.line, lines.next().unwrap_or_default())?;
        lines.try_for_each(|line| writeln!(out, "{:14}{line}", ""))
    }
}

impl fmt::Display for Refutation {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if self.attempts.is_empty() {
            return writeln!(out, "{} does not hold: no fact or rule gives it.", self.goal);
        }
        writeln!(out, "{} does not hold.", self.goal)?;
        let mut previous = None;
        for (number, attempt) in self.attempts.iter().enumerate() {
            if number > 0 && attempt.rule.as_ref() == previous {
                writeln!(out, "  or")?;
            } else {
                previous = attempt.rule.as_ref();
                writeln!(out)?;
                previous.into_iter().try_for_each(|rule| rule.fmt(out))?;
            }
            attempt.write(out)?;
        }
        Ok(())
    }
}

impl Attempt {
    fn write(&self, out: &mut Formatter<'_>) -> fmt::Result {
        self.holds.iter().try_for_each(|literal| writeln!(out, "  holds   {literal}"))?;
        let Some(literal) = &self.fails else {
            return writeln!(out, "  fails   the head does not match");
        };
        if self.choices.is_empty() {
            return writeln!(out, "  fails   {literal}");
        }
        let others = format!("and for any other {}", self.choices.join(", "));
        writeln!(out, "  fails   {literal}, {others}")
    }
}

fn remark(out: &mut Formatter<'_>, line: &str, remark: &str) -> fmt::Result {
    writeln!(out, "{line:0$}  {remark}", REMARKS - 2)
}
