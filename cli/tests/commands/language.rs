//! What stands between a program's text and its rules.

use std::fs;

use crate::Project;

/// The rows of `a(x)`, with spaces between them.
#[track_caller]
fn rows(program: &str) -> String {
    Project::new(program).stdout("query p.dl a(x)").trim_end().replace('\n', " ")
}

#[track_caller]
fn refuses(program: &str, parts: &[&str]) {
    Project::new(program).complains("check p.dl", 1, parts);
}

#[test]
fn includes_are_found_beside_their_file_and_then_by_the_flag() {
    let project = Project::new("#include \"sub/one.dl\"\n.include \"sub/two.dl\"\na(N).\na(M).");
    project.write("sub/one.dl", "\u{feff}#include \"two.dl\"\r\n#include <far.dl>\r\na(1). // end");
    project.write("sub/two.dl", ".once\n.decl a(x: number)\na(2).");
    project.write("lib/far.dl", "#pragma once\n#include \"far.dl\"\na(3).");
    project.write("lib/two.dl", "a(99).");
    assert_eq!(project.stdout("query p.dl a(x) -I lib -M 'N=7 M=8'"), "1\n2\n3\n7\n8\n");
    assert_eq!(project.stdout("query p.dl a(x) -Ilib -MN=0 --macro M"), "0\n1\n2\n3\n");
    project.complains("check p.dl", 1, &["cannot find the file `far.dl`", "one.dl:2:1", "-I"]);
}

#[test]
fn programs_are_decoded_as_facts_are() {
    let text = "// caf\u{e9}\r\n#define E \"\u{e9}\"\r\na(E).\r\n";
    let latin = Vec::from_iter(text.chars().map(|letter| letter as u8));
    let wide = Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let project = Project::new("");
    for bytes in [latin, wide] {
        fs::write(project.0.path().join("p.dl"), bytes).unwrap();
        assert_eq!(project.stdout("query p.dl a(x)"), "\u{e9}\n");
    }
    fs::write(project.0.path().join("p.dl"), [0x1f, 0x8b, 8, 0]).unwrap();
    project.complains("check p.dl", 1, &["p.dl", "not text"]);
}

#[test]
fn macros_expand_as_in_c() {
    for (program, expected) in [
        ("#define T(x) x * 2\na(T(1 + 2)). a(T(T(3))).", "5 12"),
        ("#define S(x) #x\n#define V(x) S(x)\n#define N 4\na(S(N)). a(V(N)). a(\"#N\").", "#N 4 N"),
        ("#define x x\n#define b(y) b(y + 1)\nb(1). a(x) :- x = 1, b(x).", "1"),
        ("#define R(h, ...) h __VA_OPT__(:-) __VA_ARGS__.\nR(a(1)) R(a(2), a(1), true)", "1 2"),
        ("#define J(l, r) l ## r\nJ(,a)(J(1, 2)).", "12"),
        (
            "#if 0\n#if 1\n#error no\n#endif\n#elif 2 > 1 && !defined X\na(1).\n#else\n?\n#endif",
            "1",
        ),
        ("#if RAM_DOMAIN_SIZE == 64 || 1 / 0\na(__LINE__). a(__COUNTER__).\n#endif", "0 2"),
        ("#define N 1\na(N).\n#undef N\n/*\n#define N 2\n*/\na(N) :- N = 3.", "1 3"),
    ] {
        assert_eq!(rows(program), expected, "{program}");
    }
}

#[test]
fn errors_point_into_the_file_that_was_written() {
    let project = Project::new("#define LONG \\\n 1\n#include \"rules.dl\"\n\nb(LONG, y).");
    project.write("rules.dl", "#define COPY(r) r(x) :- c(z).\nc(1).\n  COPY(a)\n");
    let parts = ["p.dl:5:9", "b(LONG, y).", "rules.dl:3:3", "in this macro"];
    project.complains("check p.dl", 1, &parts);
    project.write("p.dl", "#include \"rules.dl\"\n?- a(x).");
    project.write("rules.dl", "#define OVER(n) 1 / n\nb(0).\na(OVER(x)) :- b(x).");
    project.complains("run p.dl", 1, &["division by zero", "rules.dl:3:3"]);

    refuses("a(1).\n#if 1\n", &["has no end", "p.dl:2:1"]);
    refuses("#incldue \"x\"", &["did you mean `include`?"]);
    refuses("#define F(a, b) a\nF(1)", &["has 2 parameters, but is given 1", "p.dl:2:1"]);
    refuses("#error too old", &["too old"]);
}

#[test]
fn expansion_is_bounded() {
    refuses("#include \"p.dl\"\n#include \"p.dl\"", &["`p.dl` includes itself"]);
    let doubling = |first: &str, step: fn(usize) -> String| {
        (1..60).map(step).fold(first.to_owned(), |text, line| text + &line)
    };
    let word = format!("#define M0 {}\n", "a".repeat(1000));
    let macros = doubling(&word, |n| format!("#define M{n} M{0} M{0}\n", n - 1));
    refuses(&(macros + "M59"), &["expand to more than"]);
    let components = doubling(".comp C0 {}\n", |n| {
        format!(".comp C{n} {{ .init a = C{0} .init b = C{0} }}\n", n - 1)
    });
    refuses(&(components + ".init c = C59"), &["expand to more than"]);
    let inline = doubling(".decl f0(x: number) inline\nf0(x) :- x > 0.\n", |n| {
        format!(".decl f{n}(x: number) inline\nf{n}(x) :- f{0}(x), f{0}(x + 1).\n", n - 1)
    });
    refuses(&(inline + "?- f59(1)."), &["`f59` must be inlined, but is too large"]);
    refuses(".comp C { .init c = C }\n.init c = C", &["contains itself"]);
    refuses(".comp A : B {}\n.comp B : A {}", &["inherits from itself"]);
}

