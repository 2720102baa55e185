//! What `why` prints, and proofs of awkward shapes.

use fixplan::{Demand, Options, Program, Why};

const PATHS: &str = "\
edge(1, 2). edge(2, 3). edge(3, 4). edge(1, 3). edge(5, 1). closed(2).
path(x, y) :- edge(x, y).
path(x, z) :- edge(x, y), !closed(y), path(y, z).
far(x, n + 1) :- edge(x, _), n = count : { path(x, _) }, n > 2.
";

fn why(rules: &str, goal: &str, demand: Demand) -> Why {
    let mut options = Options::default();
    options.demand = demand;
    Program::parse("p.dl", rules, Some(goal)).unwrap().why(&options).unwrap()
}

/// The same under every kind of demand, with runs of spaces after the margin cut to one.
fn text(rules: &str, goal: &str) -> String {
    let [on, off] = [Demand::On, Demand::Off].map(|demand| why(rules, goal, demand).to_string());
    assert_eq!(on, off);
    let tidy = |line: &str| {
        let (margin, rest) = line.split_at(line.len() - line.trim_start().len());
        format!("{margin}{}\n", Vec::from_iter(rest.split_whitespace()).join(" "))
    };
    on.lines().map(tidy).collect()
}

#[test]
fn a_proof_is_the_shortest_and_in_the_written_rules() {
    let expected = "\
path(1, 4) by line 3
├─ edge(1, 3) given
├─ !closed(3)
└─ path(3, 4) by line 2
   └─ edge(3, 4) given

line 2 path(x, y) :- edge(x, y).
line 3 path(x, z) :- edge(x, y), !closed(y), path(y, z).
";
    assert_eq!(text(PATHS, "path(1, 4)"), expected);
}

#[test]
fn aggregates_and_comparisons_are_leaves() {
    let text = text(PATHS, "far(1, n)");
    for line in ["far(1, 4) by line 4", "├─ 3 = count : { path(1, ", "├─ 3 > 2", "└─ 4 = 3 + 1"]
    {
        assert!(text.contains(line), "{text}");
    }
}

#[test]
fn a_refutation_says_where_each_rule_fails() {
    let expected = "\
path(1, 5) does not hold.

line 2 path(x, y) :- edge(x, y).
  fails edge(1, 5)

line 3 path(x, z) :- edge(x, y), !closed(y), path(y, z).
  holds edge(1, 3)
  holds !closed(3)
  fails path(3, 5), and for any other y
";
    assert_eq!(text(PATHS, "path(1, 5)"), expected);
    assert!(text(PATHS, "edge(4, 4)").contains("no fact or rule gives it"));
    assert!(text("p(1, x) :- q(x). q(1).", "p(2, 1)").contains("the head does not match"));
    assert!(text(PATHS, "path(3, y), closed(y)").contains("fails closed(4)"));
}

#[test]
fn depth_is_no_limit() {
    let why = why("n(0). n(x + 1) :- n(x), x < 20000.", "n(20000)", Demand::Auto);
    let Why::Holds(proof) = &why else { panic!("{why}") };
    assert_eq!((proof.steps[0].height, proof.steps.len()), (20_000, 20_001));
    assert!(why.to_string().lines().all(|line| line.chars().count() <= 80));
}

#[test]
fn a_shared_subproof_is_printed_once() {
    let rules = "a(0). b(0). a(x + 1), b(x + 1) :- a(x), b(x), x < 100.";
    let text = why(rules, "a(100)", Demand::Auto).to_string();
    assert_eq!(text.matches("by line").count(), 199);
}

#[test]
fn a_float_sum_is_proved_in_whatever_order_it_was_added() {
    let facts = String::from_iter((1..300).map(|n| format!("v({}.{n}).", n * n * 7 % 1000 - 500)));
    let rules = format!("{facts} total(s * 3.0) :- s = sum x : {{ v(x) }}.");
    assert!(why(&rules, "total(t)", Demand::Auto).holds());
}

