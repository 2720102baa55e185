//! Programs with weights, subsumption, equivalences, choices and limits.

use fastrand::Rng;
use fixplan_compiler::ir::Type::Number;

use super::sample::Sample;
use super::values::Choose;
use super::{compare, database, seeds};
use crate::support::Setting;

#[test]
fn best_weights() {
    let tally = compare(0..36, best, true);
    tally.require("searches", tally.matrix, tally.programs / 5);
    tally.require("demand", tally.demanded, tally.programs / 20);
    tally.require("relations with rows", tally.filled, tally.relations / 2);
}

#[test]
fn sums() {
    let tally = compare(0..36, summed, true);
    tally.require("solve", tally.solve, tally.programs / 8);
    tally.require("divergence", tally.refused, tally.programs / 30);
    tally.require("relations with rows", tally.filled, tally.relations / 2);
}

#[test]
fn dropped_and_added_rows() {
    let tally = compare(0..36, qualified, true);
    tally.require("relations with rows", tally.filled, tally.relations / 2);
}

#[test]
fn in_a_database() {
    let mut rows_seen = 0;
    for seed in seeds().unwrap_or(0..18) {
        let mut rng = Rng::with_seed(seed);
        let sample = [best, summed, qualified][seed as usize % 3](&mut rng);
        let setting = Setting::all(seed).nth(seed as usize % 13).unwrap();
        println!("seed {seed} {setting}\n{sample}");
        rows_seen += database::trial(&sample, setting, &mut rng).unwrap();
    }
    assert!(rows_seen > 100);
}

/// Weighted edges `e`, pairs `f` and nodes `s`.
fn facts(rng: &mut Rng, is_acyclic: bool, least: i32) -> Sample {
    let (mut sample, nodes) = (Sample::default(), rng.i32(3..9));
    for (name, arity, count) in [("e", 3, 2 * nodes), ("f", 2, nodes), ("s", 1, 2)] {
        let mut row = || {
            let from = rng.i32(0..nodes);
            let to = if is_acyclic { rng.i32(from + 1..=nodes) } else { rng.i32(0..nodes) };
            Vec::from_iter([from, to, rng.i32(least..6)][..arity].iter().map(i32::to_string))
        };
        let rows = Vec::from_iter((0..count).map(|_| row()));
        sample.declare(name, &[Number; 3][..arity]);
        sample.facts_in_file(name, &rows);
    }
    sample
}

/// Some of `rules`, in which `W` stands for a fold.
fn add_some(sample: &mut Sample, rng: &mut Rng, fold: &str, most: usize, rules: &[&str]) {
    for _ in 0..rng.usize(1..=most) {
        sample.line(rng.pick(rules).replace('W', fold));
    }
}

/// Declares `r(a, b, weight)` and `p(a, b)`, and reads `r` from above in ways that invite demand.
fn finish(mut sample: Sample, rng: &mut Rng, qualifier: &str) -> Sample {
    sample.line(format!(".decl r(a: number, b: number, w: number) {qualifier}"));
    sample.line(".decl p, top(a: number, b: number)");
    let readers = [
        "top(y, w) :- s(x), r(x, y, w).",
        "top(x, w) :- r(x, 2, w).",
        "top(x, y) :- r(x, y, 3).",
        "top(z, w) :- r(1, y, _), r(y, z, w).",
        "top(x, y) :- f(x, y), !r(x, y, _).",
        "top(x, n) :- s(x), n = sum w : { r(x, _, w) }.",
    ];
    add_some(&mut sample, rng, "", 1, &readers);
    match rng.u32(..5) {
        0 => sample.goal = Some("top(x, y)".into()),
        1 => sample.goal = Some("r(1, y, w)".into()),
        _ => sample.line(".output r, p, top"),
    }
    sample
}

const STARTS: [&str; 5] = [
    "r(x, y, W(w)) :- e(x, y, w).",
    "r(x, x, W(1)) :- s(x).",
    "r(1, 1, W(2)). r(x, y, W(w)) :- f(x, y), e(y, _, w).",
    "r(1, 0, 3). r(1, 0, 4). r(x, y, W(1)) :- f(x, y).",
    "r(x, y, W(x + y)) :- f(x, y) ; e(x, y, _).",
];

