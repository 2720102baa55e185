//! Demand and recursion conversion are applied where they pay, and derive little there.

use fixplan::{Options, Program};
use serde_json::Value;

const NODES: u64 = 400;

/// A ring, on which the whole closure is quadratic and every bound query is linear.
fn analyze(rules: &str, goal: &str) -> (Value, u64) {
    let ring = String::from_iter(
        (0..NODES).flat_map(|n| [1, 7].map(|step| format!("edge({n}, {}).", (n + step) % NODES))),
    );
    let program = Program::parse("ring.dl", &(ring + rules), Some(goal)).unwrap();
    let plan: Value =
        serde_json::from_str(&program.analyze(&Options::default()).unwrap().to_json()).unwrap();
    let derived = plan["strata"]
        .as_array()
        .unwrap()
        .iter()
        .map(|stratum| stratum["derived"].as_u64().unwrap())
        .sum();
    let answers = program.run(&Options::default()).unwrap().relations().next().unwrap().len();
    assert_eq!(answers, NODES, "{rules}");
    (plan, derived)
}

#[test]
fn a_bound_query_on_any_closure_derives_a_few_facts_for_each_answer() {
    for (step, turned) in [
        ("edge(x, y), path(y, z)", [true, false]),
        ("path(x, y), edge(y, z)", [false, true]),
        ("path(x, y), path(y, z)", [true, true]),
    ] {
        let rules = format!("path(x, y) :- edge(x, y). path(x, z) :- {step}.");
        for ((goal, pattern), turned) in
            [("path(1, y)", "path:bf"), ("path(x, 1)", "path:fb")].into_iter().zip(turned)
        {
            let (plan, derived) = analyze(&rules, goal);
            assert_eq!(plan["demand"][0], pattern, "{step}");
            assert_eq!(plan["converted"][0] == pattern, turned, "{step} for {goal}");
            assert!(derived <= 3 * NODES, "{step} for {goal} derives {derived}");
        }
    }
}

#[test]
fn a_recursion_with_another_base_is_converted_through_its_steps() {
    let rules = "label(x, x + 1000) :- edge(x, _).
                 sees(x, c) :- label(x, c).
                 sees(x, c) :- edge(x, y), sees(y, c).";
    let (plan, derived) = analyze(rules, "sees(1, c)");
    assert_eq!(plan["converted"][0], "sees:bf");
    assert!(derived <= 6 * NODES, "{derived}");
}

#[test]
fn demand_for_every_value_is_turned_down() {
    let rules = "path(x, y) :- edge(x, y). path(x, z) :- path(x, y), edge(y, z).";
    let (plan, _) = analyze(rules, "edge(x, _), path(x, x)");
    assert_eq!(plan["demand"], serde_json::json!([]));
}

const RIGHT: &str = "path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).";

#[test]
fn several_patterns_each_get_their_form() {
    for goal in ["path(1, y), path(2, y)", "path(1, y), path(y, 9)", "path(1 + 1, y)"] {
        let (_, derived) = analyze(RIGHT, goal);
        assert!(derived <= 5 * NODES, "{goal} derives {derived}");
    }
}

#[test]
fn facts_and_redundant_rules_do_not_stop_conversion() {
    for more in ["path(1, 1).", "path(x, z) :- path(x, y), edge(y, z)."] {
        let (_, derived) = analyze(&format!("{RIGHT} {more}"), "path(1, y)");
        assert!(derived <= 5 * NODES, "{more} derives {derived}");
    }
}

#[test]
fn seeds_pass_into_negations_and_aggregates() {
    for goal in [
        "seed(x), edge(y, _), !path(x, y + 1000)",
        "seed(x), edge(y, _), n = count : { path(x, _) }",
    ] {
        let (plan, derived) = analyze(&format!("{RIGHT} seed(3)."), goal);
        assert_eq!(plan["demand"][0], "path:bf", "{goal}");
        assert!(derived <= 5 * NODES, "{goal} derives {derived}");
    }
}

#[test]
fn a_recursion_with_an_unbound_moving_column_keeps_its_form() {
    let rules = "next(n, n + 1) :- n = range(0, 20).
                 add(a, 0, a) :- next(a, _).
                 add(a, b, r) :- next(c, b), add(a, c, q), next(q, r).";
    let mut options = Options::default();
    options.demand = fixplan::Demand::On;
    let program = Program::parse("add.dl", rules, Some("add(a, b, 7)")).unwrap();
    let plan: Value = serde_json::from_str(&program.explain(&options).unwrap().to_json()).unwrap();
    assert!(plan["demand"].as_array().unwrap().contains(&"add:ffb".into()));
    assert_eq!(plan["converted"], serde_json::json!([]));
    assert_eq!(program.run(&options).unwrap().relations().next().unwrap().len(), 8);
}
