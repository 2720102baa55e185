//! Programs that aim at each law and at its near misses. Every setting of `compare` with demand off
//! runs them without the laws.

use fastrand::Rng;
use fixplan_compiler::ir::Type::Number;

use super::sample::Sample;
use super::values::Choose;
use super::{database, draw, seeds, shrink};
use crate::support::Setting;

/// The name of a law, and the parts of a program. Each part is one of its alternatives, which `|`
/// separates. Edges `d` and `w` have no cycle, and `e` and `v` may have.
const AIMS: [(&str, &[&str]); 13] = [
    (
        "projection",
        &[
            ".decl r, q(a: number, b: number) r(x, y) :- e(x, y).",
            "|r(9, 1).|r(x, x) :- s(x).|.input r",
            "r(x, z) :- r(x, y), e(y, z).|r(x, z) :- f(x, y), r(y, z).|r(x, z) :- r(x, y), r(y, z).\
         |q(x, z) :- r(x, y), f(y, z). r(x, z) :- q(x, y), e(y, z).|r(x, z) :- r(x, y), e(y, z), x != z.",
            "|r(x, z) :- e(x, y), r(y, z).|r(y, x) :- r(x, y), s(x).",
            "top(y, 0) :- r(_, y).|top(x, 0) :- r(x, y).|top(x, y) :- f(x, y), !r(_, x).|top(0, 0) :- r(_, _).\
         |top(0, n) :- n = count : { r(_, _) }.|top(y, 1) :- r(_, y). top(y, 2) :- r(1, y).\
         |.decl m(a: number, b: number) m(x, z) :- r(x, y), f(y, z). top(z, 0) :- m(_, z).",
        ],
    ),
    (
        "bound",
        &[
            ".decl r(a: number, b: number, n: number)",
            "r(x, y, 1) :- d(x, y). r(x, z, n + 1) :- r(x, y, n), d(y, z).\
         |r(x, y, 1) :- d(x, y). r(x, z, n - 1) :- d(x, y), r(y, z, n).\
         |r(x, y, k) :- w(x, y, k). r(x, z, n + k) :- r(x, y, n), w(y, z, k).\
         |r(x, y, k) :- w(x, y, k). r(x, z, n + k) :- r(x, y, n), r(y, z, k).\
         |r(x, y, 9223372036854775805 + k) :- w(x, y, k). r(x, z, n + 1) :- r(x, y, n), d(y, z).\
         |r(x, y, 2) :- d(x, y). r(x, z, 3 - n) :- r(x, y, n), d(y, z).",
            "top(x, y) :- r(x, y, n), n <= 2.|top(y, n) :- r(x, y, n), s(x), 3 > n.|top(x, y) :- r(x, y, 2).\
         |top(x, y) :- r(x, y, n), n >= 0.|top(x, c) :- s(x), c = count : { r(x, _, n), n < 4 }.\
         |top(x, y) :- d(x, y), !r(x, y, 3).\
         |.decl u(a: number, n: unsigned) u(x, 1) :- s(x). u(y, n + 1) :- u(x, n), d(x, y). top(y, 0) :- u(y, n), n < 3.\
         |.decl u(a: number, n: unsigned) u(x, 1) :- s(x). u(y, n - 1) :- u(x, n), d(x, y). top(y, 0) :- u(y, n), n > 1.",
        ],
    ),
    (
        "extreme",
        &[
            ".decl r(a: number, b: number, n: number)",
            "r(x, y, 1) :- d(x, y). r(x, z, n + 1) :- r(x, y, n), d(y, z).\
         |r(x, y, k) :- w(x, y, k). r(x, z, k + n) :- w(x, y, k), r(y, z, n).\
         |r(x, y, k) :- v(x, y, k). r(x, z, n) :- r(x, y, n), e(y, z).\
         |r(x, y, k) :- w(x, y, k). r(x, z, n + k) :- r(x, y, n), w(y, z, k), n != 2.\
         |r(x, y, 9223372036854775805) :- d(x, y). r(x, z, n + k) :- r(x, y, n), w(y, z, k).\
         |.decl p(a: number, b: number) p(x, y) :- e(x, y). p(x, z) :- p(x, y), e(y, z). r(x, y, 0) :- f(x, y). \
          top(x, m) :- s(x), m = max y : { p(x, y) }.",
            "top(x, m) :- d(x, y), m = min n : { r(x, y, n) }.|top(y, m) :- d(_, y), m = max n : { r(_, y, n) }.\
         |top(x, m) :- s(x), m = min n : { r(x, y, n), n > y }.|top(x, m) :- s(x), m = sum n : { r(x, _, n) }.\
         |.decl b(a: number, n: number) b(y, min(n)) :- r(x, y, n), s(x). top(y, n) :- b(y, n).",
        ],
    ),
    (
        "components",
        &[
            ".decl r(a: number, b: number) r(x, y) :- e(x, y).",
            "r(x, z) :- r(x, y), e(y, z).|r(x, z) :- e(x, y), r(y, z).|r(x, z) :- r(x, y), r(y, z). r(2, 0).\
         |r(x, z) :- r(x, y), r(y, z). .input r|r(x, z) :- r(x, y), f(y, z).|r(x, z) :- r(x, y), e(y, z), x != z.",
            "top(x, x) :- r(x, x).|top(x, y) :- r(x, y), r(y, x).|top(x, y) :- f(x, y), !r(x, x).\
         |top(x, m) :- s(x), m = min y : { r(x, y), r(y, x) }.|top(x, y) :- r(x, y), !r(y, x).",
        ],
    ),
    (
        "turn",
        &[
            ".decl r(a: number, b: number, n: number) r(x, y, k) :- w(x, y, k).",
            "r(x, y, n) <= r(x, y, m) :- m <= n.|r(x, y, n) <= r(x, y, m) :- m > n.",
            "r(x, z, n + k) :- w(x, y, k), r(y, z, n).|r(x, z, n + k) :- r(x, y, n), r(y, z, k).\
         |r(x, z, min(n, k)) :- r(x, y, n), r(y, z, k).|r(x, z, k + n) :- r(x, y, n), w(y, z, k).\
         |r(x, z, n + 1) :- w(x, y, _), r(y, z, n).|r(x, z, n + k) :- r(x, y, n), r(y, z, k), s(y).",
            "top(y, n) :- r(0, y, n).|top(x, n) :- r(x, 4, n).|top(y, n) :- s(x), r(x, y, n).|top(0, n) :- r(0, 3, n).",
        ],
    ),
    (
        "recursion",
        &[
            ".decl r(a: number, b: number, n: number) .decl p(a: number, b: number)",
            "r(x, y, 1) :- d(x, y). r(x, z, n + 1) :- d(x, y), r(y, z, n). top(y, n) :- r(0, y, n).\
         |r(x, k, y) :- w(x, y, k). r(x, n + k, z) :- r(x, n, y), r(y, k, z). top(y, n) :- r(1, n, y).\
         |r(x, y, 0) :- d(x, y). r(x, z, n + 1) :- d(x, y), r(y, z, n). top(y, n) :- r(0, y, n).\
         |p(x, y) :- e(x, y). p(x, z) :- e(x, y), p(y, z), x != z. top(y, 0) :- p(1, y).\
         |p(x, y) :- e(x, y). p(x, z) :- p(x, y), p(y, z), z != x. top(x, 0) :- p(x, 1).\
         |p(x, y) :- e(x, y). p(x, z) :- e(x, y), p(y, z), y != z. top(y, 0) :- p(1, y).",
        ],
    ),
    (
        "equivalence",
        &[
            ".decl r(a: number, b: number) r(x, y) :- f(x, y).",
            "r(x, y) :- r(y, x).|r(x, y) :- r(y, x). .input r|r(x, y) :- r(y, x), s(x).",
            "r(x, z) :- r(x, y), r(y, z).|r(x, z) :- r(y, z), r(y, x).|r(x, z) :- r(x, y), r(y, z), x != z.",
            "|r(p, q) :- r(x, y), d(x, p), d(y, q).",
            "top(y, 0) :- r(1, y).|top(x, y) :- r(x, y).",
        ],
    ),
    (
        "classes",
        &[
            ".decl r(a: number, b: number) eqrel .decl q(a: number, b: number) r(x, y) :- f(x, y), x < 4.",
            "|r(1, 8).|.input r|.output r",
            "|||r(x, x + 1) :- r(x, x), s(x).|q(x, k) :- v(x, _, k). q(x, k) :- r(x, y), q(y, k). r(x, k) :- q(x, k), s(k).\
         |r(x, z) :- r(x, y), d(y, z), s(x).|r(y, y) :- r(_, x), d(x, y).",
            "top(x, m) :- e(x, _), m = min y : { r(x, y) }.|top(x, n) :- e(_, x), n = count : { r(y, x), d(y, _) }.\
         |top(x, k) :- r(x, y), w(y, _, k).|top(x, y) :- e(x, y), !r(x, y).|top(x, y) :- r(x, y), x < y.\
         |top(x, n) :- e(x, _), n = sum y : { r(x, y), y != x }.|top(p, k) :- r(x, y), e(x, p), w(y, _, k).\
         |.decl l(a: number, b: number) l(x, y) :- r(x, y). l(x, a) <= l(x, b) :- b > a. top(x, y) :- l(x, y).\
         |.decl l(a: number, b: number) choice-domain a l(x, y) :- r(y, x), e(x, _). top(x, y) :- l(x, y).\
         |top(x, 0) :- r(x, y), s(y), !r(y, 3).|top(x, n) :- s(x), n = count : { r(x, y), r(y, 3) }.\
         |top(x, y) :- f(x, y). top(x, n) :- top(_, x), n = max y : { r(x, y) }.\
         |.decl o(a: number, b: number) o(x, y) :- f(x, y). o(x, c) :- r(x, y), o(y, c). \
          o(y, c) :- o(x, c), d(x, y). .limitsize o(n=14) top(x, y) :- o(x, y).",
        ],
    ),
    (
        "witness",
        &[
            ".decl r(a: number, b: number) eqrel r(x, y) :- f(x, y), s(x).",
            "r(p, q) :- r(x, y), d(x, p), d(y, q).|r(p, q) :- d(k, p), d(k, q).|r(p, q) :- r(x, y), d(x, p), f(y, q).\
         |r(p, q) :- r(x, y), v(x, p, k), v(y, q, k).|r(p, q) :- v(a, b, p), v(x, y, q), r(a, x), r(b, y).\
         |r(p, q) :- r(x, y), d(x, p), d(y, q), p + 1 != q.",
            "|r(x, x) :- e(x, _).",
            "top(x, y) :- r(x, y).",
        ],
    ),
    (
        "frontier",
        &[
            ".decl r(a: number, b: number, n: number) r(x, y, k) :- v(x, y, k).",
            "|r(y, b + k, n + 1) :- r(x, b, n), w(x, y, k).|r(x, b, m) :- r(x, b, n), r(x, c, m), b <= c, c <= n, n < m.",
            "r(x, b, n) <= r(x, c, m) :- c <= b, n <= m.|r(x, _, n) <= r(x, _, m) :- m < n.|r(_, _, n) <= r(_, _, m) :- m > n.\
         |r(_, b, n) <= r(_, c, m) :- c < b, m <= n. r(_, b, n) <= r(_, c, m) :- c <= b, m < n.\
         |r(_, b, n) <= r(_, c, m) :- c <= b, m <= n.|r(x, b, n) <= r(x, c, m) :- c < b, m < n.",
            ".output r top(x, n) :- r(x, _, n).",
        ],
    ),
    (
        "payload",
        &[
            ".decl r(a: number, n: number, b: number)",
            "r(0, 0, 0).|r(x, 1, x) :- s(x). r(1, 5, 5).",
            "r(y, n + k, x) :- r(x, n, _), w(x, y, k).|r(y, n + 1, x) :- r(x, n, _), d(x, y).|r(y, n, x) :- r(x, n, _), e(x, y).\
         |r(y, n + k, p) :- r(x, n, p), w(x, y, k).|r(y, n + k, x) :- r(x, n, _), w(x, y, k), n != 1.",
            "r(x, n, _) <= r(x, m, _) :- m < n.|r(x, n, _) <= r(x, m, _) :- m > n.",
            ".output r top(x, n) :- r(x, n, _).",
        ],
    ),
    (
        "candidate",
        &[
            ".decl r(a: number, b: number, n: number) choice-domain a\
         |.decl r(a: number, b: number, n: number) choice-domain (a, b)\
         |.decl r(a: number, b: number, n: number) choice-domain a, n\
         |.decl r(a: number, b: number, n: number) r(x, y, n) <= r(x, y, m) :- m > n.",
            "r(x, k, z) :- e(x, y), v(y, z, k).|r(x, z, k) :- f(x, y), d(y, z), w(y, _, k).|r(x, y, z) :- s(x), e(y, z).\
         |r(x, z, k) :- e(x, y), v(y, z, k), z != x.|r(x, z, k) :- e(x, y), v(y, z, k), z + k != x.\
         |r(x, y, k) :- v(x, y, k), s(y).",
            "|r(y, x, k) :- r(x, _, _), f(x, y), v(x, _, k).",
            ".output r top(x, n) :- r(x, _, n).",
        ],
    ),
    (
        "pairing",
        &[
            ".decl r(a: number, b: number) choice-domain a, b",
            "r(-1, 0).|r(x + 20, x) :- s(x).|.input r",
            "r(p, x) :- r(_, p), e(x, _).|r(x, p) :- r(p, _), f(_, x).|r(q, x) :- r(_, p), e(p, q), d(x, _).\
         |r(p, x) :- r(_, p), e(x, _), x != p.|r(p, x) :- r(_, p), e(p, x).",
            "top(x, y) :- r(x, y).",
        ],
    ),
];

