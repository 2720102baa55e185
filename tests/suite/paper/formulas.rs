//! The paper's examples, with the formulas that it prints or that its method gives by hand.

use fixplan::{Demand, Explanation, Options, Program, Strategy};
use serde_json::{Value, json};

use super::experiments::{GENERATION, JOINS, LEFT, RIGHT};

fn explanation(rules: &str, goal: &str, options: &Options) -> Explanation {
    Program::parse("paper.dl", rules, Some(goal)).unwrap().explain(options).unwrap()
}

fn as_written(strategy: Strategy, demand: Demand) -> Options {
    let mut options = Options::default();
    (options.strategy, options.demand, options.as_written) = (strategy, demand, true);
    options
}

fn report(rules: &str, goal: &str, options: &Options) -> Value {
    serde_json::from_str(&explanation(rules, goal, options).to_json()).unwrap()
}

fn top_down(rules: &str, goal: &str) -> Value {
    report(rules, goal, &as_written(Strategy::TopDown, Demand::Auto))
}

fn bottom_up(rules: &str, goal: &str) -> Value {
    report(rules, goal, &as_written(Strategy::Join, Demand::Auto))
}

fn items<'a>(of: &'a Value, field: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    of[field].as_array().unwrap().iter()
}

fn table<'a>(report: &'a Value, pattern: &str) -> &'a Value {
    let mut tables = items(report, "strata").flat_map(|stratum| items(stratum, "tables"));
    tables.find(|table| table["pattern"] == pattern).expect(pattern)
}

/// The rules that run, sorted, without the goal's.
fn rules(report: &Value) -> Vec<&str> {
    let rules = items(report, "strata").flat_map(|stratum| items(stratum, "rules"));
    let mut texts = Vec::from_iter(rules.map(|rule| rule["rule"].as_str().unwrap()));
    texts.retain(|text| !text.starts_with("goal"));
    texts.sort_unstable();
    texts
}

#[test]
fn the_target_query_has_the_papers_formulas() {
    for (rules, time, space) in [
        (LEFT, "O(#path.2/1 × #edge.2/1)", "O(#edge.2)"),
        (RIGHT, "O(#edge.2/1 × #path.2/1 × #edge.2)", "O(#edge.2 × (#edge.2 + #path.2))"),
    ] {
        let report = top_down(rules, "path(1, y)");
        assert_eq!((&report["time"], &report["space"]), (&json!(time), &json!(space)));
        assert_eq!(report["demand"], json!(["path:bf"]));
        let options = as_written(Strategy::TopDown, Demand::Auto);
        let text = explanation(rules, "path(1, y)", &options).to_string();
        assert!(text.contains(time) && text.contains(space), "{text}");
    }
}

#[test]
fn rules_are_annotated_from_left_to_right() {
    assert_eq!(
        table(&top_down(LEFT, "path(1, y)"), "path:bf")["rules"],
        json!([
            { "rule": "path_bf(x, y) :- edge_bf(x, y).", "time": "O(#edge.2/1)" },
            {
                "rule": "path_bf(x, y) :- path_bf(x, z), edge_bf(z, y).",
                "time": "O(#path.2/1 × #edge.2/1)"
            },
        ])
    );
    assert_eq!(
        table(&top_down(RIGHT, "path(1, 2)"), "path:bb")["rules"][1]["rule"],
        "path_bb(x, y) :- edge_bf(x, z), path_bb(z, y)."
    );
}

#[test]
fn with_both_arguments_bound_right_recursion_makes_more_entries() {
    let (left, right) = (top_down(LEFT, "path(1, 2)"), top_down(RIGHT, "path(1, 2)"));
    assert_eq!(table(&left, "path:bb")["predicted_entries"], "O(1)");
    assert_eq!(table(&left, "path:bf")["predicted_entries"], "O(1)");
    assert_eq!(table(&right, "path:bb")["predicted_entries"], "O(#edge.2)");
    assert_eq!(left["time"], "O(#path.2/1 × #edge.2/1)");
    assert_eq!(right["time"], "O(#edge.2/1 × #edge.2)");
    assert_eq!((&left["space"], &right["space"]), (&json!("O(#edge.2)"), &json!("O(#edge.2)")));
}

