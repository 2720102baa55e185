//! As many programs as the time allows: all generators in turn, and one setting for each program.

use std::panic::catch_unwind;

use fastrand::Rng;

use super::sample::Sample;
use super::{Tally, chains, draw, general, keep, seeds, shrink, slices, walks};
use crate::support::Setting;

const GENERATORS: [fn(&mut Rng) -> Sample; 9] = [
    general::guarded,
    general::packed,
    general::unguarded,
    chains::program,
    slices::program,
    walks::program,
    keep::best,
    keep::summed,
    keep::qualified,
];

#[test]
fn one_setting_each() {
    let mut tally = Tally::default();
    let mut failures = Vec::new();
    for seed in seeds().unwrap_or(1000..1045) {
        println!("seed {seed}");
        let generate = GENERATORS[seed as usize % GENERATORS.len()];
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
    tally.require("matrix or solve", tally.matrix + tally.solve, tally.programs / 20);
}
