//! Tables 1 to 3 of Sato's "A linear algebraic approach to Datalog evaluation" (2017), with a column
//! for each strategy: `cargo bench --bench sato [-- NETWORKS]`.
//!
//! Table 1 needs the paper's five networks from konect.cc, each as `NETWORKS/NAME/edge.facts`.
//! Times are seconds for loading and evaluating. It fails if `auto` takes more than 1.5 times the
//! best forced strategy plus 5 ms, or if a count of rows differs.

use std::fmt::Write;
use std::path::Path;
use std::time::Instant;

use fastrand::Rng;
use fixplan::{Options, Program, Strategy};
use tempfile::TempDir;

const CLOSURE: &str = "
    .decl edge, r2(x: number, y: number)
    .input edge
    .printsize r2
    r2(x, z) :- edge(x, z).
    r2(x, z) :- edge(x, y), r2(y, z).";
const GENERATION: &str = "
    .decl edge, diag, r2(x: number, y: number)
    .input edge, diag
    .printsize r2
    r2(x, w) :- diag(x, w).
    r2(x, w) :- edge(x, y), r2(y, z), edge(w, z).";

/// Each network, the size of its closure, and the paper's times for Iteration and Matrix.
const TABLE_1: [(&str, u64, &str); 5] = [
    ("moreno_blogs", 982_061, "0.7 | 0.1"),
    ("reactome", 4_744_333, "106.0 | 11.3"),
    ("dblp-cite", 7_583_575, "1,238.1 | 86.4"),
    ("subelj_cora", 93_584_386, "17,893.7 | 497.2"),
    ("ego-twitter", 353_882, "5,481.9 | 654.9"),
];
/// Each edge probability, and the paper's times for Matrix and for its fastest symbolic system.
const TABLE_2: [(f64, &str); 5] = [
    (0.0001, "0.096 | 0.000"),
    (0.001, "0.094 | 0.003"),
    (0.01, "0.117 | 1.746"),
    (0.1, "0.105 | 16.296"),
    (1.0, "0.100 | 137.903"),
];
const TABLE_3: [(f64, &str); 4] = [
    (0.0001, "8.475 | 0.001"),
    (0.001, "8.545 | 0.068"),
    (0.01, "10.160 | 139.879"),
    (0.1, "10.546 | over 3,600"),
];
const NODES: u32 = 1000;
const STRATEGIES: [Strategy; 4] =
    [Strategy::Join, Strategy::Matrix, Strategy::Solve, Strategy::Auto];
/// A time is the least of so many runs, or of fewer if they take this many seconds.
const RUNS: usize = 7;
const ENOUGH: f64 = 0.5;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

fn main() -> Outcome<()> {
    let mut misses = Vec::new();
    if let Some(networks) = std::env::args().skip(1).find(|word| word != "--bench") {
        heading("Table 1: closure", "Network", "Iteration | Paper: Matrix");
        for (name, size, paper) in TABLE_1 {
            let facts = Path::new(&networks).join(name);
            if row(name, paper, CLOSURE, &facts, &mut misses)? != size {
                return Err(format!("{name}: the paper has {size} rows").into());
            }
        }
    }
    for (title, rules, table) in [
        ("Table 2: closure", CLOSURE, &TABLE_2[..]),
        ("Table 3: same generation", GENERATION, &TABLE_3),
    ] {
        heading(title, "Edge probability", "Matrix | Paper: best symbolic");
        for &(probability, paper) in table {
            let facts = random_graph(probability)?;
            row(&probability.to_string(), paper, rules, facts.path(), &mut misses)?;
        }
    }
    if misses.is_empty() { Ok(()) } else { Err(format!("auto is too slow on {misses:?}").into()) }
}

fn heading(title: &str, first: &str, paper: &str) {
    println!(
        "\n{title}\n\n| {first} | Rows | Paper: {paper} | `join` | `matrix` | `solve` | `auto` |"
    );
    println!("| --- |{}", " ---: |".repeat(7));
}

/// Prints one line of a table, and returns the rows that all strategies derived.
fn row(
    name: &str,
    paper: &str,
    rules: &str,
    facts: &Path,
    misses: &mut Vec<String>,
) -> Outcome<u64> {
    let program = Program::parse("sato.dl", rules, None)?;
    let (sizes, times): (Vec<u64>, Vec<f64>) = (STRATEGIES.into_iter())
        .map(|strategy| measure(&program, strategy, facts))
        .collect::<Outcome<_>>()?;
    if sizes.iter().any(|&size| size != sizes[0]) {
        return Err(format!("{name}: the strategies derive {sizes:?} rows").into());
    }
    let cells: Vec<String> = times.iter().map(|time| format!("{time:.4}")).collect();
    println!("| {name} | {} | {paper} | {} |", sizes[0], cells.join(" | "));
    if times[3] > 1.5 * times[..3].iter().copied().fold(f64::MAX, f64::min) + 0.005 {
        misses.push(name.to_owned());
    }
    Ok(sizes[0])
}

fn measure(program: &Program, strategy: Strategy, facts: &Path) -> Outcome<(u64, f64)> {
    let mut options = Options::default();
    (options.strategy, options.facts) = (strategy, Some(facts.into()));
    let (started, mut best, mut size) = (Instant::now(), f64::MAX, 0);
    for _ in (0..RUNS).take_while(|_| started.elapsed().as_secs_f64() < ENOUGH) {
        let clock = Instant::now();
        let model = program.run(&options)?;
        best = best.min(clock.elapsed().as_secs_f64());
        size = model.relations().map(|relation| relation.len()).sum();
        let is_other = |(_, ran): (Vec<&str>, Strategy)| ran != strategy;
        if strategy != Strategy::Auto && model.strategies().any(is_other) {
            return Err(format!("{strategy} declined {}", facts.display()).into());
        }
    }
    Ok((size, best))
}

fn random_graph(probability: f64) -> Outcome<TempDir> {
    let (mut rng, folder) = (Rng::with_seed(1), tempfile::tempdir()?);
    let (mut edges, mut diagonal): (String, String) = Default::default();
    for from in 0..NODES {
        writeln!(diagonal, "{from}\t{from}")?;
        for to in (0..NODES).filter(|_| rng.f64() < probability) {
            writeln!(edges, "{from}\t{to}")?;
        }
    }
    std::fs::write(folder.path().join("edge.facts"), edges)?;
    std::fs::write(folder.path().join("diag.facts"), diagonal)?;
    Ok(folder)
}
