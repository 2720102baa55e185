//! Huge, deep and damaged programs get an answer, on the small stack of a test thread.

use fixplan_compiler::check::strata;
use fixplan_compiler::limits::{MAX_ARGUMENTS, MAX_ARITY, MAX_ATOMS, MAX_CONDITIONS, MAX_ERRORS};
use fixplan_compiler::syntax::{MAX_AGGREGATE_NESTING, MAX_HEIGHT, MAX_NESTING};

use crate::{accept, check, messages, render};

fn nested(open: &str, core: &str, close: &str, depth: usize) -> String {
    format!("a(1) :- {}{core}{}.", open.repeat(depth), close.repeat(depth))
}

#[test]
fn depth_is_limited() {
    for (open, core, close, message) in [
        ("", "1 = 1", "+1", "operators deep"),
        ("", "1 = 1", "^1", "levels deep"),
        ("(", "b(1)", ")", "levels deep"),
        ("!", "b(1)", "", "levels deep"),
        ("- ", "x = 1", "", "levels deep"),
        ("max(1, ", "1", ")", "levels deep"),
        ("0 = count : { ", "b(1)", "}", "aggregates are nested"),
    ] {
        let errors = messages(&nested(open, core, close, 100_000));
        assert!(errors.len() == 1 && errors[0].contains(message), "{open}{close}: {errors:?}");
    }
}

#[test]
fn the_deepest_programs_allowed_fit_the_stack() {
    let chain = format!("1 = 1{}", "+1".repeat(MAX_HEIGHT));
    assert_eq!(accept(&nested("(", &chain, ")", MAX_NESTING - 2), None).rules.len(), 1);
    let calls =
        format!("a({}1{}).", "max(1, ".repeat(MAX_NESTING - 1), ")".repeat(MAX_NESTING - 1));
    assert_eq!(accept(&calls, None).rules.len(), 1);
    let aggregates = nested("0 = min x : { b(x), ", "b(x)", "}", MAX_AGGREGATE_NESTING);
    assert_eq!(accept(&aggregates, None).rules.len(), 1);
}

#[test]
fn length_and_arity_are_limited() {
    type Program<'a> = &'a dyn Fn(usize) -> String;
    let list = |count: usize, item: &dyn Fn(usize) -> String| {
        (0..count).map(item).collect::<Vec<_>>().join(", ")
    };
    let atoms = |n| format!("a(x0) :- {}.", list(n, &|at| format!("e(x{at}, x{})", at + 1)));
    let inner = |n| format!("a(count : {{ {} }}).", list(n, &|at| format!("e(x{at}, x0)")));
    let ground = |n| format!("a(1) :- {}.", list(n, &|at| format!("e({at})")));
    let tests = |n| format!("?- b(x), {}.", list(n - 1, &|at| format!("x != {at}")));
    let fact = |n| format!("a({}).", list(n, &|at| at.to_string()));
    let record = |n| format!(".type R = [{}]", list(n, &|at| format!("f{at}: number")));
    let declared = |n| format!(".decl a({})", list(n, &|at| format!("c{at}: number")));
    let wide = |n: usize| {
        let atom = format!("w({})", list(100, &|at| format!("x{at}")));
        format!("a() :- {}, {}.", list(n / 100, &|_| atom.clone()), ["b()", "b(x0)"][n % 100])
    };
    let cases: [(Program, usize, &str); 8] = [
        (&atoms, MAX_ATOMS, "more than 250 atoms"),
        (&inner, MAX_ATOMS, "more than 250 atoms"),
        (&ground, MAX_CONDITIONS, "more than 2000 conditions"),
        (&tests, MAX_CONDITIONS, "more than 2000 conditions"),
        (&fact, MAX_ARITY, "has 1001 arguments"),
        (&record, MAX_ARITY, "has 1001 columns"),
        (&declared, MAX_ARITY, "has 1001 columns"),
        (&wide, MAX_ARGUMENTS, "more than 5000 arguments"),
    ];
    for (program, most, message) in cases {
        accept(&program(most), None);
        let errors = messages(&program(most + 1));
        assert!(errors.len() == 1 && errors[0].contains(message), "{message}: {errors:?}");
    }
}

