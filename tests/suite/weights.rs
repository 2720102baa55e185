//! Weights, subsumption, equivalences and choices: accuracy, messages, plans and proofs.

use std::fmt::Write;

use fastrand::Rng;
use fixplan::{Database, Model, Options, Program, Strategy, Value, Why};

const STRATEGIES: [Strategy; 4] =
    [Strategy::Auto, Strategy::Join, Strategy::Matrix, Strategy::Solve];

const LINEAR: &str = "
    .decl a(from: number, to: number, factor: float)
    .decl b, x(at: number, value: float)
    .output x
    x(i, sum(v)) :- b(i, v).
    x(j, sum(v * f)) :- x(i, v), a(i, j, f).
";

fn options(strategy: Strategy) -> Options {
    let mut options = Options::default();
    options.strategy = strategy;
    options
}

fn run(text: &str, strategy: Strategy) -> Result<Model, String> {
    let program = Program::parse("test.dl", text, None).map_err(|error| error.to_string())?;
    program.run(&options(strategy)).map_err(|error| error.to_string())
}

fn strategy_of(model: &Model, relation: &str) -> Strategy {
    model.strategies().find(|(stratum, _)| stratum.contains(&relation)).unwrap().1
}

fn linear(a: &[(usize, usize, f64)], b: &[(usize, f64)]) -> String {
    let mut text = LINEAR.to_owned();
    a.iter().for_each(|(i, j, f)| writeln!(text, "a({i}, {j}, {f:?}).").unwrap());
    b.iter().for_each(|(i, v)| writeln!(text, "b({i}, {v:?}).").unwrap());
    text
}

/// The last column of `x` is within a relative 1e-9 of `expected` under every strategy.
fn assert_limit(text: &str, expected: &[f64], is_linear: bool) {
    for strategy in STRATEGIES {
        let model = run(text, strategy).unwrap();
        let rows = model.relation("x").unwrap().rows();
        assert_eq!(rows.len(), expected.len());
        for (row, expected) in rows.iter().zip(expected) {
            let Some(&Value::Float(value)) = row.last() else { panic!("{row:?}") };
            assert!(
                (value - expected).abs() <= 1e-9 * expected.abs(),
                "{strategy}: {row:?} for {expected}"
            );
        }
        let solves = is_linear && matches!(strategy, Strategy::Auto | Strategy::Solve);
        assert_eq!(strategy_of(&model, "x"), if solves { Strategy::Solve } else { Strategy::Join });
    }
}

fn assert_diverges(text: &str, rule: &str) {
    assert_fails(text, rule, "has no finite limit");
}

fn assert_unsettled(text: &str, rule: &str) {
    assert_fails(text, rule, "did not settle");
}

fn assert_fails(text: &str, rule: &str, words: &str) {
    for strategy in STRATEGIES {
        let error = run(text, strategy).map(drop).unwrap_err();
        assert!(error.contains(words) && error.contains(rule), "{strategy}: {error}");
    }
}

/// A ring with random chords, in which each node passes on `gain` of its value.
fn mixing(rng: &mut Rng, nodes: usize, gain: f64) -> Vec<(usize, usize, f64)> {
    let mut targets =
        |i| [(i, (i + 1) % nodes, gain * 0.625), (i, rng.usize(..nodes), gain * 0.375)];
    (0..nodes).flat_map(&mut targets).collect()
}

/// The solution is drawn first, and `b` made to fit it.
#[test]
fn linear_systems_reach_their_limits() {
    let mut rng = Rng::with_seed(1);
    for (nodes, gain) in [(1, 0.5), (7, 0.99), (300, 0.85), (300, 0.999), (40, -0.9)] {
        let a = mixing(&mut rng, nodes, gain);
        let x = Vec::from_iter((0..nodes).map(|_| 1.0 + rng.f64()));
        let mut b = Vec::from_iter(x.iter().copied().enumerate());
        a.iter().for_each(|&(i, j, f)| b[j].1 -= x[i] * f);
        assert_limit(&linear(&a, &b), &x, true);
    }
}

