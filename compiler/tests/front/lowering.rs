//! What valid programs become.

use fixplan_compiler::ir::{Constant, Origin, Program, Relation};

use crate::{accept, show};

#[track_caller]
fn lowers(text: &str, expected: &[&str]) {
    assert_eq!(show::rules(&accept(text, None)), expected);
}

fn names(program: &Program, merge: impl Fn(&Relation) -> bool) -> Vec<&str> {
    program.relations.iter().filter(|one| merge(one)).map(|one| one.name.as_str()).collect()
}

#[test]
fn heads_and_alternatives_multiply() {
    lowers(
        "a(x), b(x) :- c(x), (d(x); x = 1).",
        &["a(x) :- c(x), d(x)", "a(x) :- c(x), x = 1", "b(x) :- c(x), d(x)", "b(x) :- c(x), x = 1"],
    );
}

#[test]
fn negation_moves_inwards() {
    lowers("a(x) :- c(x), !(d(x), x < 3).", &["a(x) :- c(x), !d(x)", "a(x) :- c(x), x >= 3"]);
    lowers("a(x) :- !(!c(x); d(x, _)), true, !false.", &["a(x) :- c(x), !d(x, _)"]);
    lowers("a(1) :- false.", &["a(1) :- 0 = 1"]);
}

#[test]
fn computed_arguments_become_equalities() {
    lowers("a(x + 1) :- b(x), !b(-x).", &["a(t_2) :- b(x), t = Negate(x), !b(t), t_2 = Add(x, 1)"]);
    lowers("a(1 + 2).", &["a(t) :- t = Add(1, 2)"]);
}

#[test]
fn operators_have_souffles_precedence() {
    for (text, tree) in [
        ("1 - 2 - 3 * 4", "Subtract(Subtract(1, 2), Multiply(3, 4))"),
        ("-2 ^ 3 ^ 4", "Negate(Power(2, Power(3, 4)))"),
        ("2 ^ -3 * 4", "Multiply(Power(2, -3), 4)"),
        ("1 lor 2 lxor 3 land 4", "Or(1, Xor(2, And(3, 4)))"),
        ("1 land 2 bor 3 bxor 4 band 5", "And(1, BitOr(2, BitXor(3, BitAnd(4, 5))))"),
        ("1 band 2 bshl 3 + 4", "BitAnd(1, ShiftLeft(2, Add(3, 4)))"),
        ("bnot 1 % lnot 2", "Remainder(BitNot(1), Not(2))"),
        ("max(1, 2, 3) / (4 + 5)", "Divide(Max(Max(1, 2), 3), Add(4, 5))"),
        ("to_number(1.5) + to_number(2)", "Add(Convert(Number)(1.5), 2)"),
        ("strlen(\"ab\") + as(1u, number)", "Add(Length(\"ab\"), Convert(Number)(1u))"),
    ] {
        lowers(&format!("a(x) :- x = {text}."), &[&format!("a(x) :- x = {tree}")]);
    }
}

#[test]
fn a_condition_may_start_like_an_atom_or_a_group() {
    lowers(
        "a(x) :- (b(x)), (x + 1) * 2 > 3, max(x, 1) = x.",
        &["a(x) :- b(x), Multiply(Add(x, 1), 2) > 3, Max(x, 1) = x"],
    );
}

#[test]
fn literals_take_the_type_of_their_column() {
    let program = accept(
        r#".decl r(n: number, u: unsigned, f: float, s: symbol)
        r(-9223372036854775808, 0xffffffffffffffff, 2, "a\t\"\\").
        r(0b101, 7u, -0.0, "// é"). r(1.0.0.1, 0, 2.5e-1, "")."#,
        None,
    );
    let row = |n, u, f, s: &str| {
        [Constant::Number(n), Constant::Unsigned(u), Constant::float(f), Constant::Symbol(s.into())]
    };
    let rows = [
        row(i64::MIN, u64::MAX, 2.0, "a\t\"\\"),
        row(5, 7, 0.0, "// é"),
        row(0x0100_0001, 0, 0.25, ""),
    ];
    assert_eq!(Vec::from_iter(program.relations[0].facts.iter()), rows);
    assert!(program.rules.is_empty());
}

#[test]
fn equalities_bind_in_any_order() {
    lowers("a(z) :- z = y + 1, x = y, b(x).", &["a(z) :- z = Add(y, 1), x = y, b(x)"]);
    lowers("a(y) :- y = range(0, x, 2), b(x).", &["a(y) :- y = range(0, x, 2), b(x)"]);
}

#[test]
fn aggregates_share_only_variables_bound_outside() {
    lowers("a(x, n) :- n = count : e(x, _), v(x).", &["a(x, n) :- n = Count[x] { e(x, t) }, v(x)"]);
    lowers(
        "a(m, n) :- m = min x : v(x), n = sum x : { v(x), x > m }.",
        &["a(m, n) :- m = Min[] x { v(x) }, n = Sum[m] x_2 { v(x_2), x_2 > m }"],
    );
    lowers(
        "a(x) :- v(x), 1 < count : { v(y), 0 = count : e(x, y) }.",
        &["a(x) :- v(x), t_2 = Count[x] { v(y), t = Count[x, y] { e(x, y) }, 0 = t }, 1 < t_2"],
    );
}

