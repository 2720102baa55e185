//! Evaluates a printed formula, with each parameter counted on the rows of a whole model.

use std::collections::{BTreeMap, BTreeSet};

use fixplan::{Model, Value};

/// The value of a formula such as `O(#edge.2 × (#edge.2 + #path.2))`.
pub fn evaluate(formula: &str, model: &Model) -> f64 {
    Reader { rest: &formula[1..], model }.factor()
}

struct Reader<'a> {
    rest: &'a str,
    model: &'a Model,
}

impl Reader<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn sum(&mut self) -> f64 {
        let first: f64 = self.product();
        if self.eat(" + ") { first + self.sum() } else { first }
    }

    fn product(&mut self) -> f64 {
        let first = self.factor();
        if self.eat(" × ") { first * self.product() } else { first }
    }

    fn factor(&mut self) -> f64 {
        if self.eat("(") || self.eat("min(") {
            let mut least: f64 = self.sum();
            while self.eat(", ") {
                least = least.min(self.sum());
            }
            assert!(self.eat(")"), "unclosed before {}", self.rest);
            return least;
        }
        assert!(self.eat("#"), "no parameter at {}", self.rest);
        let end = self.rest.find([' ', ')']).expect("the formula is closed");
        let parameter = self.rest[..end].trim_end_matches(',');
        self.rest = &self.rest[parameter.len()..];
        self.parameter(parameter)
    }

    /// `p`, `p.i` or `p.i/j`, of a binary relation of numbers.
    fn parameter(&self, text: &str) -> f64 {
        let (name, columns) = text.split_once('.').unwrap_or((text, "1,2"));
        let (counted, given) = columns.split_once('/').unwrap_or((columns, ""));
        let mut groups: BTreeMap<Vec<i64>, BTreeSet<Vec<i64>>> = BTreeMap::new();
        for row in self.model.relation(name).expect("every relation is an output").rows() {
            groups.entry(project(&row, given)).or_default().insert(project(&row, counted));
        }
        groups.values().map(BTreeSet::len).max().unwrap_or(0) as f64
    }
}

fn project(row: &[Value], columns: &str) -> Vec<i64> {
    let number = |column: &str| match row[column.parse::<usize>().expect("a column") - 1] {
        Value::Number(number) => number,
        _ => unreachable!("the experiments hold numbers"),
    };
    columns.split_terminator(',').map(number).collect()
}
