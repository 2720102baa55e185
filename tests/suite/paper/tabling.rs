//! What is special to tabled evaluation. Its rows meet the oracle's with every other strategy's.

use fixplan::{Database, Model, Options, Program, Strategy, Value};

fn run(text: &str, goal: &str, as_written: bool, early_completion: bool) -> Result<Model, String> {
    let mut options = Options::default();
    options.strategy = Strategy::TopDown;
    (options.as_written, options.early_completion) = (as_written, early_completion);
    let program = Program::parse("tabling.dl", text, Some(goal)).unwrap();
    program.run(&options).map_err(|error| error.to_string())
}

/// Checks a goal of one variable in both orders, with and without early completion.
fn assert_answers(text: &str, goal: &str, expected: &[i64]) {
    let expected = Vec::from_iter(expected.iter().map(|number| vec![Value::Number(*number)]));
    for (as_written, early) in [(true, true), (true, false), (false, true), (false, false)] {
        let model = run(text, goal, as_written, early).unwrap();
        assert_eq!(model.relations().next().unwrap().rows(), expected);
        assert!(model.strategies().all(|(_, strategy)| strategy == Strategy::TopDown));
    }
}

#[test]
fn subgoals_nest_without_limit() {
    let text = "edge(x, x + 1) :- x = range(0, 200000). last(200000).
                ends(x, x) :- last(x).
                ends(x, y) :- edge(x, z), ends(z, y).";
    let model = run(text, "ends(0, y)", false, false).unwrap();
    assert_eq!(model.relations().next().unwrap().rows(), [[Value::Number(200_000)]]);
}

#[test]
fn arithmetic_on_a_bound_argument_asks_for_finitely_many_subgoals() {
    let text = "small(1). small(2). small(3). top(4).
                below(x) :- top(x).
                below(x) :- below(x + 1), small(x).";
    assert_answers(text, "x = range(0, 9), below(x)", &[1, 2, 3, 4]);
}

/// `ok(1)` is proved while `ok(2)`, which it called, still waits for it.
#[test]
fn early_completion_leaves_no_subgoal_incomplete() {
    let text = "edge(1, 2). edge(2, 1). edge(2, 5). edge(3, 2). base(1). node(1). node(3). node(5).
                ok(x) :- edge(x, y), ok(y).
                ok(x) :- base(x).";
    assert_answers(text, "node(x), !ok(x)", &[5]);
}

#[test]
fn a_derived_relation_answers_from_its_facts_too() {
    let text = "p(1, 1). p(1, 2). e(2, 3). p(x, y) :- p(x, z), e(z, y). p(y, y) :- e(_, y).";
    assert_answers(text, "p(1, y)", &[1, 2, 3]);
    assert_answers(text, "p(x, x)", &[1, 3]);
}

#[test]
fn a_zero_divisor_is_an_error_unless_a_later_guard_rules_it_out() {
    let text = "n(0). n(2). safe(2).";
    assert_answers(&format!("{text} q(y) :- n(x), y = 6 / x, safe(x)."), "q(y)", &[3]);
    let error = run(&format!("{text} q(y) :- n(x), y = 6 / x."), "q(y)", true, true).unwrap_err();
    assert!(error.contains("division by zero in a rule for `q`"), "{error}");
}

/// Left where they stand, the four conditions would hold in 10¹² ways.
#[test]
fn conditions_apart_from_the_head_are_searched_once() {
    let text = "n(x) :- x = range(0, 1000). one(7). p(x) :- one(x), n(_), n(_), n(_), n(_).";
    assert_eq!(run(text, "p(x)", false, false).unwrap().relations().next().unwrap().len(), 1);
}

#[test]
fn a_database_answers_top_down_and_calls_its_functions() {
    let mut options = Options::default();
    options.strategy = Strategy::TopDown;
    let mut db = Database::with_options(options);
    db.register("grow", |word: String| (word.len() < 3).then(|| word + "a")).unwrap();
    db.load("seed(\"b\"). word(w) :- seed(w). word(@grow(w)) :- word(w).").unwrap();
    assert_eq!(db.query("word(w), w > \"b\"").unwrap().len(), 2);
    db.insert("seed", ["cc"]).unwrap();
    assert_eq!(db.query("word(w)").unwrap().len(), 5);
    assert!(db.explain("word(w)").unwrap().to_string().contains("top-down"));
}
