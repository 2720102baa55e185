//! Costs in O-notation.

use super::formula::Term;
use super::{Cost, Parameter};
use crate::ir::{Program, RelId};

/// A sum of products, without constants. The empty product is 1.
type Summands = Vec<Vec<Factor>>;

#[derive(Clone, PartialEq)]
enum Factor {
    /// Never a [`Parameter::Size`], which is the values of all columns.
    Parameter(Parameter),
    Sum(Summands),
    Least(Vec<Summands>),
    Logarithm(Summands),
}

impl Cost {
    /// The formula as the paper writes it: no constants, and no summand that another includes.
    pub fn order(&self, program: &Program) -> String {
        format!("O({})", text(&summands(self, program), program))
    }

    /// What each parameter of that formula counts, by the names of its columns, unless that is all rows.
    pub fn legend(&self, program: &Program) -> Vec<String> {
        let (mut open, mut lines) = (summands(self, program).concat(), Vec::new());
        while !open.is_empty() {
            match open.remove(0) {
                Factor::Parameter(it) => {
                    lines.extend(meaning(&it, program).filter(|it| !lines.contains(it)))
                }
                Factor::Sum(sum) | Factor::Logarithm(sum) => open.extend(sum.concat()),
                Factor::Least(least) => open.extend(least.concat().concat()),
            }
        }
        lines
    }
}

fn summands(cost: &Cost, program: &Program) -> Summands {
    let both = |parts: &[Cost; 2]| parts.each_ref().map(|part| summands(part, program));
    match &cost.term {
        Term::Constant | Term::Guess(_) => vec![Vec::new()],
        Term::Parameter(parameter) => vec![vec![Factor::Parameter(normal(parameter, program))]],
        Term::Logarithm(of) => vec![vec![Factor::Logarithm(summands(of, program))]],
        Term::Sum(parts) => {
            let all = both(parts).into_iter().flatten();
            undominated(all, |large, small| includes(large, small))
        }
        Term::Product(parts) => match both(parts) {
            [one, other] | [other, one] if one == [[]] => other,
            [left, right] => vec![[factors(left), factors(right)].concat()],
        },
        Term::Least(parts) => {
            let all = both(parts).into_iter().flat_map(alternatives);
            let mut least = undominated(all, |small, large| covers(large, small));
            if least.len() == 1 { least.remove(0) } else { vec![vec![Factor::Least(least)]] }
        }
    }
}

fn normal(parameter: &Parameter, program: &Program) -> Parameter {
    let (relation, mut columns, mut given): (RelId, Vec<usize>, Vec<usize>) =
        match parameter.clone() {
            Parameter::Size(of) => (of, (0..program.relations[of].arity()).collect(), Vec::new()),
            Parameter::Values { relation, columns, given } => (relation, columns, given),
            domain @ Parameter::Domain(..) => return domain,
        };
    for list in [&mut columns, &mut given] {
        list.sort_unstable();
        list.dedup();
    }
    Parameter::Values { relation, columns, given }
}

fn factors(mut sum: Summands) -> Vec<Factor> {
    if sum.len() == 1 { sum.remove(0) } else { vec![Factor::Sum(sum)] }
}

fn alternatives(sum: Summands) -> Vec<Summands> {
    match sum.as_slice() {
        [only] if let [Factor::Least(least)] = only.as_slice() => least.clone(),
        _ => vec![sum],
    }
}

/// The items that no other `beats`. Of equals, the first stays.
fn undominated<T>(items: impl Iterator<Item = T>, beats: impl Fn(&T, &T) -> bool) -> Vec<T> {
    let mut kept = Vec::new();
    for item in items {
        if !kept.iter().any(|other| beats(other, &item)) {
            kept.retain(|other| !beats(&item, other));
            kept.push(item);
        }
    }
    kept
}

fn covers(whole: &Summands, part: &Summands) -> bool {
    part.iter().all(|small| whole.iter().any(|large| includes(large, small)))
}

