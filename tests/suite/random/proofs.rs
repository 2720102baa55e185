//! `why` on random programs. The oracle checks each step of each proof, and that none is lower.

use std::collections::BTreeSet;
use std::ops::Range;

use fastrand::Rng;
use fixplan::{Premise, Program, Proof, Why};
use fixplan_compiler::ir::{self, Constant, Literal, Origin, RelId, Type};
use fixplan_oracle::{Judge, Row};

use super::sample::{Sample, call};
use super::trial::constant;
use super::{chains, draw, general, seeds};
use crate::support::{Setting, checked};

#[test]
fn proofs_of_general_programs() {
    check_seeds(0..60, general::guarded);
}

#[test]
fn proofs_of_programs_that_laws_rewrite() {
    check_seeds(0..24, super::laws::plain);
}

#[test]
fn proofs_of_chain_programs() {
    check_seeds(0..30, chains::program);
}

#[derive(Debug, Default)]
struct Tally {
    programs: usize,
    proofs: usize,
    steps: usize,
    conditions: usize,
    tallest: u32,
    refutations: usize,
}

fn check_seeds(default_seeds: Range<u64>, generate: fn(&mut Rng) -> Sample) {
    let mut tally = Tally::default();
    for seed in seeds().unwrap_or(default_seeds) {
        let (sample, trial) = draw(seed, generate);
        if !trial.must_fail() {
            check_sample(seed, &sample, &mut tally);
        }
    }
    println!("{tally:?}");
    let enough = tally.proofs > tally.programs && tally.refutations > tally.programs / 4;
    assert!(tally.programs < 20 || enough && tally.tallest > 3, "{tally:?}");
}

fn check_sample(seed: u64, sample: &Sample, tally: &mut Tally) {
    let (program, folder) = (checked(&sample.text, None), sample.folder());
    let model = fixplan_oracle::evaluate(&program, folder.path(), u64::MAX).unwrap();
    let mut judge = Judge::new(&program, folder.path(), &model);
    let mut rng = Rng::with_seed(seed);
    let settings = Vec::from_iter(Setting::all(seed));
    tally.programs += 1;
    for (relation, row) in questions(&program, &model, &judge, &mut rng) {
        let goal = call(&program.relations[relation].name, &row);
        let setting = settings[rng.usize(..settings.len())];
        let context = format!("seed {seed}, {setting}, why {goal}\n{sample}");
        let why = Program::parse("program.dl", &sample.text, Some(&goal))
            .and_then(|program| program.why(&setting.options(folder.path())))
            .unwrap_or_else(|error| panic!("{error}\n{context}"));
        assert_eq!(why.holds(), model[relation].contains(&row), "{context}");
        match &why {
            Why::Holds(proof) => {
                let [Premise::Fact(root)] = proof.goal[..] else { panic!("{why}{context}") };
                assert_eq!(fact(&program, proof, root), (relation, row), "{context}");
                for step in 0..proof.steps.len() {
                    if let Err(fault) = check_step(&program, &sample.text, &mut judge, proof, step)
                    {
                        panic!("{}: {fault}\n{why}{context}", proof.steps[step]);
                    }
                }
                let premises = proof.steps.iter().flat_map(|step| &step.premises);
                tally.conditions += premises.filter(|p| matches!(p, Premise::Condition(_))).count();
                tally.proofs += 1;
                tally.steps += proof.steps.len();
                tally.tallest = tally.tallest.max(proof.steps[root].height);
            }
            Why::Fails(refutation) => {
                let rules = program.rules.iter().filter(|rule| rule.head.relation == relation);
                assert_eq!(refutation.attempts.len(), rules.count(), "{why}{context}");
                for attempt in &refutation.attempts {
                    let holds = |text: &String| truth(&program, &model, text);
                    assert!(
                        attempt.holds.iter().all(|t| holds(t) != Some(false)),
                        "{why}{context}"
                    );
                    assert_ne!(
                        attempt.fails.as_ref().and_then(holds),
                        Some(true),
                        "{why}{context}"
                    );
                }
                tally.refutations += 1;
            }
        }
    }
}

