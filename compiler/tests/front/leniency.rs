//! Programs that look wrong, and that Soufflé accepts.

use crate::{accept, messages};

#[test]
fn a_variable_is_narrowed_by_more_than_atoms() {
    let start = ".type Low <: number .type Pair = [low: Low, n: number] .functor f(Low): Low
        .decl wide(x: number) .decl low, other(x: Low) .decl pair(p: Pair)
        .decl small(x: Low) inline small(x) :- x < 3.";
    let program = |condition: &str| format!("{start} low(x) :- wide(x), {condition}.");
    for condition in [
        "!pair([x, 1])",
        "pair(p), p != [x, 1]",
        "1 + @f(x) > 2",
        "x = @f(1)",
        "small(x)",
        "x = min as(y, Low) : { wide(y) }",
        "low(y), [x, 1] = [y, 1]",
    ] {
        accept(&program(condition), None);
    }
    for condition in ["!other(x)", "pair([_, x])", "low(y), x = y + 1", "wide(y), small(y)"] {
        let refusal = "`x` has type `number`, which is not a subtype of `Low`";
        assert_eq!(messages(&program(condition)), [refusal], "{condition}");
    }
}

#[test]
fn odd_declarations_are_accepted() {
    for text in [
        ".decl r(t: symbol) r(cat()).",
        ".comp A {} .comp B {} .comp C : A : B {} .comp D, A {} .init c = C",
        ".type Span = Between { n: number, n: number } .decl r(s: Span) r($Between(1, 2)).",
        ".decl r(t: Text) .type Text r(\"a\").",
        ".decl r(n: number) .limitsize r(n=1, why=memory) .output r(compress=yes, filenme=x)",
    ] {
        accept(text, None);
    }
}