#[test]
fn demand_does_not_help_the_source_query_on_left_recursion() {
    let whole = report(LEFT, "path(x, 1)", &as_written(Strategy::Join, Demand::Off));
    assert_eq!(whole["time"], "O(#edge + #path × #edge.2/1)");
    for demanded in [top_down(LEFT, "path(x, 1)"), bottom_up(LEFT, "path(x, 1)")] {
        assert_eq!(demanded["demand"], json!(["path:ff", "path:fb"]));
        assert_eq!(demanded["time"], whole["time"]);
    }
    assert_eq!(top_down(RIGHT, "path(x, 1)")["time"], "O(#edge + #edge.2/1 × #edge.2)");
}

#[test]
fn a_value_that_only_the_head_binds_counts_by_its_domain() {
    let report = top_down("p(x, y) :- q(x, y). q(x, y) :- e(x, y).", "s(x), p(x, y)");
    assert_eq!(table(&report, "p:bf")["predicted_entries"], "O(#s)");
    assert_eq!(table(&report, "q:bf")["predicted_entries"], "O(dom(p.1))");
}

#[test]
fn a_variable_in_two_hypotheses_takes_the_lesser_count() {
    let report = top_down("p(x) :- e(x, _), f(_, x), q(x). q(x) :- g(x).", "p(x)");
    assert_eq!(table(&report, "q:b")["predicted_entries"], "O(min(#e.1, #f.2))");
}

#[test]
fn joins_are_called_with_their_first_argument_bound() {
    let report = top_down(JOINS, "a(x, y)");
    assert_eq!(table(&report, "b2:bf")["rules"][0]["time"], "O(#c3.2/1 × #c4.2/1 × #b1.2)");
    assert_eq!(table(&report, "c1:ff")["rules"][0]["time"], "O(#d1 × #d2.2/1)");
}

#[test]
fn demand_transformation_guards_rules_and_cuts_them_in_two() {
    assert_eq!(
        rules(&bottom_up(RIGHT, "path(1, y)")),
        [
            "d_path_bf(1).",
            "d_path_bf(z) :- d_path_bf(x), edge(x, z).",
            "path(x, y) :- d_path_bf(x), edge(x, y).",
            "path(x, y) :- path_prefix(x, z), path(z, y).",
            "path_prefix(x, z) :- d_path_bf(x), edge(x, z).",
        ]
    );
    assert_eq!(bottom_up(LEFT, "path(1, y)")["time"], "O(#path.2/1 × #edge.2/1)");
    assert_eq!(bottom_up(RIGHT, "path(1, y)")["time"], "O(#edge.2 × #edge.2/1 × #path.2/1)");
}

#[test]
fn bottom_up_eliminates_a_variable_of_same_generation() {
    assert_eq!(
        top_down(GENERATION, "sg(1, y)")["time"],
        "O(#sib.2/1 × #par.2 + #par.2/1 × #sg.2/1 × #par.1/2 × #par.2)"
    );
    let (report, prefix) =
        (bottom_up(GENERATION, "sg(1, y)"), "min(#par.2 × #par.2/1 × #sg.2/1, #par.1 × #sg.2)");
    assert_eq!(
        report["time"],
        format!("O(#par.2 × #sib.2/1 + #par.2 × #par.2/1 × #sg.2/1 + {prefix} × #par.1/2)")
    );
    assert!(report["space"].as_str().unwrap().contains(prefix));
}

#[test]
fn ordinary_space_counts_the_values_that_reach_each_head() {
    let rules = "hop(x, z) :- e(x, y), f(y, z). next(n + 1) :- g(_, n).";
    let space = |goal| report(rules, goal, &Options::default())["space"].to_string();
    assert!(space("hop(x, z)").contains("#e.1 × #f.2"), "{}", space("hop(x, z)"));
    assert!(space("next(n)").contains("#g.2"), "{}", space("next(n)"));
}
