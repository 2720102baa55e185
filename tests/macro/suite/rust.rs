//! The user's types and Rust code in rules.

use std::sync::Arc;

use fixplan::datalog;

use crate::sorted;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Term {
    Number(i32),
    Sum(Arc<Term>, Arc<Term>),
    Named { name: String, body: Arc<Term> },
}

#[test]
fn patterns_take_user_types_apart() {
    datalog! {
        struct Interpreter;
        .decl root(term: Term)
        .input root
        .decl wanted(term: Term)
        .decl value(term: Term, value: i32)
        .decl name(text: String)
        .output name
        .query result() = root(_t), value(_t, v)

        wanted(t) :- root(t).
        wanted(@{ &**a }), wanted(@{ &**b }) :- wanted(?Term::Sum(a, b)).
        wanted(@{ &**body }), name(name) :- wanted(t), let Term::Named { name, body } = t.
        value(t, n) :- wanted(t), if let Term::Number(n) = t.
        value(t, x + y) :- wanted(t), let Term::Sum(a, b) = t, value(@{ &**a }, x), value(@{ &**b }, y).
        value(t, v) :- wanted(t), let Term::Named { body: inner, .. } = t, value(@{ &**inner }, v).
    }
    let number = |n| Arc::new(Term::Number(n));
    let named =
        Term::Named { name: "inner".into(), body: Arc::new(Term::Sum(number(2), number(3))) };
    let root = vec![Term::Sum(Arc::new(named), number(2))];
    let interpreter = Interpreter { root, ..Interpreter::default() };
    assert_eq!(interpreter.result().unwrap(), [7]);
    assert_eq!(interpreter.run().unwrap().name.to_vec(), ["inner"]);
}

datalog! {
    struct Generic<N: Ord, L> where L: std::fmt::Display;
    .decl edge(from: N, label: Option<L>, to: N)
    .input edge
    .decl rises(from: N, to: N)
    .decl shown(from: N, text: String)
    .output rises, shown
    .query above(from) = rises(from, to)

    rises(x, y) :- edge(x, _, y), x < y.
    rises(x, z) :- rises(x, y), rises(y, z).
    shown(x, @{ format!("<{label}>") }) :- edge(x, ?Some(label), _).
}

#[test]
fn generic_parameters_are_columns() {
    let edge = vec![("a", Some('x'), "b"), ("b", None, "c"), ("c", Some('y'), "a")];
    let graph = Generic { edge, ..Generic::default() };
    let model = graph.run().unwrap();
    assert_eq!(sorted(&model.rises), [("a", "b"), ("a", "c"), ("b", "c")]);
    assert!(!model.rises.contains(&("a", "unknown")));
    assert_eq!(sorted(model.shown), [("a", "<x>".into()), ("c", "<y>".into())]);
    assert_eq!(graph.above("b").unwrap(), ["c"]);

    let numbers = Generic { edge: vec![(1_u128, Some(1_u128), 2)], ..Generic::default() };
    assert_eq!(numbers.run().unwrap().rises.to_vec(), [(1, 2)]);
}

fn shout(word: &str, times: u32) -> String {
    word.to_uppercase() + &"!".repeat(times as usize)
}

fn double(n: &u32) -> u32 {
    2 * n
}

