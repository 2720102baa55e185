//! Generated programs of 2,000 rules over 500 relations and few facts, from text to results:
//! `cargo bench --bench many_rules [-- FOLDER]`. With a folder, it writes the programs there instead.

use std::fmt::Write;
use std::path::PathBuf;
use std::time::Instant;

use fastrand::Rng;
use fixplan::{Options, Program};

const RELATIONS: usize = 500;
const RULES: usize = 2_000;
/// The first relations have facts and no rules.
const GIVEN: usize = 20;
const FACTS_EACH: usize = 8;
const VALUES: usize = 10;

/// How the relations depend on each other, and which are asked for.
struct Shape {
    name: &'static str,
    /// A rule may read its head and the others in a group of this size. With 0 there is no cycle.
    cycle: usize,
    /// Every so many relations are results.
    results: usize,
    /// How many of the forms of a body it uses.
    forms: usize,
}

/// The first form copies a relation, and those up to here are products of matrices.
const CHAINS: usize = 4;
const ALL: usize = 10;

const SHAPES: [Shape; 10] = [
    Shape { name: "layers", cycle: 0, results: 1, forms: ALL },
    Shape { name: "layers-one-result", cycle: 0, results: RELATIONS, forms: ALL },
    Shape { name: "self-cycles", cycle: 1, results: 1, forms: ALL },
    Shape { name: "groups", cycle: 10, results: 50, forms: ALL },
    Shape { name: "one-cycle", cycle: RELATIONS, results: RELATIONS, forms: ALL },
    Shape { name: "chain-layers", cycle: 0, results: 1, forms: CHAINS },
    Shape { name: "chain-self-cycles", cycle: 1, results: 1, forms: CHAINS },
    Shape { name: "chain-groups", cycle: 10, results: 50, forms: CHAINS },
    Shape { name: "chain-one-cycle", cycle: RELATIONS, results: 1, forms: CHAINS },
    Shape { name: "ring", cycle: RELATIONS, results: 1, forms: 1 },
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args().skip(1).find(|word| word != "--bench").map(PathBuf::from);
    for shape in &SHAPES {
        let text = generate(shape, &mut Rng::with_seed(1))?;
        if let Some(folder) = &folder {
            std::fs::write(folder.join(format!("{}.dl", shape.name)), &text)?;
            continue;
        }
        let mut runs = Vec::new();
        for _ in 0..3 {
            let clock = Instant::now();
            let model = Program::parse(shape.name, &text, None)?.run(&Options::default())?;
            let rows: u64 = model.relations().map(|of| of.len()).sum();
            runs.push((clock.elapsed(), rows));
        }
        runs.sort();
        println!("{:22} {:>8.1?}  {} rows", shape.name, runs[1].0, runs[1].1);
    }
    Ok(())
}

fn generate(shape: &Shape, rng: &mut Rng) -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    for relation in 0..RELATIONS {
        writeln!(text, ".decl r{relation}(a: number, b: number)")?;
        if (relation + 1) % shape.results == 0 {
            writeln!(text, ".printsize r{relation}")?;
        }
    }
    for fact in 0..GIVEN * FACTS_EACH {
        writeln!(text, "r{}({}, {}).", fact % GIVEN, rng.usize(..VALUES), rng.usize(..VALUES))?;
    }
    for rule in 0..RULES {
        let head = GIVEN + rule % (RELATIONS - GIVEN);
        // Each relation's first rule reads only earlier ones, so that all of them get rows.
        let (start, end) = match shape.cycle {
            _ if shape.forms == 1 && head == GIVEN && rule > 0 => (RELATIONS - 1, RELATIONS),
            _ if shape.forms == 1 => (head - 1, head),
            cycle if cycle == 0 || rule < RELATIONS - GIVEN => (head.saturating_sub(40), head),
            1 => (head - 3, head + 1),
            cycle => ((head / cycle * cycle).saturating_sub(cycle), (head / cycle + 1) * cycle),
        };
        let [a, b, c] = [(); 3].map(|()| rng.usize(start..end));
        let (given, value) = (rng.usize(..GIVEN), rng.usize(..VALUES));
        let body = match rng.usize(..shape.forms) {
            0 if shape.forms == 1 && rule >= RELATIONS => {
                format!("r{a}(x, z), r{given}(z, y), z = {value}")
            }
            0 => format!("r{a}(y, x)"),
            1 | 2 => format!("r{a}(x, z), r{b}(z, y)"),
            3 => format!("r{a}(x, z), r{given}(z, w), r{c}(w, y)"),
            4 => format!("r{given}(x, z), r{a}(z, y), x != y"),
            5 => format!("r{a}(x, y), r{b}(y, _), !r{given}(x, y)"),
            6 => format!("r{a}(x, {value}), r{given}(x, y)"),
            7 => format!("r{a}(x, z), r{given}(x, _), y = (z + {value}) % {VALUES}"),
            8 => format!("r{a}(x, _), y = count : {{ r{given}(x, _) }}"),
            _ => format!("r{given}(x, z), r{a}(z, w), w > 0, y = z / w"),
        };
        writeln!(text, "r{head}(x, y) :- {body}.")?;
    }
    Ok(text)
}
