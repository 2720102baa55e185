//! Lattices and user-defined aggregates, on functors with C's calling convention.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use fixplan::{Linkage, Options, Program, Value};

use crate::support::Setting;

/// Sets of bits are a lattice.
const DECLARATIONS: &str = "
.type Bits <: number
.functor either(a: Bits, b: Bits): Bits
.functor both(a: Bits, b: Bits): Bits
.functor digit(total: number, next: number): number
.lattice Bits<> { Bottom -> 0, Top -> -1, Lub -> @either(_, _), Glb -> @both(_, _) }
.decl has(key: number, bits: Bits<>)
";

extern "C" fn either(a: i64, b: i64) -> i64 {
    a | b
}

extern "C" fn both(a: i64, b: i64) -> i64 {
    a & b
}

extern "C" fn digit(total: i64, next: i64) -> i64 {
    10 * total + next
}

fn linked(rules: &str, goal: &str) -> Program {
    let program = Program::parse("p.dl", &format!("{DECLARATIONS}{rules}"), Some(goal)).unwrap();
    for (name, function) in [
        ("either", either as *const ()),
        ("both", both as *const ()),
        ("digit", digit as *const ()),
    ] {
        // SAFETY: each takes and gives numbers, and is pure.
        unsafe { program.link(name, function).unwrap() };
    }
    program
}

fn numbers(program: &Program, options: &Options) -> Vec<Vec<i64>> {
    let model = program.run(options).unwrap();
    let number = |value: &Value| match value {
        Value::Number(number) => *number,
        other => panic!("{other:?} is no number"),
    };
    let goal = model.relations().next().unwrap();
    goal.rows().iter().map(|row| row.iter().map(number).collect()).collect()
}

#[track_caller]
fn expect<const N: usize>(rules: &str, goal: &str, rows: &[[i64; N]]) {
    let program = linked(rules, goal);
    for setting in Setting::all(0).chain(Setting::as_written(0)) {
        assert_eq!(numbers(&program, &setting.options(Path::new("."))), rows, "{goal}: {setting}");
    }
}

#[test]
fn a_lattice_in_a_recursion_holds_the_bound_of_all_that_reaches_it() {
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let edges = BTreeSet::from_iter((0..40).map(|_| (random.i64(0..30), random.i64(0..30))));
        let mut expected = BTreeMap::from_iter((0..12).map(|node| (node, 1 << node)));
        for (from, to) in std::iter::repeat_n(&edges, 30).flatten() {
            if let Some(&bits) = expected.get(from) {
                *expected.entry(*to).or_default() |= bits;
            }
        }
        let facts =
            String::from_iter(edges.iter().map(|(from, to)| format!("edge({from}, {to}).\n")));
        let rules = format!(
            ".decl edge(from: number, to: number) {facts}
             has(x, as(1 bshl x, Bits)) :- x = range(0, 12).
             has(y, b) :- has(x, b), edge(x, y)."
        );
        let rows = Vec::from_iter(expected.iter().map(|(&node, &bits)| [node, bits]));
        expect(&rules, "has(x, b)", &rows);
        expect(&rules, "has(3, b)", &[[expected[&3]]]);
    }
}

#[test]
fn each_column_of_a_lattice_is_joined_by_itself() {
    let rules = ".decl pair(key: number, a: Bits<>, b: Bits<>)
                 pair(1, 1, 8). pair(1, 2, 4). pair(2, 1, 2).
                 pair(2, b, a) :- pair(2, a, b).
                 .decl all(bits: Bits<>)
                 all(b) :- pair(_, _, b).";
    expect(rules, "pair(k, a, b)", &[[1, 3, 12], [2, 3, 3]]);
    expect(rules, "all(b)", &[[15]]);
}

#[test]
fn a_body_reads_a_lattice_as_at_least_a_value() {
    let rules = "has(1, 1). has(1, 2). has(2, 6). has(3, 8).
                 .decl key(key: number) key(k) :- k = range(1, 5).";
    expect(rules, "has(k, 2)", &[[1], [2]]);
    expect(rules, "has(k, 3)", &[[1]]);
    expect(rules, "has(1, b), has(k, b)", &[[2, 2], [3, 1]]);
    expect(rules, "key(k), !has(k, 5)", &[[3], [4]]);
    expect(rules, "key(k), !has(k, _)", &[[4]]);
}

