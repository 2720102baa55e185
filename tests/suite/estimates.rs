//! Estimates on data that averages misjudge. The true firings are counted by hand.

use fixplan::{Options, Program, Strategy};
use serde_json::Value;

/// The prediction for the last stratum.
fn predicted(rules: &str, edges: impl Iterator<Item = [u32; 2]>, strategy: Strategy) -> Value {
    let facts = String::from_iter(edges.map(|[from, to]| format!("edge({from}, {to}). ")));
    let mut options = Options::default();
    options.strategy = strategy;
    let plan = Program::parse("p.dl", &(facts + rules), None).unwrap().explain(&options).unwrap();
    let plan: Value = serde_json::from_str(&plan.to_json()).unwrap();
    plan["strata"].as_array().unwrap().last().unwrap().clone()
}

fn assert_near(stratum: &Value, firings: f64, factor: f64) {
    let ratio = stratum["estimate"].as_f64().unwrap() / firings;
    assert!((1.0 / factor..factor).contains(&ratio), "{ratio}: {stratum:#}");
}

/// A path whose every node also has an edge to and from one hub.
fn hub() -> impl Iterator<Item = [u32; 2]> {
    (1..=2_000).flat_map(|node| [[0, node], [node, 0], [node, node + 1]])
}

#[test]
fn a_hub_does_not_inflate_a_cyclic_join() {
    let rule = "triangle(a, b, c) :- edge(a, b), edge(b, c), edge(a, c).";
    let stratum = predicted(rule, hub(), Strategy::Join);
    assert_eq!(stratum["basis"], "trials");
    // Each edge of the path makes three with the hub.
    assert_near(&stratum, 3.0 * 1_999.0, 1.5);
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
    assert_eq!(stratum["basis"], "trials");
    // Each node has two edges, and 20 paths that go on by two.
    assert_near(&stratum, 3_200.0 * 42.0, 1.5);
}