fn program(rng: &mut Rng, parts: &[&str]) -> Sample {
    let (mut sample, nodes, least) = (Sample::default(), rng.i32(4..9), rng.pick(&[0, 0, -2]));
    let parts = Vec::from_iter(parts.iter().map(|it| rng.pick(&Vec::from_iter(it.split('|')))));
    let mut table = |arity: usize, count: i32, is_acyclic: bool| {
        let mut row = || {
            let from = rng.i32(0..nodes);
            let to = if is_acyclic { rng.i32(from + 1..=nodes) } else { rng.i32(0..nodes) };
            Vec::from_iter([from, to, rng.i32(least..4)][..arity].iter().map(i32::to_string))
        };
        Vec::from_iter((0..count).map(|_| row()))
    };
    for (name, arity) in [("e", 2), ("f", 2), ("d", 2), ("v", 3), ("w", 3), ("s", 1)] {
        sample.declare(name, &[Number; 3][..arity]);
        let count = [3, nodes + 1, 2 * nodes][arity - 1];
        sample.facts_in_file(name, &table(arity, count, "dw".contains(name)));
    }
    for part in parts {
        let rules = part.strip_suffix(".input r");
        sample.line(rules.unwrap_or(part));
        if rules.is_some() {
            sample.facts_in_file("r", &table(2, 2, false));
        }
    }
    sample.line(".decl top(a: number, b: number)\n.output top");
    sample
}

