//! Goals, snapshots and saving on a loaded graph: `cargo bench --bench database [-- EDGE_FILE]`.
//!
//! Without a file, it writes a random graph of a million nodes and five million edges.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use fastrand::Rng;
use fixplan::{Database, SharedGoal, Snapshot};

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
    let load = || {
        let mut db = Database::new();
        db.insert_file("edge", &file).map(|()| db)
    };
    let (mut db, saved) = (load()?, folder.path().join("graph.fixplan"));
    let saving = timed(|| db.save(&saved))?;
    let (mut loads, mut opens) = (Vec::new(), Vec::new());
    for _ in 0..5 {
        loads.push(timed(load)?);
        opens.push(timed(|| Database::open(&saved))?);
    }
    println!("load {:.1?}, open {:.1?}, save {saving:.1?}", median(loads), median(opens));

    // The last constant is in no row, so each goal also brings a new value.
    measure("stranger", |goal| {
        let (from, stranger) = (rng.u32(..NODES), 7 * NODES + goal);
        Ok(db.query(&format!("edge({from}, y), edge(y, z), !edge(z, {stranger})"))?.len())
    })?;
    measure("two hops", |_| {
        Ok(db.query(&format!("edge({}, y), edge(y, z)", rng.u32(..NODES)))?.len())
    })?;
    let mut two_hops = db.prepare("edge(x, y), edge(y, z)", &["x"])?;
    measure("prepared", |_| Ok(two_hops.query(&mut db, rng.u32(..NODES))?.len()))?;
    readers(&mut db)?;
    drop((db, two_hops));
    churn()
}

/// The time of some work, without that of dropping its result.
fn timed<T>(work: impl FnOnce() -> Result<T, fixplan::Error>) -> Outcome<Duration> {
    let clock = Instant::now();
    Ok(work().map(|_result| clock.elapsed())?)
}

fn median<T: Ord>(mut items: Vec<T>) -> T {
    items.sort_unstable();
    items.swap_remove(items.len() / 2)
}

fn readers(db: &mut Database) -> Outcome<()> {
    let first = timed(|| db.snapshot())?;
    let (mut writes, mut snapshots, mut snapshot) = (Vec::new(), Vec::new(), db.snapshot()?);
    for node in 0..9 {
        writes.push(timed(|| db.insert("edge", [(node, node)]))?);
        snapshots.push(timed(|| db.snapshot())?);
        snapshot = db.snapshot()?;
    }
    let (later, write) = (median(snapshots), median(writes));
    println!("snapshot  first {first:.1?}, later {later:.1?}; an insertion beside one {write:.1?}");
    let goal = snapshot.prepare("edge(x, y), edge(y, z)", &["x"])?;
    let (mut alone, mut together) = (Vec::new(), Vec::new());
    for _ in 0..7 {
        alone.push(goals_in_half_a_second(&snapshot, &goal, 1));
        together.push(goals_in_half_a_second(&snapshot, &goal, 2));
    }
    let (one, two) = (2 * median(alone), 2 * median(together));
    println!("readers   one {one}/s, two {two}/s: {:.2} times", two as f64 / one as f64);
    Ok(())
}

fn goals_in_half_a_second(snapshot: &Snapshot, goal: &SharedGoal, readers: usize) -> usize {
    let read = || {
        let (mut rng, clock) = (Rng::new(), Instant::now());
        let ask = || goal.query(snapshot, rng.u32(..NODES)).expect("the goal has no budget");
        std::iter::repeat_with(ask).take_while(|_| clock.elapsed().as_millis() < 500).count()
    };
    std::thread::scope(|scope| {
        let threads = Vec::from_iter((0..readers).map(|_| scope.spawn(read)));
        threads.into_iter().map(|thread| thread.join().expect("no reader panics")).sum()
    })
}

/// Ten million fresh symbols come and go, a thousand at a time.
fn churn() -> Outcome<()> {
    let mut db = Database::new();
    db.load("active(user) :- session(user, _).")?;
    let rows = |round: u32| (0..1000).map(move |n| (format!("user-{round}-{n}"), 1000 * round + n));
    print!("churn     memory");
    for round in 1..=10_000 {
        db.update(
            fixplan::Batch::new().insert("session", rows(round)).remove("session", rows(round - 1)),
        )?;
        if [100, 1000, 10_000].contains(&round) {
            print!(" {} after {},", resident_memory(), 1000 * round);
        }
    }
    println!(" {} rows", db.query("active(user)")?.len());
    Ok(())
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
