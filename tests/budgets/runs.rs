//! Whole programs and the macro, under every way of evaluating them.

use std::time::Duration;

use fixplan::{ErrorKind, GroundKernel, GroundProgram, Options, PevalMethod, Program, Strategy};

use crate::{DOUBLING, LIMIT, limited, stops_in_time, turn};

/// Chains that interleave, so that each id of a row takes a word of its own.
fn chain(length: usize) -> String {
    format!("e(x, x + 32) :- x = range(0, {length}).\n")
}

/// The rule that grows is the last line of each.
fn too_large() -> Vec<(Strategy, String)> {
    let closure = "p(x, y) :- e(x, y).\np(x, z) :- e(x, y), p(y, z).";
    let numbers = "a(x) :- x = range(0, 20000).\n";
    let distances = "d(x, y, min(1)) :- e(x, y).\nd(x, z, min(w + 1)) :- d(x, y, w), e(y, z).";
    vec![
        (Strategy::Join, DOUBLING.into()),
        (Strategy::TopDown, DOUBLING.into()),
        (Strategy::Join, "n(x * 7919 * 7919) :- x = range(0, 9000000000).".into()),
        (Strategy::Join, format!("{numbers}c(x, y) :- a(x), a(y).")),
        (Strategy::Join, format!("{numbers}c(x, y, z, w) :- a(x), a(y), a(z), a(w).")),
        (Strategy::Auto, format!("{numbers}c(x, y) :- a(x), a(y), x != y.")),
        (Strategy::TopDown, format!("{numbers}c(x, y) :- a(x), a(y).")),
        (Strategy::Join, "s(\"ab\").\ns(cat(x, x, x, x, x, x, x, x, x)) :- s(x).".into()),
        (Strategy::Join, "s(to_string(x)) :- x = range(0, 9000000000).".into()),
        (
            Strategy::Join,
            ".type T = [l: T, r: T] .decl t(x: T) .output t t(nil).\nt([x, y]) :- t(x), t(y)."
                .into(),
        ),
        (Strategy::Join, chain(10_000) + closure),
        (Strategy::Matrix, chain(10_000) + closure),
        (Strategy::Solve, chain(10_000) + closure),
        (Strategy::Matrix, chain(10_000) + distances),
        (Strategy::Join, chain(10_000) + distances),
        (Strategy::Auto, format!("{numbers}w(x, y, min(1)) :- a(x), a(y).")),
        (Strategy::Auto, format!("{numbers}w(x, y, sum(1)) :- a(x), a(y).")),
    ]
}

#[test]
fn memory_is_limited_under_every_strategy() {
    let _turn = turn();
    for (strategy, text) in too_large() {
        let (program, mut options) = (Program::parse("p.dl", &text, None).unwrap(), limited());
        options.strategy = strategy;
        let message = stops_in_time(text.lines().last().unwrap(), || program.run(&options));
        // Joins would have got past their first round, and a kernel has none.
        let is_kernel = matches!(strategy, Strategy::Matrix | Strategy::Solve);
        assert!(!(is_kernel && message.contains("in round")), "{message}");
    }
}

#[test]
fn proofs_analyses_and_loading_are_limited_too() {
    let _turn = turn();
    let program = Program::parse("p.dl", DOUBLING, Some("n(x), x < 0")).unwrap();
    stops_in_time("p.dl:2:1", || program.why(&limited()));
    stops_in_time("p.dl:2:1", || program.analyze(&limited()));

    let (folder, mut options) = (tempfile::tempdir().unwrap(), limited());
    options.facts = Some(folder.path().into());
    std::fs::write(folder.path().join("e.facts"), "1\t2\t3\t4\n".repeat(1_000_000)).unwrap();
    for port in ["", "(rfc4180=true, delimiter=\"\\t\")"] {
        let text =
            format!(".decl e(a: number, b: number, c: number, d: number) .input e{port} .output e");
        let program = Program::parse("p.dl", &text, None).unwrap();
        stops_in_time("reading the facts of `e`", || program.run(&options));
        stops_in_time("reading the facts of `e`", || program.explain(&options));
    }
}

#[test]
fn what_fits_is_not_refused() {
    let _turn = turn();
    // Each round's tables are given back, and the rows of a class are stored once.
    let text = ".decl n(x: number) .decl same(x: number, y: number) eqrel .printsize same
        n(x + 2000) :- n(x), x < 8000. n(x) :- x = range(0, 2000). same(0, x) :- n(x).";
    let model = Program::parse("p.dl", text, None).unwrap().run(&limited()).unwrap();
    assert_eq!(model.relation("same").unwrap().len(), 10_000 * 10_000);
}

#[test]
fn time_is_limited_under_every_strategy() {
    let _turn = turn();
    let mut options = Options::default();
    options.timeout = Some(Duration::from_millis(40));
    let idle = (Strategy::Join, "n(x) :- x = range(0, 9000000000000), x * x = -2.".to_owned());
    let slow = too_large().into_iter().filter(|(_, text)| !text.contains("cat("));
    for (strategy, text) in slow.map(|(it, text)| (it, text.replace("000)", "0000)"))).chain([idle])
    {
        options.strategy = strategy;
        let error = Program::parse("p.dl", &text, None).unwrap().run(&options).err().unwrap();
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
        assert!(error.to_string().contains("time limit of 40ms"), "{error}");
    }
}

#[test]
fn ground_kernels_and_unfolding_are_limited() {
    let _turn = turn();
    let text: String = (0..20_000).map(|n| format!("a{n} :- a{}, b{n}. b{n}.\n", n + 1)).collect();
    let mut options = Options::default();
    (options.timeout, options.ground_kernel) =
        (Some(Duration::from_millis(40)), Some(GroundKernel::Products));
    let program = GroundProgram::parse("p.lp", &(text + "a20000.")).unwrap();
    assert!(program.model(&options).unwrap_err().to_string().contains("time limit"));
    for method in [PevalMethod::Iteration, PevalMethod::Jordan, PevalMethod::Square] {
        let error = program.peval_with(method, None, &options).unwrap_err();
        assert!(error.to_string().contains("time limit"), "{error}");
        let error = program.peval_with(method, None, &limited()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
    }
}

#[test]
fn the_macro_is_limited() {
    fixplan::datalog! {
        struct Growing;
        .decl n(x: i64)
        .output n
        .decl text(is: String)
        .query none() = text(x), if x.is_empty().
        n(1).
        n(2 * x + b) :- n(x), b = range(0, 2).
        text("a").
        text(cat(x, y)) :- text(x), (y = "a"; y = "b").
    }
    let _turn = turn();
    let mut growing = Growing::default();
    growing.set_memory_limit(LIMIT);
    stops_in_time("deriving `n`", || growing.run());
    stops_in_time("deriving `text`", || growing.none());
}