/// The highest fact, two others, and two mixtures of facts, which often do not hold.
fn questions(
    program: &ir::Program,
    model: &[BTreeSet<Row>],
    judge: &Judge,
    rng: &mut Rng,
) -> Vec<(RelId, Row)> {
    let can_write = |value: &Constant| match value {
        Constant::Float(bits) => f64::from_bits(*bits).abs() < 1e15,
        _ => true,
    };
    let mut facts = Vec::new();
    for (id, rows) in RelId::enumerate(model) {
        let is_derived = program.rules.iter().any(|rule| rule.head.relation == id);
        if is_derived && program.relations[id].origin == Origin::User {
            facts.extend(rows.iter().filter(|row| row.iter().all(can_write)).map(|row| (id, row)));
        }
    }
    let Some(&highest) = facts.iter().max_by_key(|(id, row)| judge.height(*id, row)) else {
        return Vec::new();
    };
    let mut asked = vec![(highest.0, highest.1.clone())];
    for mixes in [false, false, true, true] {
        let (id, row) = facts[rng.usize(..facts.len())];
        let mut row = row.clone();
        if mixes && !row.is_empty() {
            let column = rng.usize(..row.len());
            let ty: Type = row[column].ty();
            let values = facts.iter().flat_map(|(_, row)| *row).filter(|value| value.ty() == ty);
            row[column] = rng.choice(Vec::from_iter(values)).unwrap().clone();
        }
        asked.push((id, row));
    }
    asked
}

fn fact(program: &ir::Program, proof: &Proof, step: usize) -> (RelId, Row) {
    let step = &proof.steps[step];
    let relation = RelId::find(&program.relations, |relation| relation.name == step.relation);
    (
        relation.expect("a relation of the user's"),
        step.values.iter().cloned().map(constant).collect(),
    )
}

/// Heights fall towards the leaves, so steps that each follow make a proof.
fn check_step(
    program: &ir::Program,
    text: &str,
    judge: &mut Judge,
    proof: &Proof,
    place: usize,
) -> Result<(), String> {
    let (step, (relation, row)) = (&proof.steps[place], fact(program, proof, place));
    let least = judge.height(relation, &row);
    if least != Some(step.height) {
        return Err(format!("the height is {} and the least is {least:?}", step.height));
    }
    let Some(cited) = step.rule.map(|rule| &proof.rules[rule]) else {
        return if least == Some(0) { Ok(()) } else { Err("it is not given".into()) };
    };
    let used = Vec::from_iter(step.premises.iter().filter_map(|premise| match premise {
        Premise::Fact(place) => Some(*place),
        _ => None,
    }));
    if used.iter().map(|&at| proof.steps[at].height).max().unwrap_or(0) + 1 != step.height {
        return Err("its premises have the wrong heights".into());
    }
    let premises = Vec::from_iter(used.iter().map(|&at| fact(program, proof, at)));
    let follows = program.rules.iter().any(|rule| {
        let line = text[..rule.span.start as usize].matches('\n').count() + 1;
        let is_fact = |premise: &Premise| matches!(premise, Premise::Fact(_));
        let is_atom = |literal: &Literal| literal.positive().is_some();
        (rule.head.relation, line, &text[rule.span.range()]) == (relation, cited.line, &cited.text)
            && rule.body.iter().map(is_atom).eq(step.premises.iter().map(is_fact))
            && judge.consequences(rule, &premises).contains(&row)
    });
    if follows { Ok(()) } else { Err(format!("it does not follow by line {}", cited.line)) }
}

/// Whether an atom of integers, variables and wildcards, perhaps negated, is true in the model.
fn truth(program: &ir::Program, model: &[BTreeSet<Row>], literal: &str) -> Option<bool> {
    let atom = literal.trim_start_matches('!');
    let (name, args) = atom.strip_suffix(')').filter(|_| !atom.contains('"'))?.split_once('(')?;
    let relation = RelId::find(&program.relations, |relation| relation.name == name)?;
    let args = Vec::from_iter(args.split(", "));
    let is_name =
        |arg: &str| arg.starts_with(char::is_alphabetic) && !["NaN", "inf"].contains(&arg);
    let matches = |row: &Row| {
        row.iter().zip(&args).all(|(value, &arg)| match arg {
            "_" => true,
            _ if is_name(arg) => *value == row[args.iter().position(|&a| a == arg).unwrap()],
            _ => value.to_string() == arg,
        })
    };
    Some(model[relation].iter().any(matches) == (atom == literal))
}
