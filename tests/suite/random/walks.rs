//! Dataflow programs: rules that move one column along edges, under masks of every kind.

use fastrand::Rng;
use fixplan::Strategy;
use fixplan_compiler::ir::Type;

use super::bounds::analysis;
use super::sample::{Sample, call};
use super::{compare, draw};
use crate::support::Setting;

#[test]
fn dataflow_programs() {
    let tally = compare(0..16, program, false);
    tally.require("relations with rows", tally.filled, tally.relations * 2 / 3);
}

#[test]
fn dataflow_programs_run_as_walks() {
    let joins = Setting::all(0).find(|setting| setting.strategy == Strategy::Join).unwrap();
    let walks =
        |seed: &u64| analysis(&draw(*seed, program).0, joins).to_string().contains("walk from");
    assert!((0..16).filter(walks).count() >= 8);
}

pub fn program(rng: &mut Rng) -> Sample {
    let mut sample = Sample::default();
    let (points, keys) = (rng.u32(20..150), &["a", "b"][..rng.usize(0..=2)]);
    let mut input = |name: &str, limits: &[u32], count: u32| {
        let row = |_| Vec::from_iter(limits.iter().map(|limit| rng.u32(0..*limit).to_string()));
        sample.declare(name, &vec![Type::Number; limits.len()]);
        sample.facts_in_file(name, &Vec::from_iter((0..count).map(row)));
    };
    input("edge", &[points, points], points * 2);
    input("labelled", &[4, points, points], points * 6);
    input("open", &[points], points * 2);
    input("open_to", &[4, points], points * 8);
    input("closed_to", &[points, 4], points / 2);
    input("wanted", &[4], 5);
    input("start", &[4, 4, points], 8);

    let at = if rng.bool() { keys.len() } else { rng.usize(..=keys.len()) };
    let fact = |point: &str| {
        let mut args = keys.to_vec();
        args.insert(at, point);
        call("holds", args)
    };
    sample.declare("holds", &vec![Type::Number; keys.len() + 1]);
    sample.line(format!(".output holds\n{} :- start(a, b, p).", fact("p")));
    for _ in 0..rng.usize(1..=2) {
        let known =
            |rng: &mut Rng| *rng.choice(keys.iter().chain(&["1"]).collect::<Vec<_>>()).unwrap();
        let mut body = vec![fact("p")];
        body.push(match rng.u8(0..3) {
            0 => "edge(p, q)".to_owned(),
            1 => "edge(q, p)".to_owned(),
            _ => format!("labelled({}, p, q)", known(rng)),
        });
        for _ in 0..rng.usize(0..=2) {
            let end = if rng.bool() { "p" } else { "q" };
            body.push(match rng.u8(0..4) {
                0 => format!("open({end})"),
                1 => format!("open_to({}, {end})", known(rng)),
                2 => format!("!closed_to({end}, {})", known(rng)),
                _ => format!("wanted({})", known(rng)),
            });
        }
        rng.shuffle(&mut body);
        sample.line(format!("{} :- {}.", fact("q"), body.join(", ")));
    }
    if keys.len() == 2 && at == 2 && rng.bool() {
        sample.line("holds(a, c, p) :- holds(a, b, p), holds(b, c, p).");
    }
    sample
}
