//! Seeded random programs, each compared with the oracle under every setting.
//!
//! `FIXPLAN_SEEDS=from..to` replaces the default seeds.

mod body;
mod bounds;
mod chains;
#[cfg(feature = "cluster")]
mod cluster;
mod database;
mod expr;
mod general;
mod graphs;
mod laws;
mod merge;
mod orders;
mod proofs;
mod records;
mod sample;
mod shrink;
mod slices;
mod sweep;
mod trial;
mod updates;
mod values;
mod walks;

use std::ops::Range;

use fastrand::Rng;
use fixplan::{Demand, Strategy};

use crate::support::Setting;
use sample::Sample;
use trial::{Outcome, Trial, Unfit};

/// Shrinking is slow, and one fault of the engine tends to fail many seeds.
const MOST_FAILURES: usize = 8;

#[test]
fn general_programs() {
    let tally = compare(0..70, general::guarded, true);
    tally.require("relations with rows", tally.filled, tally.relations * 2 / 3);
    tally.require("demand", tally.demanded, tally.programs / 4);
    tally.require("top-down", tally.top_down, tally.programs * 9 / 10);
}

#[test]
fn general_programs_on_wide_domains() {
    let tally = compare(0..12, general::wide, false);
    tally.require("relations with rows", tally.filled, tally.relations * 2 / 3);
}

/// A program of many rules takes the first plan that works for each.
#[test]
fn general_programs_among_many_rules() {
    let padded = |rng: &mut Rng| {
        let mut sample = general::guarded(rng);
        sample.line(".decl padding(c0: number)\n.output padding");
        let rules = (0..200).map(|n| format!("padding({n}) :- padding({}).", n + 1));
        sample.line(String::from_iter(rules));
        sample
    };
    for seed in seeds().unwrap_or(0..24) {
        let (sample, trial) = draw(seed, padded);
        // In turn: joins without demand, with it and by cost, and then the cheapest strategy.
        let setting = Setting::all(seed).nth([0, 1, 2, 11][seed as usize % 4]).unwrap();
        if let Err(fault) = trial.run(setting) {
            panic!("seed {seed} fails with {setting}: {}\n{sample}", fault.message);
        }
    }
}

#[test]
fn records_and_functors() {
    let tally = compare(0..8, general::packed, true);
    tally.require("relations with rows", tally.filled, tally.relations / 2);
}

#[test]
fn unguarded_divisions() {
    let tally = compare(0..30, general::unguarded, true);
    tally.require("divisions by zero", tally.refused, tally.programs / 10);
    tally.require("models", tally.programs - tally.refused, tally.programs / 10);
}

#[test]
fn chain_programs() {
    let tally = compare(0..70, chains::program, false);
    tally.require("relations with rows", tally.filled, tally.relations * 2 / 3);
    tally.require("demand", tally.demanded, tally.programs / 5);
    tally.require("matrix", tally.matrix, tally.programs / 2);
    tally.require("solve", tally.solve, tally.programs / 2);
}

#[test]
fn chain_programs_with_travelling_columns() {
    let tally = compare(0..16, slices::program, false);
    tally.require("relations with rows", tally.filled, tally.relations * 2 / 3);
    tally.require("matrix", tally.matrix, tally.programs * 3 / 4);
    tally.require("solve", tally.solve, tally.programs * 3 / 4);
}

#[test]
fn comparisons_and_computed_keys() {
    let (mut programs, mut shown) = (0, [0; 7]);
    for seed in seeds().unwrap_or(0..60) {
        let (sample, trial) = draw(seed, orders::program);
        // Joins as if relations were large, with and without demand, and then whatever is cheapest.
        let settings = Vec::from_iter(Setting::all(seed));
        for setting in [0, 1, 11].map(|turn| settings[turn]) {
            if let Err(fault) = trial.run(setting) {
                let (sample, fault) = shrink::shrink(sample, setting, fault);
                panic!("seed {seed} fails with {setting}: {}\n{sample}", fault.message);
            }
        }
        let plan = trial.analysis(settings[0]);
        let is_unfolded = sample.text.contains("_2(") && !plan.contains("_1\n");
        let seen = ["for sorted ", "take by position ", "_keys(", "_folded(", "(what the"]
            .map(|words| plan.contains(words));
        let is_pass = |line: &str| line.trim().starts_with("take") && !line.contains("position");
        let is_shared = plan.lines().any(|line| is_pass(line) && line.contains(", "));
        let seen = [seen[0], seen[1], seen[2], seen[3], seen[4], is_unfolded, is_shared];
        (programs, shown) =
            (programs + 1, std::array::from_fn(|at| shown[at] + u32::from(seen[at])));
    }
    assert!(programs < 60 || shown.iter().all(|&seen| seen >= programs / 6), "{shown:?}");
}

