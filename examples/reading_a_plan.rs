//! How the plan follows the goal and what is known: `cargo run --example reading_a_plan`.

use fixplan::{Database, Error};

fn main() -> Result<(), Error> {
    let mut db = Database::new();
    db.load("above(x, y) :- parent(x, y). above(x, z) :- parent(x, y), above(y, z).")?;
    db.insert("parent", (2..5000).map(|node| (node, node / 2)))?;

    println!("One node's ancestors. Demand keeps the work to the rows that start at 4321.\n");
    println!("{}", db.explain("above(4321, y)")?);

    println!("All pairs. Nothing is bound, so the whole relation is derived.\n");
    println!("{}", db.explain("above(x, y)")?);

    let pairs = db.query("above(x, y)")?.len();
    println!("The first goal again. Its {pairs} pairs are kept, so `above` is now an input.\n");
    println!("{}", db.explain("above(4321, y)")?);
    Ok(())
}