#[test]
fn a_target_shadows_only_what_the_body_binds() {
    lowers("a(s) :- v(x), s = sum x : w(x).", &["a(s) :- v(x), s = Sum[] x_2 { w(x_2) }"]);
    lowers(
        "a(s) :- v(k), s = sum k * x : w(x).",
        &["a(s) :- v(k), s = Sum[k] Multiply(k, x) { w(x) }"],
    );
}

#[test]
fn a_result_never_occurs_inside_its_aggregate() {
    lowers("a(x) :- x = count : v(x).", &["a(x) :- x = Count[] { v(x_2) }"]);
    lowers("a(x) :- x = count : v(x), w(x).", &["a(x) :- t = Count[x] { v(x) }, x = t, w(x)"]);
}

#[test]
fn a_witness_joins_the_rows_that_reach_the_extreme() {
    lowers(
        "a(g, w) :- v(g), _ = max x : r(g, x, w, _).",
        &[
            "a(g, w) :- v(g), t_2 = Max[g] x { r(g, x, w_2, t_3) }, r(g, x_2, w, _), x_2 = t_2, t = t_2",
        ],
    );
}

#[test]
fn a_witness_may_cross_an_aggregate() {
    lowers(
        "a(n, w) :- n = count : { b(x, _), x > min y : d(y, w) }.",
        &[
            "b_projected(t) :- b(t, t_2)",
            "a(n, w) :- t = Min[] y { d(y, w_2) }, d(y_2, w), y_2 = t, \
             n = Count[] { b_projected(x), t_2 = Min[] y_3 { d(y_3, w_3) }, x > t_2 }",
        ],
    );
}

#[test]
fn goals_come_last_with_a_column_for_each_variable() {
    let text = "goal(1). e(1, \"a\"). ?- e(1, \"a\").";
    let goal = "n = count : { e(x, _), x > min y : e(y, w) }, e(z, _), w != \"b\"";
    let program = accept(text, Some(&format!("?- {goal}.")));
    let last = program.relations.last().unwrap();
    assert_eq!(last.origin, Origin::Goal { text: goal.to_owned() });
    assert_eq!(last.columns.iter().map(|one| &one.name).collect::<Vec<_>>(), ["n", "w", "z"]);
    assert_eq!(show::relations(&program)[3..], ["goal_2()", "goal_3(Number, Symbol, Number)"]);
}

#[test]
fn columns_are_inferred_across_rules_facts_and_the_goal() {
    let text = "copy(x) :- plain(x). small(x) :- ordered(x), ordered(y), x < y.
        next(x + 1) :- computed(x). weight(1). weight(2.5). asked(x) :- source(x).";
    assert_eq!(
        show::relations(&accept(text, Some("asked(3u)"))).join(" "),
        "copy(Symbol) plain(Symbol) small(Number) ordered(Number) next(Number) computed(Number) \
         weight(Float) asked(Unsigned) source(Unsigned) goal()"
    );
}

#[test]
fn a_program_without_declarations_gets_inputs_and_outputs() {
    let rules = "p(x) :- e(x), f(x). q(x) :- p(x). f(1).";
    let program = accept(rules, None);
    assert_eq!(names(&program, |one| !one.inputs.is_empty()), ["e"]);
    assert_eq!(names(&program, |one| !one.outputs.is_empty()), ["p", "q"]);
    for (extra, outputs) in [(".output q", &["q"][..]), (".printsize q", &[]), ("?- q(x).", &[])] {
        let program = accept(&format!("{rules}\n{extra}"), None);
        assert_eq!(names(&program, |one| !one.outputs.is_empty()), outputs);
    }
}

#[test]
fn directives_carry_their_options() {
    let program = accept(
        "\u{feff}.pragma \"a\" \"b\"\r\n.decl a, b(x: number) brie inline\r\n\
         .input a(IO=file, filename=\"x.csv\", delimiter=\",\")\r\n\
         .output a, b()\r\n.output b .output b(IO=stdout) .printsize b // end\r\n\
         b(x) :- a(x). .plan 0:(1), 1:(1)\r\n",
        None,
    );
    let [a, b] = &program.relations[..] else { panic!("two relations") };
    assert_eq!(a.inputs[0].filename.as_deref(), Some("x.csv"));
    assert_eq!(a.inputs[0].delimiter.as_deref(), Some(","));
    assert_eq!(
        b.outputs.iter().map(|port| port.standard_stream).collect::<Vec<_>>(),
        [false, true]
    );
    assert_eq!((a.outputs.len(), a.prints_size, b.prints_size), (1, false, true));
}

#[test]
fn names_may_resemble_keywords() {
    lowers(
        "a(1).type(?x) :- count(?x, sum), input(sum).",
        &["type(?x) :- count(?x, sum), input(sum)"],
    );
}

#[test]
fn subtypes_flow_into_their_unions_and_bases() {
    let program = accept(
        ".type Pet = Cat | Dog  .type Cat <: Name  .type Dog <: Name  .type Name <: symbol
         .decl cat(x: Cat)  .decl dog(x: Dog)  .decl pet(x: Pet)  .decl name(x: Name)
         pet(x) :- cat(x), !dog(x).  name(x) :- pet(x).  cat(as(x, Cat)) :- name(x).
         cat(x) :- name(x), cat(y), x = y.  dog(x) :- x = \"Rex\".",
        None,
    );
    assert_eq!(show::rules(&program)[2], "cat(x) :- name(x)");
}
