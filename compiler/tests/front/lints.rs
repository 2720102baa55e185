//! Which valid rules get a warning, and which must not.

use fixplan_compiler::check::lints;

use crate::{check, render};

const DATA: &str = "e(1, 2). e(2, 3). v(1). v(2). limit(9). n(0). p(0, 0).\n";
const TYPES: &str = ".type L = [h: number, t: L] .decl l(x: L) l(nil).
                     .type U = Z {} | S { x: U } .decl u(x: U) u($Z()).
                     .decl e, p(x: number, y: number) .decl v, limit, n, q(x: number)
                     .decl m(x: L) .decl s(x: symbol)";

fn report(rules: &str) -> String {
    let types = if rules.contains(['[', '$']) { TYPES } else { "" };
    let (sources, outcome) = check(&format!("{DATA}{rules}\n{types}"), None);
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
        ("q(x, y) :- v(x), (v(y); e(y, _)).", "cross product"),
        ("two(x) :- v(x), x < 3. q(x, y) :- v(x), two(y).", "cross product"),
        (".decl d(x: L, n: number) d(nil, 0). d([1, z], k + 1) :- d(z, k).", "may not end"),
        ("n(x + 1) :- n(x).", "may not end"),
        ("n(y) :- n(x), y = x + 1, x >= 0.", "may not end"),
        ("n(x - 1) :- n(x), x < 5.", "may not end"),
        ("m(x * 2) :- n(x). n(x) :- m(x).", "may not end"),
        ("p(y, x + 1) :- p(x, y).", "may not end"),
        (r#"s("a"). s(cat(x, "a")) :- s(x)."#, "may not end"),
        ("l([1, x]) :- l(x).", "may not end"),
        ("l([x, [y, z]]) :- l([x, z]), e(x, y).", "may not end"),
        ("l([x + 1, z]) :- l([x, z]).", "may not end"),
        ("u($S(x)) :- u(x).", "may not end"),
        ("p(y, max(w + 1)) :- p(x, w), e(x, y).", "may not end"),
        ("p(y, max(w + y)) :- p(x, w), e(x, y).", "may not end"),
        ("p(y, min(w - 1)) :- p(x, w), e(x, y).", "may not end"),
        ("p(x + 1, min(w + 1)) :- p(x, w).", "may not end"),
        ("n(y) :- n(x), y = range(x, x + 2).", "may not end"),
        ("q(x) :- l([x, y]).", "`y` is used only once"),
        ("q(1) :- u($S($S(y))).", "`y` is used only once"),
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
        "q(x, y) :- v(x), v(y), y = 2.",
        "q(x, y) :- v(x), e(1, y).",
        "one(x) :- v(x), x = 1. next(x + 1) :- one(x). q(x, y) :- v(x), next(y).",
        ".decl d(x: L, n: number) d(x, 0) :- l(x). d(z, k + 1) :- d([_, z], k).",
        ".decl d(x: L, n: number) d(nil, 0). d([x, z], k + 1) :- l([x, z]), d(z, k).",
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
        "p(y, min(w + y)) :- p(x, w), e(x, y).",
        "p(y, w + 1) :- p(x, w), e(x, y). p(x, a) <= p(x, b) :- b < a.",
        "p(y, w + 1) :- p(x, w), e(x, y). p(x, a) <= p(y, b) :- b < a, x <= y.",
        "p(y, max(w - 1)) :- p(x, w), e(x, y).",
        "n(y) :- n(x), y = range(0, x + 1).",
        "n(y) :- n(x), y = range(x + 1, 9).",
        r#"s("a"). s(cat(x, "a")) :- s(x), k = strlen(x), k < 5."#,
        r#"s("a"). s(substr(cat(x, "a"), 0, 4)) :- s(x)."#,
        "l([y + 1, z]) :- l([x, z]), e(x, y).",
        "l(z) :- l([_, z]).",
        "m(z) :- l([_, z]). l([1, z]) :- m(z).",
        r#"s("t") :- l([_, _])."#,
    ] {
        assert_eq!(report(rules), "", "{rules}");
    }
}
