//! Fits the prices of the matrix kernels: `cargo bench --bench matrix_prices`.
//!
//! It runs every kernel on one thread over a range of rules and random graphs, and finds the prices
//! that bring the planner's predictions closest to those times. The table that it prints last goes
//! into `compiler/src/prices/kernels.rs`.

mod fit;

use std::time::Instant;

use fastrand::Rng;
use fixplan_compiler::check::check_sources;
use fixplan_compiler::cost::{ColumnStatistics, RelationStatistics, Statistics};
use fixplan_compiler::plan::Domains;
use fixplan_compiler::plan::matrix::{Equations, Item, Method};
use fixplan_compiler::source::Sources;
use fixplan_runtime::matrix;
use fixplan_runtime::store::{Profile, Relation};

use self::fit::Sample;

/// The unknown, the edges, a few first rows, and the same as ternary relations.
const DECLARATIONS: &str =
    ".decl p, e, s(x: number, y: number) .decl r, t(x: number, y: number, c: number)";

/// A name, rules, and the nodes and average degrees of the graphs to run them on.
type Family = (&'static str, &'static str, &'static [u32], &'static [f64]);

const FAMILIES: [Family; 8] = [
    (
        "closure",
        "p(x, y) :- e(x, y). p(x, z) :- e(x, y), p(y, z).",
        &[30, 500, 2000],
        &[0.5, 2.0, 30.0],
    ),
    ("forest", "p(x, y) :- e(x, y). p(x, z) :- e(x, y), p(y, z).", &[20_000, 100_000], &[0.3, 0.8]),
    ("few rows", "p(x, y) :- s(x, y). p(x, z) :- p(x, y), e(y, z).", &[2000, 20_000], &[0.5, 8.0]),
    ("product", "p(x, z) :- e(x, y), e(y, z).", &[30, 1000, 4000], &[1.0, 10.0, 100.0]),
    (
        "generation",
        "p(x, x) :- e(x, _). p(x, w) :- e(x, y), p(y, z), e(w, z).",
        &[30, 400, 1200],
        &[0.5, 3.0, 20.0],
    ),
    ("transposed", "p(x, y) :- e(x, y). p(x, z) :- e(x, y), p(z, y).", &[300, 1000], &[0.7, 5.0]),
    (
        "brackets",
        "p(x, y) :- e(x, y). p(x, w) :- e(y, x), p(y, z), p(z, w).",
        &[200, 1000],
        &[0.3, 3.0],
    ),
    ("slices", "r(x, z, c) :- r(x, y, c), t(y, z, c).", &[2000, 30_000], &[0.5, 2.0]),
];
/// The nodes in each slice of the ternary relations.
const SLICE: u32 = 100;
/// A method that is predicted to take more nanoseconds is not run.
const LONGEST: f64 = 1e9;

fn main() {
    let mut samples = Vec::new();
    for (family, rules, sizes, degrees) in FAMILIES {
        let equations = recognise(rules);
        for (&nodes, &degree) in sizes.iter().flat_map(|n| degrees.iter().map(move |d| (n, d))) {
            let facts = || facts(nodes, degree, equations.is_sliced());
            let methods = equations.methods(&statistics(&facts(), nodes));
            for method in methods.iter().filter(|it| it.time.estimate() < LONGEST && it.bytes < 4e9)
            {
                let name = format!(
                    "{family}, {nodes} nodes of degree {degree}: {}",
                    method.offer().kernel
                );
                samples.push(Sample {
                    name,
                    amounts: method.work.amounts.into(),
                    time: time(method, facts),
                });
            }
        }
    }
    let present: Vec<f64> = Item::PRICES.iter().map(|&(_, price)| price).collect();
    let fitted = fit::prices(&samples, &present);
    println!("{:>10} {:>10}", "measured", "predicted");
    for sample in &samples {
        println!(
            "{:8.3}ms {:8.3}ms  {}",
            sample.time / 1e6,
            sample.predicted(&fitted) / 1e6,
            sample.name
        );
    }
    println!("\npresent prices: {}", fit::summary(&samples, &present));
    println!("fitted prices:  {}\n", fit::summary(&samples, &fitted));
    for ((item, _), price) in Item::PRICES.iter().zip(fitted) {
        let rounded: f64 = format!("{price:.1e}").parse().expect("a number");
        println!("(Self::{item:?}, {rounded:?}),");
    }
}

fn recognise(rules: &str) -> Equations {
    let mut sources = Sources::default();
    let file = sources.add("prices.dl", format!("{DECLARATIONS} {rules}"));
    let program = check_sources(&sources, file, None).expect("valid rules").program;
    let all: Vec<usize> = (0..program.rules.len()).collect();
    let mut domains = Domains::by_type();
    domains.extend_schema(&program);
    Equations::recognise(&program, &[program.rules[0].head.relation], &all, &domains)
        .expect("chains")
}

/// The relations of [`DECLARATIONS`].
fn facts(nodes: u32, degree: f64, sliced: bool) -> Vec<Relation> {
    let (mut rng, count) = (Rng::with_seed(1), (f64::from(nodes) * degree) as usize);
    let mut random = |count: usize, ends: &[u32]| -> Vec<Vec<u32>> {
        ends.iter().map(|&end| (0..count).map(|_| rng.u32(..end)).collect()).collect()
    };
    let wide = random(if sliced { count } else { 0 }, &[SLICE, SLICE, nodes / SLICE]);
    [random(0, &[0, 0]), random(count, &[nodes; 2]), random(8, &[2, nodes]), wide.clone(), wide]
        .iter()
        .map(|columns| Relation::from_columns(columns, 1))
        .collect()
}

fn statistics(relations: &[Relation], nodes: u32) -> Statistics {
    let column = |Profile { distinct, most, skew }: Profile| ColumnStatistics {
        distinct: distinct as f64,
        most: most as f64,
        domain: nodes.into(),
        skew,
    };
    let describe = |relation: &Relation| RelationStatistics {
        size: relation.len() as f64,
        columns: relation.profile().into_iter().map(column).collect(),
        ..RelationStatistics::default()
    };
    Statistics { relations: relations.iter().map(describe).collect() }
}

/// The least nanoseconds of a few runs.
fn time(method: &Method, facts: impl Fn() -> Vec<Relation>) -> f64 {
    let (started, mut best) = (Instant::now(), f64::MAX);
    for _ in (0..5).take_while(|_| started.elapsed().as_millis() < 60) {
        let mut relations = facts();
        let clock = Instant::now();
        matrix::solve(&method.system, &mut relations, &false.into()).expect("nothing halts it");
        best = best.min(clock.elapsed().as_nanos() as f64);
    }
    best
}
