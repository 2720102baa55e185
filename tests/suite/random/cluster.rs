//! Random programs on three processes, which threads play over loopback.

use std::ops::Range;

use fastrand::Rng;
use fixplan::{Demand, Strategy};

use super::sample::Sample;
use super::{chains, draw, general, merge, orders, seeds};
use crate::support::Setting;

/// Returns how many runs used a dataflow, how many the engine, and how many had to fail.
fn compare(default_seeds: Range<u64>, generate: fn(&mut Rng) -> Sample) -> [usize; 3] {
    let mut tally = [0; 3];
    for seed in seeds().unwrap_or(default_seeds) {
        println!("seed {seed}");
        let (sample, trial) = draw(seed, generate);
        for (turn, strategy) in (seed..).zip([Strategy::Dataflow, Strategy::Auto]) {
            let demand = [Demand::Off, Demand::On, Demand::Auto][turn as usize % 3];
            let setting = Setting { strategy, demand, ..Setting::all(seed).next().unwrap() };
            let outcome = trial.run_on_cluster(setting, 3).unwrap_or_else(|fault| {
                panic!("seed {seed} fails with {setting}: {}\n{sample}", fault.message)
            });
            let flows = outcome.ran.iter().filter(|ran| **ran == Strategy::Dataflow).count();
            let seen = [flows > 0, flows < outcome.ran.len(), trial.must_fail()];
            tally = std::array::from_fn(|at| tally[at] + usize::from(seen[at]));
        }
    }
    tally
}

#[test]
fn general_programs() {
    let [flows, natives, ..] = compare(0..5, general::guarded);
    assert!(flows >= 5 && natives >= 1, "{flows} {natives}");
}

#[test]
fn comparisons_and_computed_keys() {
    let [flows, ..] = compare(0..3, orders::program);
    assert!(flows >= 3, "{flows}");
}

#[test]
fn records_and_functors() {
    let [flows, ..] = compare(0..3, general::packed);
    assert!(flows >= 3, "{flows}");
}

#[test]
fn unguarded_divisions() {
    let [flows, _, failed] = compare(0..6, general::unguarded);
    assert!(flows >= 2 && failed >= 2, "{flows} {failed}");
}

#[test]
fn chain_programs() {
    let [flows, natives, ..] = compare(0..1, chains::program);
    assert!(flows >= 1 && natives >= 1, "{flows} {natives}");
}

#[test]
fn programs_that_laws_rewrite() {
    let [flows, natives, ..] = compare(0..10, super::laws::without_choices);
    assert!(flows >= 5 && natives >= 3, "{flows} {natives}");
}

#[test]
fn weighted_programs() {
    for generate in [merge::best, merge::summed] {
        let [_, natives, ..] = compare(0..2, generate);
        assert!(natives >= 2, "{natives}");
    }
}