/// Whether each factor of `part` has one of its own in `whole` that is at least as large.
fn includes(whole: &[Factor], part: &[Factor]) -> bool {
    if let [Factor::Least(least)] = part
        && least.iter().any(|sum| sum.iter().all(|small| includes(whole, small)))
    {
        return true;
    }
    let mut unused: Vec<&Factor> = whole.iter().collect();
    let mut take = |fits: &dyn Fn(&Factor) -> bool| {
        let found = unused.iter().position(|large| fits(large));
        found.map(|place| unused.swap_remove(place)).is_some()
    };
    let unequal: Vec<&Factor> =
        part.iter().filter(|small| !take(&|large: &Factor| large == *small)).collect();
    unequal.into_iter().all(|small| take(&|large: &Factor| is_at_most(small, large)))
}

/// Counting fewer columns, or fixing more, never gives more values.
fn is_at_most(small: &Factor, large: &Factor) -> bool {
    let within = |some: &[usize], all: &[usize]| some.iter().all(|column| all.contains(column));
    match (small, large) {
        (
            Factor::Parameter(Parameter::Values { relation, columns, given }),
            Factor::Parameter(Parameter::Values { relation: other, columns: more, given: fewer }),
        ) => relation == other && within(columns, more) && within(fewer, given),
        (Factor::Sum(small), Factor::Sum(large))
        | (Factor::Logarithm(small), Factor::Logarithm(large)) => covers(large, small),
        (Factor::Logarithm(small), _) => covers(&vec![vec![large.clone()]], small),
        (Factor::Parameter(_), Factor::Sum(large)) => covers(large, &vec![vec![small.clone()]]),
        _ => false,
    }
}

fn text(sum: &Summands, program: &Program) -> String {
    let factor = |factor: &Factor| match factor {
        Factor::Parameter(parameter) => name(parameter, program),
        Factor::Sum(sum) => format!("({})", text(sum, program)),
        Factor::Logarithm(of) => format!("log({})", text(of, program)),
        Factor::Least(least) => {
            format!("min({})", joined(least, ", ", |sum: &Summands| text(sum, program)))
        }
    };
    joined(sum, " + ", |product| {
        if product.is_empty() { "1".to_owned() } else { joined(product, " × ", factor) }
    })
}

fn name(parameter: &Parameter, program: &Program) -> String {
    let list = |columns: &[usize]| joined(columns, ",", |column| (column + 1).to_string());
    match parameter {
        Parameter::Size(relation) => format!("#{}", program.relations[*relation].name),
        Parameter::Domain(relation, column) => {
            format!("dom({}.{})", program.relations[*relation].name, column + 1)
        }
        Parameter::Values { relation, columns, given } => {
            let of = &program.relations[*relation];
            match given.as_slice() {
                [] if columns.len() == of.arity() => format!("#{}", of.name),
                [] => format!("#{}.{}", of.name, list(columns)),
                _ => format!("#{}.{}/{}", of.name, list(columns), list(given)),
            }
        }
    }
}

fn meaning(parameter: &Parameter, program: &Program) -> Option<String> {
    let Parameter::Values { relation, columns, given } = parameter else { return None };
    let of = &program.relations[*relation];
    let list = |columns: &[usize]| match columns {
        [only] => format!("`{}`", of.columns[*only].name),
        _ => format!("({})", joined(columns, ", ", |&column| of.columns[column].name.clone())),
    };
    let meaning = match given.as_slice() {
        [] if columns.len() == of.arity() => return None,
        [] => format!("the different values of {}", list(columns)),
        _ => format!("the most values of {} for one {}", list(columns), list(given)),
    };
    Some(format!("{} is {meaning}", name(parameter, program)))
}

fn joined<T>(items: &[T], between: &str, text: impl Fn(&T) -> String) -> String {
    items.iter().map(text).collect::<Vec<String>>().join(between)
}
