//! Tests of `datalog!`.

mod cases;
mod components;
mod everyday;
mod language;
mod large;
mod lattices;
mod model;
mod orders;
mod rust;
mod updates;
mod values;
mod weights;

fn sorted<R: Ord>(rows: impl IntoIterator<Item = R>) -> Vec<R> {
    let mut rows = Vec::from_iter(rows);
    rows.sort();
    rows
}

/// `TRYBUILD=overwrite` refreshes the expected messages.
#[test]
fn mistakes_are_shown_at_their_tokens() {
    trybuild::TestCases::new().compile_fail("mistakes/*.rs");
}