#[test]
fn parsing_ends_after_many_errors() {
    assert_eq!(messages(&"a(. ".repeat(10_000)).len(), MAX_ERRORS + 1);
}

#[test]
fn the_size_of_a_program_is_not_limited() {
    assert_eq!(accept(&format!("a(max({}1)).", "1, ".repeat(50_000)), None).rules.len(), 1);
    let facts: String = (0..50_000).map(|n| format!("e({n}, \"v{n}\").")).collect();
    assert_eq!(accept(&facts, None).relations[0].facts.len(), 50_000);
    let types: String = (0..20_000).map(|n| format!(".type T{n} <: T{}\n", n + 1)).collect();
    let text = format!("{types} .type T20000 <: float .decl a(x: T0) a(1).");
    assert_eq!(accept(&text, None).relations[0].facts.len(), 1);
}

#[test]
fn alternatives_are_limited() {
    let rule = |factors| format!("a(x) :- {} b(x).", "(c(x); d(x, x)), ".repeat(factors));
    assert_eq!(accept(&rule(5), None).rules.len(), 32);
    assert_eq!(accept(&rule(200), None).rules.len(), 400);
    // A sum counts its alternatives apart.
    let sum = |factors| rule(factors).replace("a(x)", "a(sum(x))");
    assert_eq!(messages(&sum(200)), ["this body has more than 10000 alternatives"]);
    assert!(messages(&sum(13))[0].contains("more than 250000 conditions and terms"));
    let heads = format!("{}a(x) :- {}b(x).", "a(x), ".repeat(2000), "x > 1, ".repeat(100));
    assert!(messages(&heads)[0].contains("more than 250000 conditions and terms"));
}

const RULES: &str = r#"e(1, 2). s("é\n", -1.5). /* c */ .input e(delimiter=",") .output p, q()
p(x, y + 1), q(x) :- e(x, y), !(x < 2; e(y, _)), z = range(0, as(y, number)). // d
q(w) :- n = count : { e(x, _), x > min y : e(y, w) }, m = max (k) : { e(k, j) }, j < max(m, n).
?- s(t, f), strlen(t) < to_number(f ^ 2).
"#;

const DECLARATIONS: &str = ".type N <: number .type M = N | number
.decl e, p(x: M, y: number) btree .decl q(x: M) .decl s(t: symbol, f: float)\n";

#[test]
fn damaged_programs_are_accepted_or_explained() {
    let pieces: Vec<&str> =
        RULES.split(' ').chain(["\"", "\u{feff}", "\r\n", "#", "_", "/*", "."]).collect();
    let mut state = 1_u64;
    let mut random = |below: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % below
    };
    let wholes = [RULES.to_owned(), format!("{DECLARATIONS}{RULES}")];
    assert!(wholes.iter().all(|whole| accept(whole, None).rules.len() > 3));
    for round in 0..4000 {
        let mut letters: Vec<char> = wholes[round % 2].chars().collect();
        for _ in 0..=random(3) {
            let start = random(letters.len());
            let end = (start + random(6)).min(letters.len());
            letters.splice(start..end, ["", pieces[random(pieces.len())]][random(2)].chars());
        }
        let text: String = letters.into_iter().collect();
        match check(&text, Some(pieces[random(pieces.len())]).filter(|_| round % 5 == 0)) {
            (_, Ok(checked)) => assert!(strata(&checked.program).is_ok(), "{text}"),
            (sources, Err(errors)) => {
                assert!(errors.iter().all(|error| error.help.is_some()), "{text}");
                assert!(errors.is_sorted_by_key(|error| error.span), "{text}");
                assert!(render(&sources, &errors).contains("-->"), "{text}");
            }
        }
    }
}