#[test]
fn a_lattice_may_stand_in_a_component() {
    let rules = ".comp Flags {
                     .type Set <: number
                     .lattice Set<> { Lub -> @either(_, _) }
                     .decl on(set: Set<>)
                     on(1). on(4).
                 }
                 .init flags = Flags";
    expect(rules, "flags.on(s)", &[[5]]);
}

#[test]
fn a_user_defined_aggregate_folds_each_instance_in_ascending_order() {
    let rules = ".decl mark(who: number, mark: number, day: number)
                 mark(1, 7, 1). mark(1, 2, 2). mark(1, 7, 3). mark(2, 5, 1). mark(2, -1, 2).";
    let goal = "w = range(1, 4), n = @@digit m : w, { mark(w, m, _) }";
    expect(rules, goal, &[[1, 1277], [2, 195], [3, 3]]);
    expect(rules, "n = @@digit (@@digit d : 0, mark(w, _, d)) : 0, { w = range(1, 3) }", &[[243]]);
    let proof = linked(rules, "n = @@digit m : 0, mark(1, m, _)").why(&Options::default()).unwrap();
    assert!(proof.to_string().contains("277"), "{proof}");
}

#[test]
fn mistakes_are_named() {
    for (text, message) in [
        (".decl r(a: Bits<>, b: number)", "`b` comes after a column that is a lattice"),
        (".decl r(a: number<>)", "`number` has no lattice"),
        (".type T <: number .lattice T<> { Bottom -> 0 }", "`T<>` has no `Lub`"),
        (".type T <: number .lattice T<> { Lub -> max(_, _) }", "must be a user functor"),
        (".type T <: number .lattice T<> { Join -> @either(_, _) }", "a lattice has no `Join`"),
        (".type T <: symbol .lattice T<> { Lub -> @either(_, _) }", "does not take and give `T`"),
        (".lattice Bits<> { Lub -> @both(_, _) }", "`Bits` is declared twice"),
        (".decl r(k: number, a: Bits<>) choice-domain k", "a choice domain and a lattice"),
        ("has(3, b) :- has(1, b), has(2, b), b > 1.", "`b` is a greatest lower bound"),
        ("?- n = @@digit x : { has(x, _) }.", "expected a value"),
        ("?- n = @@digit x : \"a\", { has(x, _) }.", "symbol"),
        (".functor f(number, number): symbol ?- n = @@f x : 0, has(x, _).", "cannot aggregate"),
    ] {
        let error = Program::parse("p.dl", &format!("{DECLARATIONS}{text}"), None).expect_err(text);
        assert!(error.to_string().contains(message), "{text}\n{error}");
    }
    let unlinked = Program::parse("p.dl", &format!("{DECLARATIONS}has(1, 1)."), Some("has(_, b)"));
    let error = unlinked.unwrap().run(&Options::default()).err().unwrap();
    assert!(error.to_string().contains("no library has the functor `either`"), "{error}");
}

#[test]
fn words_of_32_bits_keep_their_signs() {
    extern "C" fn mix(a: i32, b: u32, x: f32) -> i32 {
        a * (b >> 31) as i32 * x as i32
    }
    let rules = ".functor mix(number, unsigned, float): number";
    let program = Program::parse("p.dl", rules, Some("n = @mix(-3, 4000000000, 2.5)")).unwrap();
    let mut linkage = Linkage::default();
    linkage.has_32_bit_words = true;
    // SAFETY: the function has those types, and is pure.
    unsafe { program.link_with("mix", mix as *const (), &linkage).unwrap() };
    assert_eq!(numbers(&program, &Options::default()), [[-6]]);
}

#[test]
fn serial_functors_never_meet() {
    static IS_RUNNING: AtomicBool = AtomicBool::new(false);
    extern "C" fn is_alone(_: i64) -> i64 {
        let was_running = IS_RUNNING.swap(true, Ordering::SeqCst);
        std::thread::yield_now();
        IS_RUNNING.store(false, Ordering::SeqCst);
        i64::from(!was_running)
    }
    let rules = ".functor is_alone(number): number";
    let goal = "n = sum @is_alone(x) : { x = range(0, 500) }";
    let program = Program::parse("p.dl", rules, Some(goal)).unwrap();
    let mut linkage = Linkage::default();
    linkage.is_serial = true;
    // SAFETY: the function has the declared signature.
    unsafe { program.link_with("is_alone", is_alone as *const (), &linkage).unwrap() };
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert_eq!(numbers(&program, &Options::default()), [[500]]));
        }
    });
}
