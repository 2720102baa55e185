//! Bodies with too many alternatives to multiply out.

use crate::{accept, messages};

/// So many conditions, in which `N` counts up from 0 and `M` from 1.
fn many(condition: &str, count: usize) -> String {
    let one = |n: usize| condition.replace('N', &n.to_string()).replace('M', &(n + 1).to_string());
    Vec::from_iter((0..count).map(one)).join(", ")
}

#[test]
fn rules_grow_with_the_sum_of_the_branches() {
    for condition in [
        "(b(x0, N); c(x0))",
        "(x0 < N; !c(x0))",
        "!(x0 = N, c(x0))",
        "(b(xN, xM); xM = xN + 1)",
        "(a(xN), b(xN, xM); b(xM, xN))",
        "(x0 = count : { b(x0, y), y < N }; c(x0))",
        "(N / x0 = 1; c(x0))",
    ] {
        let body = many(condition, 40);
        for (text, goal) in [
            (format!("c(1). b(1, 1). a(x0) :- c(x0), {body}."), None),
            (format!("c(1). b(1, 1). a(x0) :- c(x0), (x0 = 1; {body}), b(x0, _)."), None),
            ("c(1). b(1, 1). a(1).".to_owned(), Some(format!("c(x0), {body}"))),
        ] {
            let rules = accept(&text, goal.as_deref()).rules.len();
            assert!(rules <= 200, "{rules} rules for {condition}");
        }
    }
}

#[test]
fn a_choice_is_multiplied_out_while_it_can_be() {
    let rules = |count| {
        let text = ".decl a(x: number) choice-domain x .decl b(x: number) b(1).";
        accept(&format!("{text} a(x) :- b(x), {}.", many("(x < N; x > M)", count)), None)
            .rules
            .len()
    };
    assert_eq!([rules(8), rules(20)], [256, 40]);
}

#[test]
fn mistakes_are_told_of_the_rule_as_written() {
    let start = ".type S <: number .decl a, s(x: S) .decl b(x: number) .decl t(x: symbol)";
    let program = |head: &str, condition: &str| {
        format!("{start} {head} :- {condition}, {}, b(x).", many("(x < N; !b(x))", 20))
    };
    accept(&program("a(x)", "(s(x); a(x))"), None);
    for (head, condition, message) in [
        ("a(x)", "(s(x); x = 1)", "`x` has type `number`, which is not a subtype of `S`"),
        ("a(y)", "(s(y); x = 1)", "`y` is not bound"),
        ("t(\"\")", "(s(x); q(x))", "unknown relation `q`"),
    ] {
        assert_eq!(messages(&program(head, condition)), [message]);
    }
    assert_eq!(
        messages(&program("b(x)", "s(x)")),
        ["`b` depends on itself through a negation: b -> b"]
    );
}
