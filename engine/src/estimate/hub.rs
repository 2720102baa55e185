//! The value that makes a join large.

use fixplan_compiler::ir::{Atom, Literal, RelId, Rule, Term, Type, VarId};
use fixplan_values::text::{Digits, append_value};

use crate::Data;

/// A relation with more tuples is not counted through.
const MOST_TUPLES: u64 = 30_000_000;
/// A hub has at least so many rows, and so many times as many as the average value.
const FEWEST_ROWS: u32 = 100;
const TIMES_AVERAGE: f64 = 20.0;

/// A value of a variable that two atoms share, which has far more rows than most.
#[derive(Clone, Debug)]
pub struct Hub {
    /// The variable.
    pub var: VarId,
    /// As a rule would write it.
    pub value: String,
    /// The relation that has those rows.
    pub relation: RelId,
    /// How many.
    pub rows: u64,
}

/// That of a rule with the most rows, if it has any.
pub(super) fn of(rule: &Rule, data: &Data) -> Option<Hub> {
    let atoms: Vec<&Atom> = rule.body.iter().filter_map(Literal::positive).collect();
    let mut hubs = Vec::new();
    for atom in atoms.iter().filter(|it| data.relations[it.relation].len() <= MOST_TUPLES) {
        for (column, arg) in atom.args.iter().enumerate() {
            let Term::Var(var) = *arg else { continue };
            if atoms.iter().filter(|other| other.args.contains(arg)).count() > 1 {
                hubs.extend(in_column(data, atom.relation, column, var));
            }
        }
    }
    hubs.into_iter().rev().max_by_key(|hub| hub.rows)
}

fn in_column(data: &Data, relation: RelId, column: usize, var: VarId) -> Option<Hub> {
    let (stored, domain) = (&data.relations[relation], data.columns.of(relation)[column]);
    let values = data.domains[domain].dictionary.values();
    let mut counts: Vec<u32> = vec![0; values.len()];
    stored.for_each(|tuple| counts[tuple[column] as usize] += 1);
    let average = stored.len() as f64 / counts.iter().filter(|&&count| count > 0).count() as f64;
    let (id, &rows) = counts.iter().enumerate().max_by_key(|(_, count)| **count)?;
    (rows >= FEWEST_ROWS && f64::from(rows) >= TIMES_AVERAGE * average).then(|| {
        let (ty, mut text) = (data.columns.types()[domain], Vec::new());
        append_value(ty, values[id], &data.symbols, Digits::default(), &mut text);
        let text = String::from_utf8_lossy(&text);
        let value = if ty == Type::Symbol { format!("{text:?}") } else { text.into_owned() };
        Hub { var, value, relation, rows: rows.into() }
    })
}
