//! What textbook programs mean, and what is said of those that cannot run.

use fixplan::{Database, GroundProgram, Options, PevalMethod, Program, Strategy, Value};

use super::{facts, forcing, sorted};

/// Programs that clingo reads too, each with its model. A test in `clingo` asks it.
pub const PROGRAMS: [(&str, &str); 29] = [
    ("p(f(1); g(1)). a :- not p(f(_)). b :- not p(h(_)). #show a/0. #show b/0.", "b"),
    ("%* a\n% see %* here\n*%\np.\n%*\n% not yet *%\nq.\n*%", "p"),
    (
        "e(a, 1). e(a, 2). e(b, 2). n(a; b; c). d(X, N, S) :- n(X), N = #count { Y : e(X, Y) }, S = #sum { Y, X : e(X, Y) }. #show d/3.",
        "d(a,2,3) d(b,1,2) d(c,0,0)",
    ),
    (
        "p(1, a). p(1, b). p(x, c). s(S, T) :- S = #sum { K : p(K, _) }, T = #sum { K, V : p(K, V); 5; 1, a }. #show s/2.",
        "s(1,7)",
    ),
    (
        "p(3; 9). n(1; 5; 20). m(X, M) :- n(X), M = #min { Y : p(Y), Y > X }. #show m/2.",
        "m(1,3) m(5,9) m(20,#sup)",
    ),
    (
        "p(10; 9; b; \"s\"). m(A, B) :- A = #min { X : p(X) }, B = #max { X : p(X) }. e :- #max { X : q(X) } < 0. #show m/2. #show e/0.",
        "m(9,\"s\") e",
    ),
    (
        "p(1..4). a :- 2 < #count { X : p(X) } < 5. b :- not #count { X : p(X) } = 4. c :- 4 #count { X : p(X) } 4. #show a/0. #show b/0. #show c/0.",
        "a c",
    ),
    (
        "p(1..5). r(M) :- M = #count { X : p(X), X < N }, N = #max { X : p(X) }. c(a, 2). c(b, 1). b(X) :- c(X, K), K = #min { J : c(_, J) }. #show r/1. #show b/1.",
        "r(4) b(b)",
    ),
    (
        "t(a; b; c; d). n(b, a). n(c, a). n(c, b). n(d, d). r(T) :- t(T), r(U) : n(T, U). #show r/1.",
        "r(a) r(b) r(c)",
    ),
    (
        "n(1..3). top(X) :- n(X), Y <= X : n(Y). free :- not m(X) : n(X); n(1). #show top/1. #show free/0.",
        "top(3) free",
    ),
    (
        "p(f(1, g(a))). p(f(2, b)). p(h). q(X + 1, Y) :- p(f(X, g(Y))). r(k(Y, (X,))) :- p(f(X, Y)). s :- p(f(_, _)). #show q/2. #show r/1. #show s/0.",
        "q(2,a) r(k(g(a),(1,))) r(k(b,(2,))) s",
    ),
    (
        "p(w(\"a,)\", -z)). q(A, B) :- p(T), T = w(A, B). o(X) :- q(X, Y), f(Y) < f(X). #show q/2. #show o/1.",
        "q(\"a,)\",-z) o(\"a,)\")",
    ),
    (
        "s(3; 4; 9; x). a(T) :- s(T + 1). b(T) :- s(2 * T - 1). c(T) :- s(10 - T). #show a/1. #show b/1. #show c/1.",
        "a(2) a(3) a(8) b(2) b(5) c(7) c(6) c(1)",
    ),
    (
        "m(a, b). m(b, c). m(c, d). w(X) :- m(X, Y), not w(Y). l(X) :- m(_, X), not w(X). #show w/1. #show l/1.",
        "w(a) w(c) l(b) l(d)",
    ),
    (
        "%* a %* b *% c. *% d(1; 2). s(1, on). s(X, off) :- d(X), not s(X, on). #show s/2.",
        "s(1,on) s(2,off)",
    ),
    ("p(a). p(X + 1) :- n(X). n(1). #show p/1.", "p(2) p(a)"),
    (
        "p(1). p(a). p(\"a\"). p(f(a, 1)). q(X) :- p(X), X != a. #show q/1.",
        "q(\"a\") q(1) q(f(a,1))",
    ),
    ("p(1). p(1, 2). p. q(X) :- p(X), p(X, _), p.", "p p(1) p(1,2) q(1)"),
    ("#const n = 3. n(1..n). n(9..8). s(X * X) :- n(X). #show s/1.", "s(1) s(4) s(9)"),
    ("c(red; green). d(X, (1; 2)) :- c(X), X < red. #show d/2.", "d(green,1) d(green,2)"),
    (
        "v(10; 9; none). big(X) :- v(X), X > 9. s(X + 1) :- v(X). #show big/1. #show s/1.",
        "big(10) big(none) s(10) s(11)",
    ),
    ("o(1; z; \"s\"; f(1); (1, 2)). l(X) :- o(X), X < \"t\", z <= X. #show l/1.", "l(\"s\") l(z)"),
    (
        "n(-7). r(X / 2, X \\ 2, |X|, 2 ** 3 ** 2, -X, 1 - 2 - 3) :- n(X). #show r/6.",
        "r(-3,-1,7,512,7,-4)",
    ),
    ("-f(a). f(b). g(X) :- -f(X); not f(X).", "-f(a) f(b) g(a)"),
    ("p(1). p(2). #show. #show two(2) : p(2). #show X : p(X), X < 2.", "1 two(2)"),
    ("p. q :- p. #show. #show seen : q. #show lost : not q.", "seen"),
    ("e(0). e(1) :- not e(0). e(2) :- not e(1). %* e(3). *% % e(4).", "e(0) e(2)"),
    ("match(a, b). contains(X, Y) :- match(X, Y), not X = Y. #show contains/2.", "contains(a,b)"),
    (
        "#external e. a :- not e, #true. b :- #false. t((1,), (), \"\\\"\").",
        "a t((1,),(),\"\\\"\")",
    ),
];

