//! How many ways there are to satisfy a body.

use super::{ColumnStatistics, Cost, Parameter, RelationStatistics, Statistics};
use crate::ir::{Atom, Comparison, Constant, Expr, Literal, Range, Rule, Term, VarId};

/// What is known of each variable that has a value.
pub type Known = Vec<Option<Drawn>>;

/// Where a variable's value comes from.
#[derive(Clone, Copy, Debug)]
pub struct Drawn {
    /// From how many different values.
    pub values: f64,
    /// How much it favours the frequent ones.
    pub skew: f64,
}

impl Drawn {
    /// From some values, each as likely as the next.
    pub fn evenly(values: f64) -> Self {
        Self { values, skew: 1.0 }
    }

    /// From a random tuple's column.
    pub fn from_column(column: &ColumnStatistics) -> Self {
        Self { values: column.distinct, skew: column.skew.max(1.0) }
    }
}

/// A body, taken with the most selective literal first.
#[derive(Clone, Debug)]
pub struct Cardinality {
    /// The places of the literals, in that order.
    pub order: Vec<usize>,
    /// The number of assignments that satisfy it, for one value of the variables given.
    pub firings: Cost,
    /// Every variable of the body.
    pub known: Known,
}

impl Cardinality {
    /// The flow through a rule's body when the variables `given` have values already.
    pub fn through(rule: &Rule, given: &[VarId], statistics: &Statistics) -> Self {
        let mut flow = Cardinality::start(rule, given);
        let mut waiting: Vec<usize> = (0..rule.body.len()).collect();
        while !waiting.is_empty() {
            let ready = waiting
                .iter()
                .enumerate()
                .filter(|&(_, &place)| rule.body[place].is_ready(|var| flow.known[var].is_some()));
            let ranked =
                ready.map(|(turn, &place)| (flow.rank(&rule.body[place], statistics), turn));
            let Some((_, turn)) =
                ranked.min_by(|a, b| a.0.0.cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1)))
            else {
                panic!("cost: a rule is not range-restricted")
            };
            flow.take(&rule.body[waiting[turn]], statistics);
            flow.order.push(waiting.remove(turn));
        }
        flow
    }

    /// The work inside a rule's aggregates, which its firings leave out. Each aggregate runs once
    /// for each assignment that reaches it, and by a search if sorted tuples can answer it.
    pub fn inside(rule: &Rule, given: &[VarId], statistics: &Statistics) -> Cost {
        let mut work = Cost::constant(0.0);
        if !rule.body.iter().any(|literal| matches!(literal, Literal::Aggregate(_))) {
            return work;
        }
        let mut flow = Cardinality::start(rule, given);
        for place in Cardinality::through(rule, given, statistics).order {
            if let Literal::Aggregate(aggregate) = &rule.body[place] {
                let inner = rule.with(rule.head.clone(), aggregate.body.clone());
                let each = Cardinality::through(&inner, &aggregate.outer, statistics).firings
                    + Cardinality::inside(&inner, &aggregate.outer, statistics);
                work += match aggregate.sorted_atom(rule.variables[aggregate.result].ty) {
                    Some(atom) => {
                        let tuples = Cost::of(Parameter::Size(atom.relation), statistics);
                        (flow.firings.clone() + tuples.clone()) * tuples.logarithm()
                    }
                    None => flow.firings.clone() * each,
                };
            }
            flow.take(&rule.body[place], statistics);
        }
        work
    }

    fn start(rule: &Rule, given: &[VarId]) -> Self {
        let mut known = vec![None; rule.variables.len()];
        given.iter().for_each(|&var| known[var] = Some(Drawn::evenly(1.0)));
        Cardinality { order: Vec::new(), firings: Cost::constant(1.0), known }
    }

    /// Whether a literal would start a cross product, and how much it multiplies the firings.
    fn rank(&self, literal: &Literal, statistics: &Statistics) -> (bool, f64) {
        let apart =
            literal.positive().is_some_and(|atom| given_columns(atom, &self.known).is_empty());
        (apart, self.factor(literal, statistics).estimate())
    }

    fn factor(&self, literal: &Literal, statistics: &Statistics) -> Cost {
        let binds = literal.variables().into_iter().any(|var| self.known[var].is_none());
        match literal {
            Literal::Atom(atom) => {
                let given = given_columns(atom, &self.known);
                let columns: Vec<usize> =
                    (0..atom.args.len()).filter(|column| !given.contains(column)).collect();
                let found = Cost::guess(
                    chance_of_match(&statistics[atom.relation], &atom.args, &given, &self.known),
                    1.0,
                );
                if columns.is_empty() {
                    return found;
                }
                let matches = crowded(
                    &statistics[atom.relation],
                    statistics[atom.relation].fan_out(&columns, &given),
                    &atom.args,
                    &given,
                    &self.known,
                );
                found
                    * Cost::estimated(
                        Parameter::Values { relation: atom.relation, columns, given },
                        matches,
                    )
            }
            Literal::Range(range) if binds => range_size(range),
            _ if binds => Cost::constant(1.0),
            _ => Cost::guess(chance_of_test(literal), 1.0),
        }
    }

    fn take(&mut self, literal: &Literal, statistics: &Statistics) {
        let factor = self.factor(literal, statistics);
        if let Literal::Atom(atom) = literal {
            for (arg, column) in atom.args.iter().zip(&statistics[atom.relation].columns) {
                if let Term::Var(var) = arg {
                    let drawn = self.known[*var].get_or_insert(Drawn::from_column(column));
                    (drawn.values, drawn.skew) =
                        (drawn.values.min(column.distinct), drawn.skew.max(column.skew));
                }
            }
        } else {
            let variables = literal.variables();
            let values =
                variables.iter().filter_map(|&var| Some(self.known[var]?.values)).product::<f64>()
                    * factor.estimate();
            variables
                .into_iter()
                .for_each(|var: VarId| _ = self.known[var].get_or_insert(Drawn::evenly(values)));
        }
        self.firings = self.firings.clone() * factor;
    }
}