/// A program for any of the laws.
pub fn any(rng: &mut Rng) -> Sample {
    let (_, parts) = rng.pick(&AIMS);
    program(rng, parts)
}

/// The same without choices, which a cluster refuses.
#[cfg(feature = "cluster")]
pub fn without_choices(rng: &mut Rng) -> Sample {
    let (_, parts) = rng.pick(&AIMS[..AIMS.len() - 2]);
    program(rng, parts)
}

/// The same with plain rules alone.
pub fn plain(rng: &mut Rng) -> Sample {
    let (_, parts) = AIMS[rng.pick(&[0, 1, 3, 5, 6])];
    program(rng, parts)
}

#[test]
fn each_law_and_its_near_misses() {
    for (law, parts) in AIMS {
        let (mut programs, mut applied) = (0, 0);
        for seed in seeds().unwrap_or(0..24) {
            let (sample, trial) = draw(seed, |rng| program(rng, parts));
            // Joins without the laws and with them, and then whatever is cheapest.
            let settings = Vec::from_iter(Setting::all(seed));
            for setting in [0, 1, 11].map(|turn| settings[turn]) {
                if let Err(fault) = trial.run(setting) {
                    let (sample, fault) = shrink::shrink(sample, setting, fault);
                    panic!("{law}: seed {seed} fails with {setting}: {}\n{sample}", fault.message);
                }
            }
            let [off, on] = [0, 1].map(|turn| trial.analysis(settings[turn]));
            assert!(!off.contains("\nlaw "), "{off}");
            let is_named =
                on.contains(&format!(" {law} for ")) || on.contains(&format!("\n{law} "));
            (programs, applied) = (programs + 1, applied + u32::from(is_named));
        }
        println!("{law}: {applied} of {programs}");
        assert!(programs < 24 || (programs / 6..programs).contains(&applied), "{law}: {applied}");
    }
}

