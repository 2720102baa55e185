//! Ad hoc goals on a graph: `cargo run --example graph_queries [-- 'GOAL' ...]`.

use fixplan::{Database, Error};

const NODES: i64 = 10_000;

const TOUR: [&str; 5] = [
    "edge(27, y), edge(y, z)",
    "n = count : path(27, _)",
    "path(27, 1)",
    "path(27, y), y > 7000",
    "path(12, y), bits = @binary(y)",
];

fn main() -> Result<(), Error> {
    // The Collatz graph: each number leads to its half, or to its triple plus one.
    let next = |x: i64| {
        if x % 2 == 0 { x / 2 } else { 3 * x + 1 }
    };
    let mut db = Database::new();
    db.insert("edge", (2..NODES).map(|x| (x, next(x))))?;
    db.load("path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).")?;
    db.register("binary", |x: i64| format!("{x:b}"))?;

    let mut goals: Vec<String> = std::env::args().skip(1).collect();
    if goals.is_empty() {
        goals = TOUR.map(str::to_owned).into();
    }
    for goal in goals {
        println!("?- {goal}.\n{}", db.query(&goal)?);
    }
    Ok(())
}