fn model(name: &str, text: &str) -> Vec<String> {
    facts(&Program::parse(name, text, None).unwrap(), &forcing(Strategy::Auto, None)).unwrap()
}

fn error(name: &str, text: &str) -> String {
    let program = Program::parse(name, text, None);
    program.and_then(|program| program.run(&Options::default())).unwrap_err().to_string()
}

fn why(text: &str, goal: &str) -> String {
    let why = Program::parse("w.lp", text, Some(goal)).unwrap().why(&Options::default()).unwrap();
    Vec::from_iter(why.to_string().split_whitespace()).join(" ")
}

#[test]
fn terms_mean_what_they_do_to_a_grounder() {
    for (text, expected) in PROGRAMS {
        assert_eq!(model("p.lp", text), sorted(expected.split(' ')), "{text}");
    }
}

#[test]
fn prolog_has_its_own_operators() {
    let text = "%**** a banner
        :- use_module(library(tabling)). :- dynamic gone/1. :- table (r/2, s/1) as subsumptive.
        n(-7). n(4). /* n(5). */ name('Ada L'). name('bob').
        r(X, Y) :- n(X), Y is X mod 3 + max(X, 0) // 2 ^ 1, \\+ gone(X).
        s(X) :- n(X), ( X =< -7 ; X =:= 5 ), true ; n(X), not(r(X, _y)) ; n(X), fail.
        t(X) :- name(X), X \\= bob, tnot(s(0)).";
    let expected =
        ["n(-7)", "n(4)", "name('Ada L')", "name(bob)", "r(-7,2)", "r(4,3)", "s(-7)", "t('Ada L')"];
    assert_eq!(model("p.pl", text), expected);
    assert!(Program::parse("p.pl", text, None).unwrap().warnings().is_empty());
}

#[test]
fn it_reads_what_gringo_prints() {
    let text = "parent(ada,ben).\n#p_parent(#b(ada),#p).\n#external e(1).\n#p_e(#p):-e(1).
        y:-not #p_e(#p).\n#show foo(ada).\n";
    assert_eq!(model("g.lp", text), ["foo(ada)", "parent(ada,ben)", "y"]);
    let program = GroundProgram::parse("g.lp", text).unwrap();
    let again = program.peval(PevalMethod::Iteration, None).unwrap().to_string();
    assert_eq!(model("again.lp", &again), model("g.lp", text));
    assert!(error("g.lp", "a.\n:-.\n").contains("g.lp:2:1"));
}

