//! Estimates and plans on data that averages misjudge. The true figures are counted by hand.

use fixplan::{Database, Options, Program, Strategy};
use serde_json::Value;

fn record(rules: &str, strategy: Strategy, analyze: bool) -> Value {
    let (mut options, program) = (Options::default(), Program::parse("p.dl", rules, None).unwrap());
    (options.strategy, options.threads) = (strategy, Some(std::num::NonZeroUsize::MIN));
    let plan = if analyze { program.analyze(&options) } else { program.explain(&options) };
    serde_json::from_str(&plan.unwrap().to_json()).unwrap()
}

fn last_stratum(plan: &Value) -> &Value {
    plan["strata"].as_array().unwrap().last().unwrap()
}

/// The prediction for the last stratum.
fn predicted(rules: &str, edges: impl Iterator<Item = [u32; 2]>, strategy: Strategy) -> Value {
    let facts = String::from_iter(edges.map(|[from, to]| format!("edge({from}, {to}). ")));
    last_stratum(&record(&(facts + rules), strategy, false)).clone()
}

fn assert_near(stratum: &Value, firings: f64, factor: f64) {
    let ratio = stratum["estimate"].as_f64().unwrap() / firings;
    assert!((1.0 / factor..factor).contains(&ratio), "{ratio}: {stratum:#}");
}

fn holds_rows(stratum: &Value, rows: f64) -> bool {
    (stratum["rows_low"].as_f64().unwrap()..=stratum["rows_high"].as_f64().unwrap()).contains(&rows)
}

/// A path whose every node also has an edge to and from one hub.
fn hub() -> impl Iterator<Item = [u32; 2]> {
    (1..=2_000).flat_map(|node| [[0, node], [node, 0], [node, node + 1]])
}

#[test]
fn a_hub_does_not_inflate_a_cyclic_join() {
    let rule = "triangle(a, b, c) :- edge(a, b), edge(b, c), edge(a, c).";
    let stratum = predicted(rule, hub(), Strategy::Join);
    // Each edge of the path makes three with the hub.
    assert_near(&stratum, 3.0 * 1_999.0, 1.5);
    assert!(holds_rows(&stratum, 3.0 * 1_999.0), "{stratum:#}");
}

#[test]
fn a_hub_is_not_averaged_away() {
    for strategy in [Strategy::Join, Strategy::TopDown] {
        let stratum = predicted("walk(a, b, c) :- edge(a, b), edge(b, c).", hub(), strategy);
        assert_near(&stratum, 2_000.0 * 2_000.0, 10.0);
    }
}

#[test]
fn a_recursion_stays_inside_its_regions() {
    let steps = |node: u32| [1, 2].map(|step| [node, node / 20 * 20 + (node + step) % 20]);
    let rules = "path(x, y) :- edge(x, y). path(x, z) :- path(x, y), edge(y, z).";
    let stratum = predicted(rules, (0..3_200).flat_map(steps), Strategy::Join);
    // Each node has two edges, and 20 paths that go on by two.
    assert_near(&stratum, 3_200.0 * 42.0, 1.5);
    assert!(holds_rows(&stratum, 3_200.0 * 20.0), "{stratum:#}");
}

#[test]
fn a_join_too_long_to_run_is_sampled_and_named() {
    let rule = "\nodd(x, y) :- edge(x, _), edge(y, _), (x * y) % 1009 = 7.";
    let facts = String::from_iter((0..100_000).map(|node| format!("edge({node}, 0).")));
    let program = Program::parse("p.dl", &(facts + rule), None).unwrap();
    let explanation = program.explain(&Options::default()).unwrap();
    let plan: Value = serde_json::from_str(&explanation.to_json()).unwrap();
    assert_eq!(last_stratum(&plan)["basis"], "trials");
    // Nearly each `x` has one `y` in 1009.
    assert!(holds_rows(last_stratum(&plan), 1e10 / 1009.0), "{plan:#}");
    let growing = explanation.growing_rules().unwrap();
    assert!(matches!(&growing[..], [only] if only.starts_with("p.dl:2:")), "{growing:?}");
}

#[test]
fn an_endless_recursion_is_stopped_and_gets_a_range() {
    let plan = record("n(0). n(x + 1) :- n(x). small(x) :- n(x), x < 3.", Strategy::Auto, false);
    let counter = &plan["strata"][0];
    assert_eq!(counter["basis"], "trials");
    assert!(counter["rows_high"].as_f64() > counter["rows_low"].as_f64(), "{plan:#}");
    assert!(plan["seconds_high"].as_f64() > plan["predicted_seconds"].as_f64());
}

#[test]
fn a_database_predicts_what_a_program_does_and_keeps_nothing() {
    let rules = "e(x, (x * 3 + 1) % 50) :- x = range(0, 50).
                 p(x, y) :- e(x, y). p(x, z) :- p(x, y), e(y, z).";
    let figures = |json: String| {
        let plan: Value = serde_json::from_str(&json).unwrap();
        let of =
            |it: &Value| ["relations", "rows", "estimate", "starts_as"].map(|key| it[key].clone());
        Vec::from_iter(plan["strata"].as_array().unwrap()[..2].iter().map(of))
    };
    let (mut db, goal) = (Database::new(), "p(x, y)");
    db.load(rules).unwrap();
    let program = Program::parse("p.dl", rules, Some(goal)).unwrap();
    let expected = figures(program.explain(&Options::default()).unwrap().to_json());
    for _ in 0..2 {
        assert_eq!(figures(db.explain(goal).unwrap().to_json()), expected);
    }
}

/// By the statistics of single columns, the three constants leave one part, and they leave most.
#[test]
fn a_plan_that_runs_far_past_its_prediction_is_replaced() {
    let rules = "part(i, 0, 0, 0) :- i = range(0, 12000), i % 4 != 0.
                 part(i, 1 + i % 977, 1 + i % 991, 1 + i % 983) :- i = range(0, 12000, 4).
                 line(i / 7, i % 7, i * 7919 % 12000) :- i = range(0, 120000).
                 plain(o, k) :- line(o, k, p), part(p, 0, 0, 0).";
    let plan = record(rules, Strategy::Join, true);
    let plain = last_stratum(&plan);
    assert_eq!([&plain["derived"], &plain["firings"]], [90_000; 2]);
    assert!(plain["rules"][0]["plans"].as_array().unwrap().len() > 1, "{plain:#}");
}

/// A forecast takes `step` to fill its square, and then all of `label` would be asked for.
#[test]
fn demand_is_decided_from_what_has_run() {
    let rules = ".decl a, r(x: number) .decl step, label(x: number, y: number, n: number) .output r
                 a(i) :- i = range(0, 2000).
                 step(i, (i * 31 + 7) % 2000, 0) :- i = range(0, 2000).
                 step(s, c, n + 1) :- step(s, b, n), step(b, c, 0), n < 1.
                 label(s, b, s * b) :- a(s), a(b).
                 r(t) :- step(s, b, _), label(s, b, t).";
    for analyze in [false, true] {
        let plan = record(rules, Strategy::Auto, analyze);
        assert!(plan["demand"].as_array().unwrap().contains(&"label:bbf".into()), "{plan:#}");
    }
}