pub fn best(rng: &mut Rng) -> Sample {
    let (is_max, is_acyclic, least) = (rng.percent(30), rng.percent(40), rng.pick(&[0, 0, -2]));
    let mut sample = facts(rng, is_acyclic, least);
    let fold = if is_max { "max" } else { "min" };
    let fold = if rng.percent(70) { fold } else { "" };
    if fold.is_empty() {
        let (sign, or_equal) = (if is_max { "<" } else { ">" }, rng.pick(&["", "="]));
        sample.line(format!("r(x, y, v) <= r(x, y, w) :- v {sign}{or_equal} w."));
    }
    add_some(&mut sample, rng, fold, 2, &STARTS);
    let steps = [
        "r(x, z, W(d + w)) :- r(x, y, d), e(y, z, w).",
        "r(x, z, W(w + d + 1)) :- e(x, y, w), r(y, z, d).",
        "r(x, z, W(d)) :- r(x, y, d), f(y, z).",
        "r(x, z, W(d + w)) :- r(x, y, d), f(y, u), e(u, z, w), !s(u).",
        "r(x, z, W(max(d, w))) :- r(x, y, d), e(y, z, w).",
        "r(x, z, W(min(d, w))) :- r(x, y, d), e(y, z, w).",
        "r(z, z, W(d + 2)) :- r(y, y, d), e(y, z, 2).",
        "r(x, z, W(a + b)) :- r(x, y, a), r(y, z, b).",
        "r(x, z, W(d + w)) :- r(x, y, d), e(y, z, w), d + w < 9, d + w > -9.",
        "r(x, z, W((d * 3 + w) % 7)) :- r(x, y, d), e(y, z, w).",
        "p(x, d) :- r(x, _, d), d < 4, d > -4. r(x, z, W(d)) :- p(x, d), f(x, z).",
    ];
    // A cycle is sure to be reported only where all the rules add.
    let kinds = if is_acyclic {
        0..11
    } else if least < 0 || is_max {
        0..4
    } else {
        0..9
    };
    // Doubling a maximum makes a cycle of its own, from any row that is a loop.
    let steps = kinds.map(|kind| steps[kind]).filter(|step| !(is_max && step.contains("a + b")));
    add_some(&mut sample, rng, fold, 2, &Vec::from_iter(steps));
    finish(sample, rng, "")
}

pub fn summed(rng: &mut Rng) -> Sample {
    let is_acyclic = rng.percent(80);
    let mut sample = facts(rng, is_acyclic, if is_acyclic { -2 } else { 1 });
    add_some(&mut sample, rng, "sum", 2, &STARTS[..if is_acyclic { 5 } else { 4 }]);
    let steps = [
        "r(x, z, W(d * w)) :- r(x, y, d), e(y, z, w).",
        "r(x, z, W(d + w)) :- r(x, y, d), e(y, z, w).",
        "r(x, z, W(d)) :- r(x, y, d), e(y, z, _), e(y, z, _).",
        "r(x, z, W(1)) :- r(x, y, _), f(y, z).",
        "r(x, z, W(w)) :- e(x, y, w), f(y, u), f(u, z).",
        "r(x, z, W(v * w)) :- e(x, y, v), e(y, u, w), f(u, z), x != z.",
        "r(x, y, W(k)) :- f(x, y), k = range(0, y).",
        "r(x, z, W(2 * a - b)) :- r(x, y, a), r(x, y, b), f(y, z).",
        "r(x, z, W(a * b % 5)) :- r(x, y, a), r(x, u, b), f(y, z), f(u, z).",
        "r(x, z, W(d)) :- r(x, y, d), f(y, z), d > 2.",
        "p(x, y) :- r(x, y, d), d > 3. r(x, z, W(w)) :- p(x, y), e(y, z, w).",
    ];
    add_some(&mut sample, rng, "sum", 2, &steps[..if is_acyclic { 11 } else { 7 }]);
    finish(sample, rng, "")
}

pub fn qualified(rng: &mut Rng) -> Sample {
    let mut sample = facts(rng, false, 0);
    add_some(&mut sample, rng, "", 2, &STARTS);
    sample.line(".decl same(a: number, b: number) eqrel");
    add_some(
        &mut sample,
        rng,
        "",
        2,
        &[
            "same(x, y) :- e(x, y, 1).",
            "same(0, 1). same(x, y) :- same(a, b), f(a, x), f(b, y).",
            "same(x, y) :- r(x, y, 2).",
            "same(x, x) :- s(x). same(x, z) :- same(x, y), e(y, z, 3).",
        ],
    );
    add_some(
        &mut sample,
        rng,
        "",
        3,
        &[
            "r(x, z, (d + w) % 6) :- r(x, y, d), e(y, z, w).",
            "r(x, z, a) :- r(x, y, a), r(y, z, _).",
            "r(z, y, d) :- r(x, y, d), same(x, z).",
            "p(x, y) :- r(x, y, _). r(y, z, 1) :- p(_, y), f(y, z).",
            "p(x, y) :- same(x, y), x < y.",
        ],
    );
    let contests = [
        "r(_, y, v) <= r(_, y, w) :- w < v.",
        "r(x, a, v) <= r(x, b, w) :- a <= b, v <= w.",
        "r(a, y, v) <= r(b, y, v) :- a < b.",
        "r(x, a, _) <= r(x, b, _) :- f(a, b).",
        "r(a, y, _) <= r(b, y, _) :- same(a, b), b <= a, !s(a).",
        "r(x, _, 0) <= r(x, _, 1) :- true.",
    ];
    let choices = ["choice-domain b", "choice-domain (a, b)", "choice-domain a, b"];
    let qualifier = if rng.percent(35) { rng.pick(&choices) } else { "" };
    if rng.percent(if qualifier.is_empty() { 85 } else { 40 }) {
        add_some(&mut sample, rng, "", 2, &contests);
    }
    if rng.percent(20) {
        sample.line(format!(".limitsize r(n={})", rng.u32(1..20)));
    }
    finish(sample, rng, qualifier)
}