#[test]
fn instances_nest_inherit_and_see_the_names_around_them() {
    let program = "
        .decl a, seed(x: number)  seed(1).
        .comp Base { .decl r(x: number) overridable  r(10).  r(x + 1) :- seed(x). }
        .comp Left : Base { .override r  r(20). }
        .comp Lower : Left { r(30). }
        .comp Outer<C> { .init inner = C  .decl seed(x: number)  seed(4).  a(x) :- inner.r(x). }
        .init one = Outer<Base>
        .init two = Outer<Lower>
        two.inner.r(40).";
    assert_eq!(rows(program), "5 10 20 30 40");
    refuses(".comp A { .decl r() }\n.comp B : A { .override r }", &["not overridable", "p.dl:2:"]);
    let diamond = ".comp A { .decl r() } .comp B : A {} .comp C : A, B {} .init c = C";
    refuses(diamond, &["inherits from `A` twice"]);
    refuses(".comp Graph<T> {}\n.init g = Grahp<number>", &["did you mean `Graph`?"]);
}

#[test]
fn inline_relations_take_their_values_from_the_caller() {
    let start = ".decl a, n(x: number)  n(1). n(2). n(3). n(4).\n.decl near(x: number, y: number) \
        inline\nnear(x, x). near(x, y) :- d = x - y, d * d = 1.\n.decl same(x: number, y: number) \
        inline\nsame(y, y).\n.decl big(x: number) inline\nbig(x) :- !same(x, 1), x != 2.\n";
    assert_eq!(rows(&format!("{start}a(d) :- n(d), near(d, 1 + 1).")), "1 2 3");
    assert_eq!(rows(&format!("{start}a(x) :- n(y), big(y), same(x, y * 2).")), "6 8");
    assert_eq!(rows(&format!("{start}a(x) :- n(x), !big(x + 1), same(x, _).")), "1");
    refuses(&format!("{start}a(count : {{ n(x), big(x) }})."), &["stands in an aggregate"]);
    refuses(&format!("{start}big(x) :- big(x - 1).\n?- big(1)."), &["depends on itself"]);
    refuses(&format!("{start}?- !near(1, 2)."), &["is negated and gives its rule no `d`"]);
    let halves = ".type R <: float\n.decl f(x: R) inline\nf(x) :- x / 2 > 0.\n.decl a(x: number)";
    assert_eq!(rows(&format!("{halves} a(1) :- f(1). a(2) :- f(1 - 1).")), "1");
    refuses(&format!("{start}.output big"), &["`x` is not bound"]);
}

#[test]
fn legacy_lets_a_head_take_another_subtype() {
    let start = ".type A <: symbol .type B <: symbol .type U = A | B .decl u(x: U) .decl a(x: A)\n\
        .decl b(x: B) .output a\nu(\"v\").\n";
    let program = format!("{start}a(x) :- u(x).\n");
    refuses(&program, &["not a subtype"]);
    assert_eq!(rows(&format!("{program}.pragma \"legacy\"")), "v");
    for flag in ["--legacy", "-P legacy"] {
        let project = Project::new(&program);
        project.fixplan(&format!("p.dl {flag}")).success().stderr("");
        assert_eq!(project.read("a.csv").unwrap(), "v\n");
    }
    refuses(&format!(".pragma \"legacy\"\n{start}u(x) :- a(x), b(x)."), &["no value in common"]);
}

#[test]
fn macros_may_have_their_quotes_escaped_for_a_shell() {
    let project = Project::new(".decl a(x: symbol) a(A). a(B).");
    for (macros, rows) in
        [(r#"A=\"a\" B=\"b c\""#, "a\nb c\n"), (r#"A=\"a\\\" b\" B="c\" d""#, "a\" b\nc\" d\n")]
    {
        assert_eq!(project.stdout(&format!("query p.dl a(x) -M '{macros}'")), rows);
    }
}

#[test]
fn hints_change_nothing() {
    let program = ".pragma \"legacy\"\n.decl a(x: number) brie no_magic\n.decl b(x: number) inline\n\
        b(1). a(x) :- b(x).\n@[note]\na(x + 1) :- a(x), b(x).\n.plan 0:(2, 1)";
    assert_eq!(rows(program), "1 2");
    let inlined = ".decl a, b(x: number) .decl c(x: number) inline b(1). c(x) :- !b(x).\n\
        a(2). a(x + 1) :- a(x), c(x), x < 3.\n.plan 0:(1)";
    assert_eq!(rows(inlined), "2 3");
    refuses("a(x) :- b(x), c(x).\n.plan 0:(1, 1)", &["each of the rule's 2 atoms"]);
    refuses(".pragma \"output-dir\" \"/tmp\"", &["cannot set `output-dir`"]);
}
