//! Stateful functors, from a library that a C++ compiler builds.

use std::process::Command;

use crate::Project;

const PROGRAM: &str = r#"
.type List = [head: number, tail: List]
.type Colour = Red {} | Blue {}
.type Shape = Ring { colour: Colour } | Dot {} | Box { colour: Colour, label: symbol }
.functor glue(symbol, symbol): symbol stateful
.functor probe(symbol): number stateful
.functor countdown(number): List stateful
.functor total(List): number stateful
.functor push(List, number): List stateful
.functor is_known(List): number stateful
.functor grow(Shape): Shape stateful
.functor halve(float): float stateful
.functor as_list(number): List stateful
.functor as_colour(number): Colour stateful
.functor as_symbol(number): symbol stateful
.functor head(List): number stateful
.functor length(number): number stateful
.functor knot(): List stateful
.decl grown(from: Shape, to: Shape)
grown($Dot, @grow($Dot)).
grown(s, @grow(s)) :- grown(_, s).
.decl long(n: number, list: List)
long(0, nil).
long(n + 1, [-1, list]) :- long(n, list), n < 20000.
"#;

fn project(bits: u32) -> Project {
    let project = Project::new(PROGRAM);
    project.write("functors.cpp", include_str!("stateful.cpp"));
    let mut compiler = Command::new("c++");
    compiler.args(["-std=gnu++17", "-shared", "-fPIC", "functors.cpp", "-o", "libfunctors.so"]);
    let compiler = compiler.arg(format!("-DWORD=int{bits}_t")).current_dir(project.0.path());
    assert!(compiler.status().unwrap().success());
    project
}

#[test]
#[ignore = "needs a C++ compiler"]
fn functors_see_symbols_and_records_as_in_souffle() {
    for bits in [32, 64] {
        let project = project(bits);
        let ask = |goal| project.stdout(&format!("query p.dl '{goal}' --library-bits {bits}"));
        assert_eq!(ask(r#"s = @glue("é", @glue("", "b"))"#), "é++b\n");
        assert_eq!(ask(r#"n = @probe("this")"#), "1\n");
        assert_eq!(ask("l = @countdown(2)"), "[-2, [-1, nil]]\n");
        assert_eq!(ask("@countdown(1) = [-1, nil], @is_known([7, nil]) = 1"), "true\n");
        assert_eq!(ask("n = @total(@countdown(50000))"), "50000\n");
        assert_eq!(ask("n = sum @total(l) : long(20000, l)"), "20000\n");
        assert_eq!(ask("l = @@push x : nil, { x = range(2, -1) }"), "[2, [1, [0, nil]]]\n");
        assert_eq!(ask("x = @halve(-3.0), c = @as_colour(0)"), "-1.5\t$Blue\n");
        let steps = "$Box($Red, lid)\t$Dot\n$Dot\t$Ring($Red)\n$Ring($Red)\t$Box($Red, lid)\n";
        assert_eq!(ask("grown(a, b)"), steps);
    }
}

#[test]
#[ignore = "needs a C++ compiler"]
fn a_word_that_is_no_value_ends_the_run() {
    let project = project(64);
    for (call, message) in [
        ("@as_list(99)", "`as_list` returns no value of the type"),
        ("@as_colour(2)", "`as_colour` returns no value of the type"),
        ("@as_symbol(-1)", "`as_symbol` returns no value of the type"),
        ("@knot()", "`knot` returns no value of the type"),
        ("@head(nil)", "`head` unpacks `nil`"),
        ("@length(12345)", "`length` decodes a number that is no symbol"),
    ] {
        for strategy in ["join", "top-down"] {
            let line = format!("query p.dl 'x = {call}' --strategy {strategy}");
            project.complains(&line, 1, &[message, "p.dl:"]);
        }
    }
}
