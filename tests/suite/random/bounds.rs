//! `bound` is never below `firings`, for any rule or stratum of a random program.

use std::ops::Range;

use fastrand::Rng;
use fixplan::Program;
use serde_json::Value;

use super::sample::Sample;
use super::{chains, draw, general, merge, seeds, walks};
use crate::support::Setting;

#[test]
fn bounds_of_general_programs() {
    check_seeds(0..40, general::guarded);
}

#[test]
fn bounds_of_chain_programs() {
    check_seeds(0..30, chains::program);
}

#[test]
fn bounds_of_walks() {
    check_seeds(0..10, walks::program);
}

#[test]
fn bounds_with_records() {
    check_seeds(0..4, general::packed);
}

#[test]
fn bounds_of_relations_that_drop_or_add_rows() {
    check_seeds(0..8, merge::best);
    check_seeds(0..8, merge::summed);
    check_seeds(0..16, merge::qualified);
}

/// The record of `explain --analyze`.
pub fn analysis(sample: &Sample, setting: Setting) -> Value {
    let program = Program::parse("program.dl", &sample.text, sample.goal.as_deref()).unwrap();
    let plan = program.analyze(&setting.options(sample.folder().path())).unwrap();
    serde_json::from_str(&plan.to_json()).unwrap()
}

fn check_seeds(default_seeds: Range<u64>, generate: fn(&mut Rng) -> Sample) {
    let (mut programs, mut compared) = (0, 0);
    for seed in seeds().unwrap_or(default_seeds) {
        let (sample, trial) = draw(seed, generate);
        if trial.must_fail() {
            continue;
        }
        programs += 1;
        for setting in Setting::all(seed).skip(seed as usize % 4).step_by(4) {
            let plan = analysis(&sample, setting);
            let strata = plan["strata"].as_array().unwrap();
            let rules = strata.iter().flat_map(|stratum| stratum["rules"].as_array().unwrap());
            for part in rules.chain(strata) {
                let Some((bound, firings)) = part["bound"].as_f64().zip(part["firings"].as_f64())
                else {
                    continue;
                };
                assert!(bound >= firings, "seed {seed}, {setting}: {part:#}\n{sample}");
                compared += usize::from(firings > 0.0);
            }
        }
    }
    assert!(programs < 10 || compared > 5 * programs, "{compared} in {programs} programs");
}
