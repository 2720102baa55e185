//! A field-sensitive points-to analysis, with the rules in Rust and over Rust's own types.
//!
//! `cargo run --example points_to`

/// A variable of the program under analysis.
type Variable = char;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Statement {
    /// `to = new Object`
    New { to: Variable },
    /// `to = from`
    Copy { to: Variable, from: Variable },
    /// `to = base.field`
    Load { to: Variable, base: Variable, field: &'static str },
    /// `base.field = from`
    Store { base: Variable, field: &'static str, from: Variable },
}

use Statement::{Copy, Load, New, Store};

fixplan::datalog! {
    /// Andersen's analysis. An object is named by the line that makes it.
    struct Analysis;

    .decl statement(line: usize, statement: Statement)
    .input statement
    .decl copy(to: Variable, from: Variable)
    .decl load(to: Variable, base: Variable, field: &'static str)
    .decl store(base: Variable, field: &'static str, from: Variable)
    .decl field_holds(object: usize, field: &'static str, held: usize)
    /// The objects that each variable may refer to.
    .decl points_to(variable: Variable, object: usize)
    .output points_to
    /// The other variables that may refer to an object that this one does.
    .query aliases(a) = points_to(a, _object), points_to(b, _object), a != b

    points_to(to, line) :- statement(line, ?New { to }).
    copy(to, from) :- statement(_, ?Copy { to, from }).
    load(to, base, field) :- statement(_, ?Load { to, base, field }).
    store(base, field, from) :- statement(_, ?Store { base, field, from }).

    points_to(to, o) :- copy(to, from), points_to(from, o).
    points_to(to, o) :- load(to, base, f), points_to(base, b), field_holds(b, f, o).
    field_holds(b, f, o) :- store(base, f, from), points_to(base, b), points_to(from, o).
}

fn main() -> Result<(), fixplan::Error> {
    let program = [
        New { to: 'a' },
        New { to: 'b' },
        Copy { to: 'c', from: 'a' },
        Store { base: 'c', field: "next", from: 'b' },
        Load { to: 'd', base: 'a', field: "next" },
        Load { to: 'e', base: 'a', field: "previous" },
    ];
    let mut analysis = Analysis::default();
    analysis.statement.extend((1..).zip(program));

    let mut points_to = analysis.run()?.points_to.to_vec();
    points_to.sort_unstable();
    for (variable, line) in points_to {
        println!("{variable} may point to the object from line {line}");
    }
    println!("the aliases of d are {:?}", analysis.aliases('d')?);
    Ok(())
}
