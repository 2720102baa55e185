//! As many programs as the time allows: all generators in turn, and one setting for each program.

use std::panic::catch_unwind;

use fastrand::Rng;

use super::sample::Sample;
use super::{Tally, chains, draw, general, merge, seeds, shrink, slices, walks};
use crate::support::Setting;

type Generator = fn(&mut Rng) -> Sample;

/// Each with its share of 100 programs. Those whose programs take the oracle long have less.
const GENERATORS: [(Generator, usize); 9] = [
    (general::guarded, 16),
    (general::packed, 1),
    (general::unguarded, 12),
    (chains::program, 4),
    (slices::program, 4),
    (walks::program, 15),
    (merge::best, 16),
    (merge::summed, 16),
    (merge::qualified, 16),
];

#[test]
fn one_setting_each() {
    let turns = Vec::from_iter(GENERATORS.iter().flat_map(|&(it, share)| vec![it; share]));
    let mut tally = Tally::default();
    let mut failures = Vec::new();
    for seed in seeds().unwrap_or(1000..1100) {
        println!("seed {seed}");
        let generate = turns[seed as usize % turns.len()];
        // A generator that writes a bad program must not end a long run.
        let Ok((sample, trial)) = catch_unwind(|| draw(seed, generate)) else {
            failures.push(seed);
            continue;
        };
        let settings = Vec::from_iter(Setting::all(seed));
        let setting = settings[seed as usize % settings.len()];
        match trial.run(setting) {
            Ok(outcome) => tally.add(&trial, &[(setting, outcome)]),
            Err(fault) => {
                let (sample, fault) = shrink::shrink(sample, setting, fault);
                println!("seed {seed} fails with {setting}: {}\n{sample}", fault.message);
                failures.push(seed);
            }
        }
    }
    println!("{tally:?}");
    assert!(failures.is_empty(), "seeds {failures:?} fail");
    tally.require("relations with rows", tally.filled, tally.relations / 2);
    tally.require("matrix or solve", tally.matrix + tally.solve, tally.programs / 50);
}
