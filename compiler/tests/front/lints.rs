//! Which valid rules get a warning, and which must not.

use fixplan_compiler::check::lints;

use crate::{check, render};

const DATA: &str = "e(1, 2). e(2, 3). v(1). v(2). limit(9). n(0). p(0, 0).\n";

fn report(rules: &str) -> String {
    let (sources, outcome) = check(&format!("{DATA}{rules}"), None);
    let checked = outcome.unwrap_or_else(|errors| panic!("{}", render(&sources, &errors)));
    render(&sources, &lints(&checked.program, &sources))
}

#[test]
fn each_says_what_to_do() {
    let rules = "q(from) :- e(from, middle), e(midle, 3).\n\
                 r(x, y) :- v(x), e(y, _), x < y.\n\
                 p(y, d + 1) :- p(x, d), e(x, y).";
    insta::assert_snapshot!(report(rules));
}

#[test]
fn suspect_rules_are_found() {
    for (rules, message) in [
        ("q(x) :- e(x, y).", "`y` is used only once"),
        ("q(x) :- e(x, e).", "`e` is used only once"),
        ("q(x, y) :- v(x), v(y).", "cross product"),
        ("q(x) :- v(x), v(y), !e(x, y).", "cross product"),
        ("n(x + 1) :- n(x).", "may not end"),
        ("n(y) :- n(x), y = x + 1, x >= 0.", "may not end"),
        ("n(x - 1) :- n(x), x < 5.", "may not end"),
        ("m(x * 2) :- n(x). n(x) :- m(x).", "may not end"),
        ("p(y, x + 1) :- p(x, y).", "may not end"),
    ] {
        let report = report(rules);
        assert!(report.contains(message) && report.matches("warning").count() == 1, "{report}");
    }
}

#[test]
fn sound_rules_are_left_alone() {
    for rules in [
        "q(x) :- e(x, _y).",
        "q(x), r(y) :- e(x, y).",
        "q(x) :- e(x, y), (v(x); v(y)).",
        "q(c) :- c = count : { e(x, y) }.",
        "?- v(x), v(y).",
        "q(x) :- v(x), e(_, y), y > 1.",
        "q(x, y) :- v(x), v(y), y = x + 1.",
        "q(x) :- v(x), limit(most), x < most.",
        "all(c) :- c = count : { v(_) }. q(x, c) :- v(x), all(c).",
        "n(x + 1) :- n(x), x < 100.",
        "n(y) :- n(x), y = x - 1, y > -9.",
        "n(x + 1) :- n(x), v(x).",
        "n((x + 1) % 7) :- n(x).",
        "n(x + 1) :- n(x), !limit(x).",
        "n(x + 1) :- n(x), v(most), x < most.",
        "n(x / 2) :- n(x).",
        "p(x, x + 1) :- p(x, _).",
        "p(i + 1, f * i) :- p(i, f), i < 20.",
        "p(i, f * i) :- v(i), p(i - 1, f).",
        "m(x + 1) :- n(x). n(x) :- m(x), x < 9.",
    ] {
        assert_eq!(report(rules), "", "{rules}");
    }
}