#[test]
fn in_a_database() {
    let mut rows_seen = 0;
    for seed in seeds().unwrap_or(0..26) {
        let mut rng = Rng::with_seed(seed);
        let sample = program(&mut rng, AIMS[seed as usize % AIMS.len()].1);
        let setting = Setting::all(seed).nth([1, 11][seed as usize % 2]).unwrap();
        println!("seed {seed} {setting}\n{sample}");
        rows_seen += database::trial(&sample, setting, &mut rng).unwrap();
    }
    assert!(rows_seen > 100);
}

#[test]
fn searches_with_guards_and_computed_neighbours() {
    let parts = [
        ".decl r(a: number, n: number) r(x, y) :- f(x, y).",
        "r(x, n) <= r(x, m) :- m < n.|r(x, n) <= r(x, m) :- m >= n.",
        "r(y, n) :- r(x, n), e(x, y), n < y.|r(y, n) :- r(x, n), v(x, y, k), k + 2 <= n.\
         |r(y, n) :- r(x, n), e(x, y), n != y.|r(x + 1, n) :- r(x, n), e(x + 1, _).\
         |r(y, n) :- r(x, n), e(y, _), y = 5 - x.|r(x * 2, n) :- r(x, n), e(x * 2, _).",
        "top(x, n) :- r(x, n).",
    ];
    let tally = super::compare(0..24, |rng| program(rng, &parts), false);
    tally.require("searches", tally.matrix, tally.programs / 4);
}
