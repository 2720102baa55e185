//! Costs in O-notation.

use std::collections::BTreeSet;

use super::formula::Term;
use super::{Cost, Parameter};
use crate::ir::Program;

/// A sum of products, without constants. Factors are kept as their text.
type Summands = Vec<Vec<String>>;

impl Cost {
    /// The formula as the paper writes it: no constants, and no summand that another includes.
    pub fn order(&self, program: &Program) -> String {
        format!("O({})", join(&summands(self, program)))
    }
}

fn summands(cost: &Cost, program: &Program) -> Summands {
    match &cost.term {
        Term::Constant | Term::Guess(_) => vec![Vec::new()],
        Term::Parameter(parameter) => vec![vec![name(parameter, program)]],
        Term::Sum(parts) => {
            dominant([summands(&parts[0], program), summands(&parts[1], program)].concat())
        }
        Term::Product(parts) => {
            match (summands(&parts[0], program), summands(&parts[1], program)) {
                (one, other) | (other, one) if one == [Vec::<String>::new()] => other,
                (left, right) => vec![[factors(left), factors(right)].concat()],
            }
        }
        Term::Least(parts) => match (summands(&parts[0], program), summands(&parts[1], program)) {
            (left, right) if covers(&right, &left) => left,
            (left, right) if covers(&left, &right) => right,
            (left, right) => vec![vec![format!("min({}, {})", join(&left), join(&right))]],
        },
    }
}

fn factors(mut sum: Summands) -> Vec<String> {
    if sum.len() == 1 { sum.remove(0) } else { vec![format!("({})", join(&sum))] }
}

/// Whether each factor of `part` is in `whole` at least as often.
fn includes(whole: &[String], part: &[String]) -> bool {
    let times = |factors: &[String], factor: &String| -> usize {
        factors.iter().filter(|other: &&String| *other == factor).count()
    };
    part.iter().all(|factor: &String| times(whole, factor) >= times(part, factor))
}

fn covers(whole: &Summands, part: &Summands) -> bool {
    part.iter()
        .all(|small: &Vec<String>| whole.iter().any(|large: &Vec<String>| includes(large, small)))
}

fn dominant(sum: Summands) -> Summands {
    let mut kept: Summands = Vec::new();
    for summand in sum {
        if !kept.iter().any(|other: &Vec<String>| includes(other, &summand)) {
            kept.retain(|other: &Vec<String>| !includes(&summand, other));
            kept.push(summand);
        }
    }
    kept
}

fn join(sum: &Summands) -> String {
    let product = |factors: &Vec<String>| -> String {
        if factors.is_empty() { "1".to_owned() } else { factors.join(" × ") }
    };
    sum.iter().map(product).collect::<Vec<String>>().join(" + ")
}

fn name(parameter: &Parameter, program: &Program) -> String {
    let list = |columns: &[usize]| -> String {
        let ascending: BTreeSet<usize> = columns.iter().copied().collect();
        ascending
            .iter()
            .map(|column: &usize| (column + 1).to_string())
            .collect::<Vec<String>>()
            .join(",")
    };
    match parameter {
        Parameter::Size(relation) => format!("#{}", program.relations[*relation].name),
        Parameter::Domain(relation, column) => {
            format!("dom({}.{})", program.relations[*relation].name, column + 1)
        }
        Parameter::Values { relation, columns, given } => {
            let of: &crate::ir::Relation = &program.relations[*relation];
            match given.as_slice() {
                [] if columns.len() == of.arity() => format!("#{}", of.name),
                [] => format!("#{}.{}", of.name, list(columns)),
                _ => format!("#{}.{}/{}", of.name, list(columns), list(given)),
            }
        }
    }
}