#[test]
fn what_cannot_run_is_named_with_its_place() {
    let deep = format!("p({}a{}).", "f(".repeat(5000), ")".repeat(5000));
    let long = format!("p(X) :- X = 1{}.", "+1".repeat(5000));
    let wide = format!("p({}1).", "(1;2),".repeat(30));
    let faults = [
        ("a. {b; c}.", "choice rules are not supported", "1:4"),
        ("1 {b; c} 1.", "choice rules are not supported", "1:3"),
        ("a | b.", "disjunctive heads are not supported", "1:3"),
        ("a :- not b.\nb :- not a.", "negation in a cycle", ":1"),
        ("w(X) :- m(X, Y), not w(Y). m(1, 1).", "leaves `w(1)` undefined", "1:1"),
        ("p(1). p(N) :- N = #count { X : p(X) }.", "through an aggregate", "1:19"),
        ("p :- 1 { a; b }.", "in this form", "1:8"),
        ("#minimize { 1 : a }.", "optimisation statements", "1:1"),
        ("p(f(X) + 1) :- q(X). q(1).", "not an integer", "1:3"),
        ("p(X) :- not q(X). q(1).", "`X`", "1:"),
        ("p(-a). q(X) :- p(-X).", "`X`", "1:"),
        ("p(1.5).", "not a 64-bit integer", "1:3"),
        ("p(\"a).", "not closed", "1:3"),
        ("p :- q", "found the end of the text", "1:7"),
        ("P(x).", "not an atom", "1:1"),
        ("p :- !q.", "negation is written `not`", "1:6"),
        ("#const a = a. p(a).", "defined by itself", "1:17"),
        ("p(1).\n:- p(X), X > 0.", "violates a constraint", "2:1"),
        ("p. -p.", "classical negation", "1:4"),
        ("q(1). p(X) :- q(X). -p(1).", "classical negation", "1:21"),
        (&deep, "nested more than", "1:"),
        (&long, "operators", "1:"),
        (&wide, "stands for more than", "1:1"),
    ];
    for (text, message, place) in faults {
        let error = error("bad.lp", text);
        assert!(
            error.contains(message) && error.contains("bad.lp:") && error.contains(place),
            "{error}"
        );
    }
    let error = GroundProgram::parse("v.lp", "a.\np(X) :- q(X).").unwrap_err().to_string();
    assert!(error.contains("not ground") && error.contains("v.lp:2:3"), "{error}");
    let error = Database::new().load_file("rules.lp").unwrap_err().to_string();
    assert!(error.contains("textbook dialect is not supported"), "{error}");
}

#[test]
fn no_mangled_text_panics() {
    let mut rng = fastrand::Rng::with_seed(1);
    let pieces = [
        "(", ")", ";", ",", ".", "..", "X", "_", "-", "|", "not ", ":-", "#show", "'", "é", "%",
        "?-",
    ];
    let mut accepted = 0;
    for (text, _) in PROGRAMS.iter().cycle().take(1400) {
        let (mut text, at) = (text.to_string(), rng.usize(..text.len()));
        text.replace_range(at..text.len().min(at + rng.usize(..3)), rng.choice(pieces).unwrap());
        match Program::parse(["m.lp", "m.pl"][at % 2], &text, None) {
            Ok(_) => accepted += 1,
            Err(error) => assert!(error.to_string().contains("--> m."), "{error}"),
        }
    }
    assert!(accepted > 0);
}

#[test]
fn goals_are_answered_on_ground_programs_and_others() {
    let ground = "e(1, a). e(2, b) :- e(1, a). e(3, c) :- not e(2, b). n(2).";
    for text in [ground, &format!("{ground} unused(X) :- n(X).").replace("not e(2, b)", "n(0)")] {
        let rows = |goal| {
            let program = Program::parse("q.lp", text, Some(goal)).unwrap();
            program.run(&Options::default()).unwrap().relations().next().unwrap().rows()
        };
        assert_eq!(rows("e(X, Y), not n(X)"), [[Value::from(1), Value::from("a")]]);
        assert_eq!(rows("?- e(2..5, Y)."), [[Value::from("b")]]);
        assert_eq!(
            (rows("e(2, b)").len(), rows("e(3, c)").len(), rows("e(a, 1)").len()),
            (1, 0, 0)
        );
    }
    let program = Program::parse("q.lp", ground, Some("f(X)")).unwrap();
    assert!(program.warnings()[0].contains("`f/1` has no fact and no rule"));
}

#[test]
fn proofs_are_in_textbook_notation() {
    let text = "p(ada, \"x\"). t. q(X) :- p(X, _), t, not p(X, X).";
    assert!(
        why(text, "q(ada)")
            .starts_with("q(ada) by line 1 ├─ p(ada,\"x\") given ├─ t given └─ not p(ada, ada)")
    );
    let text = "r(1) :- r(2). r(2) :- s. s. r(3) :- s, not r(1).";
    assert!(why(text, "r(X)").starts_with("r(2) by line 1 └─ s given"));
    assert!(why(text, "r(3)").ends_with("holds s fails not r(1)"));
}

#[test]
fn undefined_predicates_are_read_from_the_fact_folder() {
    let (folder, mut options) = (tempfile::tempdir().unwrap(), Options::default());
    let write = |name, text| std::fs::write(folder.path().join(name), text).unwrap();
    write("age.facts", "ada\t36\nBen \"B\"\t9\n007\t40\n");
    write("adult.facts", "stale\n");
    write("r.pl", "adult(X) :- age(X, N), N >= 18. known :- age(ada, 36).");
    options.facts = Some(folder.path().into());
    let program = Program::open_with(folder.path().join("r.pl"), None, &options).unwrap();
    let expected = r#"adult("007") adult(ada) age("007",40) age("Ben \"B\"",9) age(ada,36) known"#;
    assert_eq!(facts(&program, &options).unwrap().join(" "), expected);
    assert!(program.warnings().is_empty());
}