/// The columns of an atom that hold a constant or a known variable.
fn given_columns(atom: &Atom, known: &Known) -> Vec<usize> {
    let is_given = |column: &usize| {
        atom.args[*column] != Term::Any
            && atom.args[*column].var().is_none_or(|var| known[var].is_some())
    };
    (0..atom.args.len()).filter(is_given).collect()
}

/// The chance that some tuple has the values of `args` in the columns `given`.
///
/// Of two sets of values that join, the smaller is taken to lie inside the larger. Columns are far
/// from independent in real data, so the rarity of a combination counts only by its fourth root.
pub fn chance_of_match(
    of: &RelationStatistics,
    args: &[Term],
    given: &[usize],
    known: &Known,
) -> f64 {
    if of.size == 0.0 {
        return 0.0;
    }
    let drawn_from = |column: usize| {
        args[column].var().and_then(|var| known[var]).map_or(1.0, |drawn| drawn.values.max(1.0))
    };
    let covered = given
        .iter()
        .map(|&column| of.columns[column].distinct / drawn_from(column))
        .fold(1.0, f64::min);
    let possible: f64 = given.iter().map(|&column| of.columns[column].distinct).product();
    covered * (of.combinations(given) / possible.max(1.0)).min(1.0).powf(0.25)
}

/// How many matches to expect for the values of `args` in the columns `given`, where a random
/// value has `average`. Joins arrive at frequent values more often, and a value that is frequent on
/// one side tends to be frequent on the other.
pub fn crowded(
    of: &RelationStatistics,
    average: f64,
    args: &[Term],
    given: &[usize],
    known: &Known,
) -> f64 {
    let skew = |&column: &usize| {
        args[column]
            .var()
            .and_then(|var| known[var])
            .map_or(1.0, |drawn| drawn.skew.min(of.columns[column].skew))
    };
    let shared = given.iter().map(skew).reduce(f64::min).unwrap_or(1.0).max(1.0);
    let others = (0..of.columns.len()).filter(|column| !given.contains(column));
    let possible: f64 = others.map(|column| of.columns[column].distinct).product();
    (average + (average - 1.0).max(0.0) * (shared.powf(0.85) - 1.0)).min(possible.max(average))
}

/// The usual share of assignments that pass a literal that binds nothing.
pub fn chance_of_test(literal: &Literal) -> f64 {
    match literal {
        Literal::Compare { op: Comparison::NotEqual, .. } | Literal::Not(_) => 0.95,
        Literal::Compare { op: Comparison::Equal, .. } | Literal::Aggregate(_) => 0.1,
        _ => 0.5,
    }
}

/// How many values a range yields.
pub fn range_size(range: &Range) -> Cost {
    let number = |expr: &Expr| match expr {
        Expr::Const(Constant::Number(value)) => Some(i128::from(*value)),
        Expr::Const(Constant::Unsigned(value)) => Some(i128::from(*value)),
        _ => None,
    };
    match number(&range.from).zip(number(&range.to)) {
        Some((from, to)) => {
            let length = from.abs_diff(to) as f64;
            Cost::guess(
                length
                    / range
                        .step
                        .as_ref()
                        .and_then(number)
                        .map_or(1.0, |step| step.abs().max(1) as f64),
                length,
            )
        }
        // Rounding can shorten a step, but not by half.
        None => float_steps(range).map_or(Cost::guess(16.0, f64::INFINITY), |steps| {
            Cost::guess(steps, 2.0 * steps + 2.0)
        }),
    }
}

/// The length of a range of constant floats, in steps.
fn float_steps(range: &Range) -> Option<f64> {
    let float = |expr: &Expr| {
        if let Expr::Const(Constant::Float(bits)) = expr {
            Some(f64::from_bits(*bits))
        } else {
            None
        }
    };
    let args = range.of_floats()?;
    let step = args.get(2).map_or(Some(1.0), float)?;
    let steps = ((float(&args[1])? - float(&args[0])?) / step).abs().ceil();
    steps.is_finite().then_some(steps)
}