#[test]
fn functions_generators_and_tests() {
    datalog! {
        struct Words;
        .decl line(number: u32, text: &'static str)
        .input line
        .decl word(number: u32, place: usize, word: String)
        .decl loud(text: String)
        .decl lonely(number: u32)
        .decl flag(first: char, is_long: bool)
        .output word, loud, lonely, flag

        line(4, "up").
        word(n, i, w) :- line(n, text), for (i, w) in text.split(' ').enumerate(), if !w.is_empty().
        loud(@shout(w, @double(n))) :- word(n, _, w), (w = "be"; if w.starts_with('u')).
        lonely(n) :- line(n, _), !line(@double(n), _).
        flag('z', true).
        flag(c, @{ w.len() > 2 }) :- word(1, _, w), let Some(c) = w.chars().next(), c != 't'.
    }
    let model = Words { line: vec![(1, "to  be"), (2, "not")], ..Words::default() }.run().unwrap();
    let words = [(1, 0, "to"), (1, 2, "be"), (2, 0, "not"), (4, 0, "up")];
    assert_eq!(sorted(model.word), words.map(|(n, i, word)| (n, i, word.to_owned())));
    assert_eq!(sorted(model.loud), ["BE!!", "UP!!!!!!!!"]);
    assert_eq!(model.lonely.to_vec(), [4]);
    assert_eq!(sorted(model.flag), [('b', false), ('z', true)]);
}

#[test]
fn what_stands_before_rust_code_guards_it() {
    datalog! {
        struct Guards;
        .decl pair(a: i32, b: i32)
        .decl safe(b: i32)
        .input pair, safe
        .decl result(guard: u8, n: i32)
        .output result
        result(1, q) :- pair(a, b), safe(b), let q = a / b.
        result(2, b) :- pair(_, b), b != 0, if 6 / b > 1.
        result(3, @{ a / b }) :- pair(a, b), if *b != 0.
        result(4, b) :- pair(a, b), !pair(b, b), let q: i32 = a / b, q > 1.
    }
    let guards = Guards {
        pair: vec![(6, 0), (0, 0), (6, 3)],
        safe: (1..500).collect(),
        ..Guards::default()
    };
    assert_eq!(sorted(guards.run().unwrap().result), [(1, 2), (2, 3), (3, 2), (4, 3)]);
}

fn median(values: impl Iterator<Item = u32>) -> Option<u32> {
    let values = sorted(values);
    values.get(values.len() / 2).copied()
}

fn best_two(scores: impl Iterator<Item = (u32, String)>) -> impl Iterator<Item = String> {
    sorted(scores).into_iter().rev().take(2).map(|(_, name)| name)
}

#[test]
fn user_aggregates_see_every_row() {
    datalog! {
        struct Scores;
        .decl team(id: u8)
        .decl score(team: u8, player: String, points: u32)
        .input score
        .decl middle(team: u8, points: u32)
        .decl best(player: String)
        .decl squares(total: u32)
        .output middle, best, squares
        team(1). team(2). team(3).
        middle(t, m) :- team(t), m = @median p : { score(t, _, p) }.
        best(name) :- name = @best_two (p, who) : { score(_, who, p), p < 9 }.
        squares(s) :- s = sum @{ p * p } : { score(2, _, p) }.
    }
    let scores = [(1, "a", 1), (1, "b", 1), (1, "c", 5), (2, "d", 9), (2, "e", 7)];
    let score = scores.map(|(team, player, points)| (team, player.to_owned(), points)).into();
    let model = Scores { score, ..Scores::default() }.run().unwrap();
    assert_eq!(sorted(model.middle), [(1, 1), (2, 9)]);
    assert_eq!(sorted(model.best), ["c", "e"]);
    assert_eq!(model.squares.to_vec(), [130]);
}

#[test]
fn a_user_aggregate_can_stand_in_a_recursion() {
    datalog! {
        struct Steps;
        .decl size(n: u32)
        .decl reached(n: u32)
        .output reached
        size(1). size(4). size(9).
        reached(0).
        reached(n + step) :- reached(n), n < 10, step = @median s : { size(s) }.
    }
    assert_eq!(sorted(Steps::default().run().unwrap().reached), [0, 4, 8, 12]);
}

#[test]
#[should_panic(expected = "from the rule")]
fn a_panic_in_rust_code_reaches_the_caller() {
    datalog! {
        struct Panics;
        .decl one(n: u32)
        .output one
        one(n) :- for n in 0..3, if { assert!(*n < 2, "from the rule"); true }.
    }
    let _ = Panics::default().set_timeout(std::time::Duration::from_secs(600)).run();
}

#[test]
fn none_and_constants_are_values() {
    const ROOT: u32 = 1;
    datalog! {
        struct Tree;
        .decl parent(is: Option<u32>, of: u32)
        .input parent
        .decl top(node: u32)
        .decl second(node: u32)
        .decl inner(node: u32)
        .decl wrapped(node: Option<u32>)
        .output top, second, inner, wrapped
        top(Y) :- parent(None, Y).
        second(y) :- parent(@{ Some(ROOT) }, y).
        inner(y) :- parent(P, y), if P.is_some(), !parent(None, y).
        wrapped(None).
        wrapped(@Some(y)) :- top(y).
    }
    let mut tree = Tree::default();
    tree.parent.extend([(None, 1), (Some(1), 2), (Some(2), 3)]);
    let model = tree.run().unwrap();
    assert_eq!(model.top.to_vec(), [1]);
    assert_eq!(model.second.to_vec(), [2]);
    assert_eq!(sorted(model.inner.iter()), [2, 3]);
    assert_eq!(sorted(model.wrapped.iter()), [None, Some(1)]);
}

#[test]
fn a_parameter_can_be_given_a_type() {
    datalog! {
        struct Words;
        .decl word(id: u32, text: String)
        .input word
        .query above(n: u32) = word(x, _), if x > n
        .query longer(id, than: usize) = word(id, _text), if _text.len() > *than
        .query among(ids: Vec<u32>) = word(x, _), if ids.contains(x)
        .query außer(n: u32) = word(x, _), x < n; word(x, _), x > n
    }
    let mut words = Words::default();
    words.word.extend([(1, "a".into()), (5, "five".into())]);
    assert_eq!(words.above(1).unwrap(), [5]);
    assert_eq!([3, 4].map(|than| words.longer(5, than).unwrap()), [true, false]);
    assert_eq!(words.among(vec![1, 2]).unwrap(), [1]);
    assert_eq!(words.außer(1).unwrap(), [5]);
}

#[test]
fn parameters_of_closures_are_not_variables_of_the_rule() {
    datalog! {
        struct Lists;
        .decl list(items: Vec<u32>, step: u32)
        .input list
        .decl total(n: u32)
        .output total
        total(n) :- list(l, k), let n = l.iter().map(|n| n + k).sum::<u32>().
        total(n) :- list(l, k), let n = l.iter().fold(0, move |n: u32, k| n + k) | k | 64.
        total(n) :- list(l, n), if l.is_empty() || *n > 9 || false.
    }
    let mut lists = Lists::default();
    lists.list.push((vec![1, 3], 10));
    assert_eq!(sorted(lists.run().unwrap().total.iter()), [10, 24, 4 | 10 | 64]);
}

#[test]
fn names_that_rust_code_binds_are_not_variables_of_the_rule() {
    datalog! {
        struct Scopes;
        .decl item(value: Option<u32>, k: u32)
        .input item
        .decl found(form: u8, n: u32)
        .output found
        found(1, n) :- item(v, k), let n = match v { Some(n) if n > k => n + k, _ => 0 }.
        found(2, n) :- item(_, k), let n = { let n: u32 = k + 1; let k = n * 2; k + n }.
        found(3, n) :- item(v, k), let n = if let Some(k) = v && *k > 9 { *k } else { *k }.
        found(4, n) :- item(_, k), let n = { let mut sum = 0; for n in 0..*k { sum += n; } sum }.
        found(5, n) :- item(v, k), if matches!(v, Some(n) if n > k), let n = k + 1.
        found(6, n) :- item(v, _), let n = { let mut v = *v; while let Some(n @ 1..) = v { v = n.checked_sub(5) }; v.unwrap_or(8) }.
        found(7, n) :- item(_, k), let n = { let n = 1; format!("{n}{k}").parse::<u32>().unwrap() }.
        found(8, n) :- item(v, n), if { let Some(k) = v else { panic!("{n}") }; let n = k; *n == 7 }.
    }
    let model = Scopes { item: vec![(Some(7), 3)], ..Scopes::default() }.run().unwrap();
    let expected = [(1, 10), (2, 12), (3, 3), (4, 3), (5, 4), (6, 8), (7, 13), (8, 3)];
    assert_eq!(sorted(model.found), expected);
}

#[test]
fn a_model_is_debug_even_if_its_columns_are_not() {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Opaque(u8);
    datalog! {
        struct Copies<T>;
        .decl item(it: T)
        .input item
        .output item
    }
    let mut copies = Copies::default();
    copies.item.extend([Opaque(1), Opaque(2)]);
    assert_eq!(format!("{:?}", copies.run()), "Ok(CopiesModel { item: 2 rows })");
}
