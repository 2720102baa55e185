//! Random programs in a `Database` that gets its rows in steps, with goals between the steps.

use std::collections::BTreeSet;

use fastrand::Rng;
use fixplan::{Answers, Database, PreparedGoal, Value};
use fixplan_compiler::ir::{Origin, Relation};
use fixplan_oracle::Row;

use super::sample::{Sample, call};
use super::trial::constant;
use super::{chains, general, seeds};
use crate::support::{Setting, checked, same_rows};

#[test]
fn goals_follow_insertions() {
    let mut rows_seen = 0;
    for seed in seeds().unwrap_or(0..26) {
        let mut rng = Rng::with_seed(seed);
        let sample =
            if seed % 2 == 0 { general::guarded(&mut rng) } else { chains::program(&mut rng) };
        let setting = Setting::all(seed).nth(seed as usize / 2 % 13).unwrap();
        println!("seed {seed} {setting}");
        rows_seen += trial(&sample, setting, &mut rng).unwrap_or_else(|e| panic!("{e}\n{sample}"));
    }
    assert!(rows_seen > 100);
}

/// Returns the number of rows that it compared.
pub fn trial(sample: &Sample, setting: Setting, rng: &mut Rng) -> Result<usize, String> {
    let program = checked(&sample.text, None);
    let users = || program.relations.iter().enumerate().filter(|(_, r)| r.origin == Origin::User);
    let mut options = setting.options(".".as_ref());
    options.facts = None;
    let mut db = Database::with_options(options);
    db.load(&sample.text).unwrap();
    let mut prepared = Vec::new();
    for (id, relation) in users().filter(|(_, relation)| relation.arity() > 0) {
        let column = rng.usize(..relation.arity());
        prepared.push((
            id,
            column,
            db.prepare(&whole(relation), &[&format!("x{column}")]).unwrap(),
        ));
    }
    let mut rows_seen = 0;
    for halves in 1..=2 {
        let mut part = sample.clone();
        for (_, text) in &mut part.files {
            *text = text.split_inclusive('\n').take(text.lines().count() * halves / 2).collect();
        }
        let folder = part.folder();
        let Ok(model) = fixplan_oracle::evaluate(&program, folder.path(), 3_000_000) else { break };
        for (_, relation) in users().filter(|(_, relation)| !relation.inputs.is_empty()) {
            let file = folder.path().join(format!("{}.facts", relation.name));
            db.insert_file(&relation.name, file).unwrap();
        }
        for (id, column, goal) in &mut prepared {
            ask(&mut db, goal, *column, &model[*id], rng)?;
        }
        for (id, relation) in users().filter(|_| rng.bool()) {
            same_rows(&relation.name, &model[id], rows(db.query(&whole(relation)).unwrap()))?;
            rows_seen += model[id].len();
        }
    }
    Ok(rows_seen)
}

fn ask(
    db: &mut Database,
    goal: &mut PreparedGoal,
    column: usize,
    all: &BTreeSet<Row>,
    rng: &mut Rng,
) -> Result<(), String> {
    for _ in 0..3 {
        let Some(row) = rng.choice(all) else { break };
        let matching = all.iter().filter(|other| other[column] == row[column]);
        let expected = matching.map(|row| [&row[..column], &row[column + 1..]].concat()).collect();
        let answers = goal.query(db, value(&row[column])).unwrap();
        same_rows(&format!("{goal:?} of {}", row[column]), &expected, rows(answers))?;
    }
    Ok(())
}

pub fn whole(relation: &Relation) -> String {
    call(&relation.name, (0..relation.arity()).map(|column| format!("x{column}")))
}

pub fn rows(answers: Answers) -> Vec<Row> {
    answers.rows().map(|row| row.into_iter().map(constant).collect()).collect()
}

pub fn value(constant: &fixplan_compiler::ir::Constant) -> Value {
    use fixplan_compiler::ir::Constant::*;
    match constant {
        Number(number) => Value::Number(*number),
        Unsigned(number) => Value::Unsigned(*number),
        Float(bits) => Value::Float(f64::from_bits(*bits)),
        Symbol(text) => Value::Symbol(text.to_string()),
        Record(_) => unreachable!("records stay inside the rules"),
    }
}