/// A fair gambler with `i` of `n` coins wins with chance `i / n`. Iteration needs `n²` rounds.
#[test]
fn a_long_fair_game_is_exact() {
    let n = 1500;
    let a = Vec::from_iter((1..n).flat_map(|i| [(i + 1, i, 0.5), (i - 1, i, 0.5)]));
    let expected = Vec::from_iter((1..=n).map(|i| i as f64 / n as f64));
    assert_limit(&linear(&a, &[(n, 1.0)]), &expected, true);
}

#[test]
fn tiny_values_keep_their_relative_accuracy() {
    let a = Vec::from_iter((0..100).map(|i| (i, (i + 1) % 100, 0.01)));
    let expected = Vec::from_iter((0..100).map(|i| 0.01f64.powi(i)));
    assert_limit(&linear(&a, &[(0, 1.0)]), &expected, true);
}

#[test]
fn other_recursions_reach_their_limits() {
    let start = ".decl x, half(v: float) .output x x(sum(0.25)).";
    let extinction = 1.0 - 0.5f64.sqrt();
    assert_limit(&format!("{start} x(sum(0.5 * a * b)) :- x(a), x(b)."), &[extinction], false);
    assert_limit(&format!("{start} half(v / 2) :- x(v). x(sum(v)) :- half(v)."), &[0.5], false);
}

#[test]
fn sums_without_a_limit_name_their_rule() {
    let mut rng = Rng::with_seed(2);
    for (nodes, gain) in [(1, 1.0), (5, 1.0), (200, 1.0), (200, 1.001), (3, -1.5), (1, -1.0)] {
        let check = if gain > 0.0 { assert_diverges } else { assert_unsettled };
        check(&linear(&mixing(&mut rng, nodes, gain), &[(0, 1.0)]), "x(j, sum(v * f))");
    }
    // In wrapping integers, -1 would solve most of these.
    for rule in ["x(sum(v)) :- x(v).", "x(sum(2 * v)) :- x(v)."] {
        assert_diverges(&format!("x(sum(1)).\n{rule}"), rule);
    }
    for rule in ["x(sum(2 * a * b)) :- x(a), x(b).", "x(sum(2 * v)) :- x(v), v != 0."] {
        assert_unsettled(&format!("x(sum(1)).\n{rule}"), rule);
    }
    let ring = "x((k + 1) % 100, sum(2 * v)) :- x(k, v), v != 0.";
    assert_unsettled(&format!("x(k, sum(1)) :- k = range(0, 100).\n{ring}"), ring);
}

const FLOATS: &str = ".decl x(k: number, v: float) .output x\n";

#[test]
fn a_large_value_does_not_hide_a_small_one_that_moves() {
    let a = [(1, 2, 1e-20), (2, 2, 1.05), (2, 1, -0.1)];
    assert_unsettled(&linear(&a, &[(1, 1.0)]), "x(j, sum(v * f))");
    for rule in
        ["x(2, sum(1.2 * a)) :- x(2, a), a > 0.", "x(2, sum(1.2 * a)) :- x(2, a), x(1, b), b > 0."]
    {
        assert_unsettled(&format!("{FLOATS} x(1, sum(1.0)). x(2, sum(1e-20)).\n{rule}"), rule);
    }
}

#[test]
fn tested_integers_may_be_large_without_a_cycle() {
    let text = "x(0, sum(1)).
                x(k + 1, sum(a)) :- x(k, a), k < 85, a > 0.
                x(k + 2, sum(a)) :- x(k, a), k < 84, a > 0.";
    let fibonacci = (0..85).fold((0i64, 1i64), |(a, b), _| (b, a + b)).1;
    let model = run(text, Strategy::Auto).unwrap();
    assert_eq!(model.relation("x").unwrap().rows()[85][1], Value::Number(fibonacci));
    let text = "x(k, sum(1)) :- k = range(0, 61). x(k + 1, sum(2 * a)) :- x(k, a), k < 60, a > 0.";
    let model = run(text, Strategy::Auto).unwrap();
    assert_eq!(model.relation("x").unwrap().rows()[60][1], Value::Number((1 << 61) - 1));
}