/// How many programs exercised what. Agreement on empty relations, or after a silent fallback to
/// joins, would prove little.
#[derive(Debug, Default)]
struct Tally {
    programs: usize,
    refused: usize,
    relations: usize,
    filled: usize,
    demanded: usize,
    matrix: usize,
    solve: usize,
    top_down: usize,
}

impl Tally {
    fn add(&mut self, trial: &Trial, runs: &[(Setting, Outcome)]) {
        let forced = |strategy| {
            runs.iter()
                .any(|(s, outcome)| s.strategy == strategy && outcome.ran.contains(&strategy))
        };
        self.programs += 1;
        self.refused += usize::from(trial.must_fail());
        self.relations += trial.sizes().count();
        self.filled += trial.sizes().filter(|size| *size > 0).count();
        self.demanded +=
            usize::from(runs.iter().any(|(s, o)| s.demand == Demand::On && o.demanded));
        self.matrix += usize::from(forced(Strategy::Matrix));
        self.solve += usize::from(forced(Strategy::Solve));
        self.top_down += usize::from(forced(Strategy::TopDown));
    }

    /// A handful of seeds, as when one failure is rerun, is too few to judge.
    fn require(&self, what: &str, seen: usize, least: usize) {
        assert!(self.programs < 12 || seen >= least, "too little of {what}: {self:?}");
    }
}

/// Only programs with few facts can be run `as_written`.
fn compare(
    default_seeds: Range<u64>,
    generate: impl Fn(&mut Rng) -> Sample,
    as_written: bool,
) -> Tally {
    let mut tally = Tally::default();
    let mut failures = Vec::new();
    for seed in seeds().unwrap_or(default_seeds) {
        println!("seed {seed}");
        let (sample, trial) = draw(seed, &generate);
        let runs: Result<Vec<_>, _> = Setting::all(seed)
            .chain(Setting::as_written(seed).into_iter().filter(|_| as_written))
            .map(|setting| {
                trial.run(setting).map(|o| (setting, o)).map_err(|fault| (setting, fault))
            })
            .collect();
        match runs {
            Ok(runs) => tally.add(&trial, &runs),
            Err((setting, fault)) => {
                let (sample, fault) = shrink::shrink(sample, setting, fault);
                println!("seed {seed} fails with {setting}: {}\n{sample}", fault.message);
                failures.push(seed);
            }
        }
        if failures.len() == MOST_FAILURES {
            break;
        }
    }
    assert!(failures.is_empty(), "seeds {failures:?} fail");
    println!("{tally:?}");
    tally
}

/// The first program from this seed that the oracle finishes within its budget.
fn draw(seed: u64, generate: impl Fn(&mut Rng) -> Sample) -> (Sample, Trial) {
    let mut rng = Rng::with_seed(seed);
    loop {
        let sample = generate(&mut rng);
        match Trial::new(&sample) {
            Ok(trial) => return (sample, trial),
            Err(Unfit::TooLarge) => {}
            Err(Unfit::Invalid(why)) => {
                panic!("seed {seed} gave an unfit program: {why}\n{sample}")
            }
        }
    }
}

pub fn seeds() -> Option<Range<u64>> {
    let text = std::env::var("FIXPLAN_SEEDS").ok()?;
    let parse = |(from, to): (&str, &str)| Some(from.parse().ok()?..to.parse().ok()?);
    Some(text.split_once("..").and_then(parse).expect("FIXPLAN_SEEDS has the form 100..200"))
}