#[test]
fn names_that_differ_in_one_letter_are_different_atoms() {
    let name =
        |length, at| String::from_iter((0..length).map(|it| if it == at { 'b' } else { 'a' }));
    let names = sorted((1..30).flat_map(|length| (0..=length).map(move |at| name(length, at))));
    let program = GroundProgram::parse("n.lp", &(names.join(". ") + ".").repeat(2)).unwrap();
    assert_eq!(program.model(&Options::default()).unwrap(), names);
}

#[test]
fn scenarios_take_any_spelling_and_any_atom() {
    let program = GroundProgram::parse("s.lp", "a :- f(x, 1). #show a/0. #show g/1.").unwrap();
    let sets = [vec!["f(x, 1)."], vec!["g(2)", "h"], vec![]];
    let all = program.scenarios(sets, &Options::default()).unwrap();
    assert_eq!(Vec::from_iter(all.iter().map(|it| it.to_string())), ["a.", "g(2).", ""]);
    assert!(all.iter().map(|it| it.holds("f( x,1 )")).eq([true, false, false]));
    assert!(all.iter().map(|it| it.holds("h")).eq([false, true, false]));
    let error = program.scenarios([["a"], ["f(X)"]], &Options::default()).unwrap_err();
    assert!(error.to_string().contains("<scenario 2>:1:1"), "{error}");
    assert!(program.scenarios([[""; 0]; 0], &Options::default()).unwrap().is_empty());
}

#[test]
fn a_scenario_cannot_negate_a_fact() {
    let program = GroundProgram::parse("s.lp", "wet :- not dry.").unwrap();
    for line in ["not dry.", "hot, not dry", "not(dry)."] {
        let error = program.scenarios([[line]], &Options::default()).unwrap_err();
        assert!(error.to_string().contains("a fact cannot be negated"), "{error}");
    }
    assert!(program.scenarios([["note. not_dry."]], &Options::default()).is_ok());
}

#[test]
fn prolog_programs_run_as_they_are_called() {
    let fibonacci =
        "f(0, 0). f(1, 1). f(N, W) :- N > 1, A is N - 1, B is N - 2, f(A, U), f(B, V), W is U + V.";
    let plus = "add(z, Y, Y). add(s(X), Y, s(Z)) :- add(X, Y, Z). twice(X, Y) :- add(X, X, Y).";
    let routes =
        ":- table r(_, max, _). e(a, 2, b). e(b, 3, c). e(a, 4, c). r(X, K, Y) :- e(X, K, Y).
        r(X, K, Z) :- r(X, A, Y), e(Y, B, Z), K is A + B.";
    for (rules, goal, answer) in [
        (fibonacci, "f(50, W)?", "12586269025"),
        (plus, "twice(s(z), Y)", "s(s(z))"),
        (routes, "r(a, K, c)", "5"),
        ("nat(z). nat(s(X)) :- nat(X). two(yes) :- nat(s(s(z))).", "two(A)", "yes"),
        ("len(nil, 0). len(c(_, T), N) :- len(T, M), N is M + 1.", "len(c(a, c(b, nil)), N)", "2"),
        ("sq(X, Y) :- Y is X * X. n(2). n(3).", "S = #sum { Y : n(X), sq(X, Y) }", "13"),
    ] {
        let mut options = Options::default();
        options.demand = fixplan::Demand::Off;
        let model = Program::parse("p.pl", rules, Some(goal)).unwrap().run(&options).unwrap();
        assert_eq!(model.relations().next().unwrap().rows().concat()[0].to_string(), answer);
    }
    assert!(error("p.pl", &format!("{fibonacci} all(W) :- f(_, W).")).contains("`N` is not bound"));
    let asked = Program::parse("p.lp", "p(1; 2). p(X), 1 < X < 3? p(1)?", None).unwrap();
    let model = asked.run(&Options::default()).unwrap();
    assert!(model.relations().map(|it| it.rows()).eq([vec![vec![Value::Number(2)]], vec![vec![]]]));
}

#[test]
fn comments_that_close_only_without_nesting_get_a_warning() {
    let program = Program::parse("p.lp", "%* a %* b *% p.", None).unwrap();
    assert!(program.warnings()[0].contains("do not nest"));
    assert_eq!(facts(&program, &Options::default()).unwrap(), ["p"]);
}