#[test]
fn slow_cycles_with_negative_factors_are_solved() {
    assert_limit(&linear(&[(0, 0, -0.99999)], &[(0, 1.0)]), &[1.0 / 1.99999], true);
    let mut rng = Rng::with_seed(3);
    for nodes in [2, 60] {
        let b = Vec::from_iter((0..nodes).map(|i| (i, 1.0)));
        let mut a = mixing(&mut rng, nodes, -0.999999);
        a.iter_mut().for_each(|arc| *arc = (arc.1, arc.0, arc.2));
        assert_limit(&linear(&a, &b), &vec![1.0 / 1.999999; nodes], true);
    }
    // This converges, though it would not without its signs.
    let turn = [(0, 0, 0.6), (0, 1, 0.6), (1, 0, -0.6), (1, 1, 0.6)];
    assert_limit(&linear(&turn, &[(0, 1.0)]), &[0.4 / 0.52, 0.6 / 0.52], true);
}

#[test]
fn steps_may_grow_for_long_before_they_shrink() {
    let text = format!("{FLOATS} x(2, sum(1e-6)). x(2, sum(1.005 * a - a * a)) :- x(2, a).");
    assert_limit(&text, &[(0.005 + 29e-6f64.sqrt()) / 2.0], false);
}

#[test]
fn a_cycle_of_factors_is_an_error_only_if_it_grows() {
    let text = |rule: &str, start: f64, there: f64, back: f64| {
        format!(
            "{FLOATS} .decl e(a: number, b: number, w: float)
             e(1, 2, {there:?}). e(2, 1, {back:?}). x(1, {start:?}).\n{rule}"
        )
    };
    let [most, least, divided] = ["max(a * w)", "min(a * w)", "max(a / w)"]
        .map(|weight| format!("x(j, {weight}) :- x(i, a), e(i, j, w)."));
    assert_diverges(&text(&most, 1.0, 1.0001, 1.0), &most);
    assert_diverges(&text(&most, 1.0, 1.000000000001, 1.0), &most);
    assert_diverges(&text(&least, -1.0, 1.0001, 1.0), &least);
    assert_diverges(&text(&divided, 1.0, 0.9999, 1.0), &divided);
    for (rule, start, there, back, limit) in [
        (&most, 1.0, 4.0, 0.2, 1.0),
        (&most, 3.0, 0.1, 10.0, 3.0),
        (&most, 1.0, -1.0, -2.0, 2.0),
        (&most, -1.0, 0.25, 0.25, 0.0),
        (&least, 1.0, 0.25, 0.25, 0.0),
    ] {
        for strategy in STRATEGIES {
            let model = run(&text(rule, start, there, back), strategy).unwrap();
            let Value::Float(value) = model.relation("x").unwrap().rows()[0][1] else { panic!() };
            assert!((value - limit).abs() < 1e-12, "{strategy}: {value} for {limit}");
        }
    }
}

#[test]
fn a_cycle_that_improves_a_weight_names_its_rule() {
    let ring: String = (0..100).map(|i| format!("e({i}, {}, -1).", (i + 1) % 100)).collect();
    for rule in [
        "d(x, z, min(a + w)) :- d(x, y, a), e(y, z, w).",
        "d(x, z, max(a - w)) :- d(x, y, a), e(y, z, w).",
    ] {
        assert_diverges(&format!("{ring} d(0, 0, 0).\n{rule}"), rule);
    }
    let doubling = "d(x, z, min(a + b)) :- d(x, y, a), d(y, z, b).";
    let ring: String = (0..12).map(|i| format!("d({i}, {}, -1).", (i + 1) % 12)).collect();
    assert_diverges(&format!("{ring}\n{doubling}"), doubling);
}