#[test]
fn a_subsumed_row_is_named_as_that() {
    for contest in ["p(x) <= p(y) :- x < y.", "p(x) <= p(y) :- x + 1 = y."] {
        let rules = format!(".decl p(x: number) p(1). p(2). {contest}");
        let expected = "p(1) does not hold.\n\n  holds p(1) is given\n  \
                        fails `p` does not keep this row: it was subsumed by another\n";
        assert_eq!(text(&rules, "p(1)"), expected);
        assert!(text(&rules, "p(0)").contains("no fact or rule gives it"));

        let rules = format!("{rules} p(x + 1) :- p(x), x < 4.");
        let program = Program::parse("p.dl", &rules, Some("p(4)")).unwrap();
        let error = program.why(&Options::default()).unwrap_err().to_string();
        assert!(error.contains("a row of `p` that was later subsumed"), "{error}");
    }
}

const RECORDS: &str = "\
.type P = [a: number, b: number] .type Q = [p: P, c: number] .decl p, r(x: P) .decl q(x: Q)
p([x, y]) :- e(x, y).
q([[y, x], 0]) :- p([x, y]).
r(x) :- p(x).
f(x) :- x = range(0.0, 1.0, 0.25).
.decl f(x: float) .decl e(x: number, y: number) e(1, 2).
";

#[test]
fn a_refutation_follows_the_fields_of_the_goal() {
    for (goal, line) in [
        ("p([3, 4])", "fails e(3, 4)\n"),
        ("p([3, y])", "fails e(3, y)\n"),
        ("p([x, x])", "fails 2 = 1"),
        ("p(nil)", "fails nil = [1, 2]"),
        ("q([[3, 4], _])", "fails p([4, 3])\n"),
        ("q([_, 1])", "the head does not match"),
        ("r([3, _])", "holds p([1, 2])"),
        ("f(0.3)", "0.25).\n  fails 0.3 = range(0.0, 1.0, 0.25)\n"),
    ] {
        let text = text(RECORDS, goal);
        assert!(text.contains(line), "{text}");
    }
}

#[test]
fn a_proof_shows_records_and_ranges_as_written() {
    let tree = "q([[2, 1], 0]) by line 3\n└─ p([1, 2]) by line 2\n   └─ e(1, 2) given\n\n";
    assert!(text(RECORDS, "q([x, 0])").starts_with(tree));
    let tree = "f(0.5) by line 5\n└─ 0.5 = range(0.0, 1.0, 0.25)\n\n";
    assert!(text(RECORDS, "f(0.5)").starts_with(tree));
    let fact = r#"p(["a\nb\tc\\d\""])"#;
    let rules = format!(".type P = [a: symbol] .decl p(r: P) {fact}.");
    assert_eq!(text(&rules, "p(r)"), format!("{fact} given\n"));
}

#[test]
fn the_helpers_of_disjunctions_do_not_show() {
    let tests = Vec::from_iter((0..8).map(|n| format!("(x > {n} ; !shut(x), open(x, {n}))")));
    let mut db = fixplan::Database::new();
    db.load(&format!("n(3). n(7). shut(3). open(7, 7). ok(x) :- n(x), {}.", tests.join(", ")))
        .unwrap();

    let fixplan::Why::Holds(proof) = db.why("ok(7)").unwrap() else { panic!("it holds") };
    let facts = Vec::from_iter(proof.steps.iter().map(|step| (step.to_string(), step.height)));
    assert_eq!(facts.len(), 3, "{proof}");
    assert_eq!((&facts[0], proof.steps[0].premises.len()), (&("ok(7)".to_owned(), 1), 10));

    let fixplan::Why::Fails(refutation) = db.why("ok(3)").unwrap() else { panic!("it fails") };
    let text = refutation.to_string();
    assert!(text.contains("fails   3 > ") && text.contains("fails   !shut(3)"), "{text}");
    assert!(!text.contains("either"), "{text}");

    let goal = format!("n(x), {}", tests.join(", "));
    assert_eq!(db.query(&goal).unwrap().len(), 1);
    let mut prepared = db.prepare(&goal, &["x"]).unwrap();
    assert_eq!([3, 7].map(|x| prepared.query(&mut db, (x,)).unwrap().len()), [0, 1]);
}
