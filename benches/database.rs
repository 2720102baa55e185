//! Two-hop goals on a loaded graph: `cargo bench --bench database [-- EDGE_FILE]`.
//!
//! Without a file, it writes a random graph of a million nodes and five million edges.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use fastrand::Rng;
use fixplan::Database;

const NODES: u32 = 1_000_000;
const EDGES: u32 = 5_000_000;
const GOALS: u32 = 10_000;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

fn main() -> Outcome<()> {
    let (mut rng, folder) = (Rng::with_seed(1), tempfile::tempdir()?);
    let file: PathBuf = match std::env::args().skip(1).find(|word| word != "--bench") {
        Some(file) => file.into(),
        None => write_graph(folder.path(), &mut rng)?,
    };
    let (mut db, clock) = (Database::new(), Instant::now());
    db.insert_file("edge", file)?;
    println!("load      {:.1?}", clock.elapsed());

    // The last constant is in no row, so each goal also brings a new value.
    measure("stranger", |goal| {
        let (from, stranger) = (rng.u32(..NODES), 7 * NODES + goal);
        Ok(db.query(&format!("edge({from}, y), edge(y, z), !edge(z, {stranger})"))?.len())
    })?;
    measure("two hops", |_| {
        Ok(db.query(&format!("edge({}, y), edge(y, z)", rng.u32(..NODES)))?.len())
    })?;
    let mut two_hops = db.prepare("edge(x, y), edge(y, z)", &["x"])?;
    measure("prepared", |_| Ok(two_hops.query(&mut db, rng.u32(..NODES))?.len()))
}

fn write_graph(folder: &Path, rng: &mut Rng) -> Outcome<PathBuf> {
    let path = folder.join("edge.facts");
    let mut out = BufWriter::new(File::create(&path)?);
    for _ in 0..EDGES {
        writeln!(out, "{}\t{}", rng.u32(..NODES), rng.u32(..NODES))?;
    }
    out.flush()?;
    Ok(path)
}

/// Prints the times of many goals, and the resident memory after a tenth of them and after all.
fn measure(name: &str, mut ask: impl FnMut(u32) -> Outcome<usize>) -> Outcome<()> {
    let (mut times, mut answers) = (Vec::with_capacity(GOALS as usize), 0);
    let mut early = String::new();
    for goal in 0..GOALS {
        let clock = Instant::now();
        answers += ask(goal)?;
        times.push(clock.elapsed());
        if goal == GOALS / 10 {
            early = resident_memory();
        }
    }
    let first = times[0];
    times.sort_unstable();
    let (median, slow) = (times[times.len() / 2], times[times.len() * 99 / 100]);
    println!(
        "{name:9} first {first:.1?}, median {median:.1?}, 99% {slow:.1?}; {answers} answers; memory {early} then {}",
        resident_memory()
    );
    Ok(())
}

fn resident_memory() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    line.unwrap_or("unknown").trim().to_owned()
}