#[test]
fn searches_decline_what_does_not_keep_order() {
    let rules = ".decl e(a: number, b: number, w: float) .decl p(a: number, w: float) .output p
                 p(0, max(1.0)). p(y, max(v * w)) :- p(x, v), e(x, y, w).";
    for (factor, strategy) in
        [(0.5, Strategy::Matrix), (4.0, Strategy::Matrix), (-0.5, Strategy::Join)]
    {
        let model =
            run(&format!("{rules} e(0, 1, 0.5). e(1, 2, {factor:?})."), Strategy::Auto).unwrap();
        assert_eq!(model.relation("p").unwrap().rows()[2][1], Value::Float(0.5 * factor));
        assert_eq!(strategy_of(&model, "p"), strategy);
    }
}

#[test]
fn a_nan_loses_to_a_head_and_not_to_subsumption() {
    let rows = ".decl v, r(w: float) .output r v(1.0). v(2.0). v(z / z) :- z = 0.0.";
    for (rules, kept) in [("r(min(w)) :- v(w).", 1), ("r(w) :- v(w). r(a) <= r(b) :- b < a.", 2)] {
        let model = run(&format!("{rows} {rules}"), Strategy::Auto).unwrap();
        assert_eq!(model.relation("r").unwrap().rows()[0], [Value::Float(1.0)]);
        assert_eq!(model.relation("r").unwrap().len(), kept);
    }
}

#[test]
fn a_large_class_is_not_closed_pair_by_pair() {
    let text = ".decl same(a: number, b: number) eqrel .printsize same
                same(x, x + 1) :- x = range(0, 19999).";
    assert_eq!(run(text, Strategy::Join).unwrap().relation("same").unwrap().len(), 400_000_000);
}

/// There are 20¹² walks, so they cannot be listed.
#[test]
fn a_sum_over_a_chain_is_a_chain_of_products() {
    let chain = Vec::from_iter((0..11).map(|at| format!("e(x{at}, x{})", at + 1))).join(", ");
    let text = format!("e(x, y) :- x = range(0, 20), y = range(0, 20). n(sum(1)) :- {chain}.");
    let model = run(&text, Strategy::Auto).unwrap();
    assert_eq!(model.relation("n").unwrap().rows(), [[Value::Number(20i64.pow(12))]]);
}

#[test]
fn a_limit_ends_a_recursion_in_a_database() {
    let mut db = Database::new();
    db.load("n(1). n(x + 1) :- n(x).").unwrap();
    db.load(".limitsize n(n=47)").unwrap();
    db.load("last(max(x)) :- n(x).").unwrap();
    assert_eq!(db.query("last(x)").unwrap().to_vec::<i64>().unwrap(), [47]);
}

#[test]
fn mistakes_are_named() {
    for (text, words) in [
        ("r(min(1)). r(max(2)).", "both `min` and `max`"),
        (".decl r(a: symbol) r(min(\"a\")).", "`min` needs numbers"),
        ("r(min(1), 2).", "last argument"),
        ("q(1). r(1). r(x) <= q(y) :- x < y.", "cannot subsume"),
        ("r(sum(1)). r(x) <= r(y) :- x < y.", "cannot have both"),
        (".decl r(a: number) eqrel", "two columns of one type"),
        (".decl r(a: number, b: number) eqrel choice-domain a", "cannot have both"),
        (".decl r(name: number) choice-domain nane", "did you mean `name`"),
        ("r(1). .limitsize r(n=\"many\")", "not a number of rows"),
        ("r(1). .limitsize r", "the one option `n`"),
        ("r(1). r(x) <= r(y) :- x < z.", "`z` is not bound"),
        ("r(1). q(x) :- r(x). r(x) <= r(y) :- !q(x), x < y.", "through a negation"),
        ("q(0). r(sum(1 / x)) :- q(x).", "division by zero"),
    ] {
        let error = run(text, Strategy::Auto).map(drop).unwrap_err();
        assert!(error.contains(words) && error.contains("test.dl:1:"), "{text}: {error}");
    }
}

