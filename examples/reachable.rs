//! Asks a program one question through the library: `cargo run --example reachable`.

use fixplan::{Error, Options, Program};

const FLIGHTS: &str = r#"
    .decl flight(from: symbol, to: symbol)
    flight("Oslo", "Paris"). flight("Paris", "Lima"). flight("Lima", "Cusco").
    flight("Tokyo", "Oslo").

    .decl route(from: symbol, to: symbol)
    route(a, b) :- flight(a, b).
    route(a, c) :- flight(a, b), route(b, c).
"#;

fn main() -> Result<(), Error> {
    let program = Program::parse("flights.dl", FLIGHTS, Some(r#"route("Oslo", city)"#))?;
    let options = Options::default();

    let model = program.run(&options)?;
    for answers in model.relations() {
        for row in answers.rows() {
            println!("From Oslo you can reach {}.", row[0]);
        }
    }

    println!("\n{}", program.explain(&options)?);
    Ok(())
}