const ROUTES: &str = "e(1, 2, 9). e(1, 3, 1). e(3, 2, 1). e(2, 1, 1).
    d(x, y, min(w)) :- e(x, y, w).
    d(x, z, min(v + w)) :- d(x, y, v), e(y, z, w).
    total(sum(w)) :- d(_, _, w).";

#[test]
fn plans_show_the_kernel_and_what_is_kept() {
    let explain = |text: &str, strategy| {
        let program = Program::parse("test.dl", text, None).unwrap();
        [program.explain(&options(strategy)), program.analyze(&options(strategy))]
            .map(|plan| plan.unwrap().to_string())
    };
    for (text, strategy, words) in [
        (ROUTES, Strategy::Auto, "matrix (best-first search)"),
        (ROUTES, Strategy::TopDown, "d: the least column_3 for each (column_1, column_2)"),
        (&linear(&[(0, 0, 0.5)], &[(0, 1.0)]), Strategy::Auto, "solve (a sparse linear solve)"),
    ] {
        explain(text, strategy).iter().for_each(|plan| assert!(plan.contains(words), "{plan}"));
    }
    let huge = "x(0, sum(9007199254740993)). x(1, sum(v)) :- x(0, v).";
    assert!(explain(huge, Strategy::Solve)[1].contains("may pass what `f64` holds"));
}

#[test]
fn why_follows_the_rows_that_are_kept() {
    let why =
        |text, goal| Program::parse("test.dl", text, Some(goal)).unwrap().why(&Options::default());
    let Why::Holds(proof) = why(ROUTES, "d(1, 1, w)").unwrap() else { panic!("it holds") };
    let steps = Vec::from_iter(
        proof.steps.iter().map(ToString::to_string).filter(|it| it.starts_with('d')),
    );
    assert_eq!(steps, ["d(1, 1, 3)", "d(1, 2, 2)", "d(1, 3, 1)"]);
    assert!(why(ROUTES, "d(1, 2, 9)").unwrap().to_string().contains("`d` does not keep this row"));
    assert!(why(ROUTES, "total(t)").unwrap_err().to_string().contains("`total`, which is a `sum`"));
    let same = ".decl same(a: number, b: number) eqrel same(1, 2). same(3, 2).";
    assert!(why(same, "same(1, 3)").unwrap().holds() && !why(same, "same(1, 4)").unwrap().holds());
    let chosen =
        ".decl r(k: number, v: number) choice-domain k r(1, 5). r(k, 0) :- k = range(1, 3).";
    assert!(
        why(chosen, "r(1, 5), r(2, 0)").unwrap().holds()
            && !why(chosen, "r(1, 0)").unwrap().holds()
    );
    let replaced = "r(1). r(x + 1) :- r(x), x < 3. r(x) <= r(y) :- x < y.";
    assert!(why(replaced, "r(3)").unwrap_err().to_string().contains("replaced by a better one"));
}

#[test]
fn under_the_option_a_choice_takes_the_shallowest_record_as_souffle_does() {
    let rules = ".type List = [head: number, tail: List]
                 .decl all(list: List)
                 all([9, nil]). all([n - 1, [n, rest]]) :- all([n, rest]), n > 7.
                 .decl pick(list: List, key: number) choice-domain key
                 pick(list, 0) :- all(list).";
    for (souffle, head) in [(false, 7), (true, 9)] {
        let mut options = fixplan::Options::default();
        options.souffle = souffle;
        let mut db = fixplan::Database::with_options(options);
        db.load(rules).unwrap();
        assert_eq!(db.query("pick([head, _], _)").unwrap().to_vec::<i64>().unwrap(), [head]);
    }
}
