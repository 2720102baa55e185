//! The library's interface, as a caller meets it.

use std::collections::BTreeSet;
use std::fs;
use std::num::NonZeroUsize;

use fixplan::{Demand, ErrorKind, Model, Options, Program, Value};

const PATHS: &str = "
    .decl edge(from: number, to: number)
    edge(10, 2). edge(2, -3). edge(7, 8).
    .decl path(from: number, to: number)
    .output path
    path(x, y) :- edge(x, y).
    path(x, z) :- edge(x, y), path(y, z).";

fn run(text: &str, goal: Option<&str>, options: &Options) -> Result<Model, fixplan::Error> {
    Program::parse("test.dl", text, goal)?.run(options)
}

fn written(model: &Model, name: &str) -> String {
    let mut bytes = Vec::new();
    model.relation(name).unwrap().write(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn a_model_describes_its_relations() {
    let model = run(PATHS, None, &Options::default()).unwrap();
    let path = model.relation("path").unwrap();
    assert_eq!(Vec::from_iter(path.columns()), ["from", "to"]);
    assert_eq!(path.len(), 4);
    assert!(path.is_output() && !path.prints_size() && path.goal().is_none());
    assert!(model.relation("nothing").is_none());
}

#[test]
fn rows_are_sorted_by_value_in_every_type() {
    let text = r#"
        .decl n(x: number)   n(10). n(-3). n(2).
        .decl u(x: unsigned) u(18446744073709551615). u(10). u(2).
        .decl f(x: float)    f(0.5). f(-1.5). f(-2.5). f(10.25).
        .decl s(x: symbol)   s("b"). s("é"). s("ab"). s("B").
        .output n, u, f, s"#;
    let model = run(text, None, &Options::default()).unwrap();
    assert_eq!(written(&model, "n"), "-3\n2\n10\n");
    assert_eq!(written(&model, "u"), "2\n10\n18446744073709551615\n");
    assert_eq!(written(&model, "f"), "-2.5\n-1.5\n0.5\n10.25\n");
    assert_eq!(written(&model, "s"), "B\nab\nb\né\n");
    assert_eq!(model.relation("s").unwrap().rows()[0], [Value::Symbol("B".into())]);
}

#[test]
fn a_goal_replaces_the_outputs() {
    let mut options = Options::default();
    options.demand = Demand::On;
    let model = run(PATHS, Some("path(10, y)"), &options).unwrap();
    let relations = Vec::from_iter(model.relations());
    assert_eq!(relations.len(), 1);
    assert_eq!(relations[0].goal(), Some("path(10, y)"));
    assert_eq!(relations[0].rows(), [[Value::Number(-3)], [Value::Number(2)]]);
    assert_eq!(model.demand(), ["path:bf"]);
}

#[test]
fn files_are_written_only_on_request() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("new/out");
    let mut options = Options::default();
    options.output = Some(out.clone());
    let model = run(PATHS, None, &options).unwrap();
    assert!(!out.exists());
    model.write_files().unwrap();
    assert_eq!(fs::read_to_string(out.join("path.csv")).unwrap(), "2\t-3\n7\t8\n10\t-3\n10\t2\n");
}

#[test]
fn errors_tell_their_kind() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("n.facts"), "1\ntwo\n").unwrap();
    let mut options = Options::default();
    options.facts = Some(folder.path().into());
    let kind = |text| run(text, None, &options).err().map(|error| error.kind());
    assert_eq!(kind(".decl n(x: number) n(x) :- m(x)."), Some(ErrorKind::Program));
    assert_eq!(kind(".decl n(x: number) .input n .output n"), Some(ErrorKind::Data));
    let absent = Program::open(folder.path().join("absent.dl"), None);
    assert_eq!(absent.err().map(|error| error.kind()), Some(ErrorKind::Io));
}

#[test]
fn divisions_by_zero_do_not_guard_each_other() {
    let most = "m = max 1 / x : { q(_) }";
    let run = |body: String| {
        let text = format!("q(0). r(1) :- q(x), {body}.");
        Program::parse("p.dl", &text, None).unwrap().run(&Options::default())
    };
    let (plain, least, third) =
        ("y = 2 / x", "n = min 2 / x : { q(_) }", "k = max 3 / x : { q(_) }");
    for others in [&[plain][..], &[least], &[least, third], &[plain, least, third]] {
        let body = format!("{most}, {}", others.join(", "));
        assert!(run(format!("{body}, x != 0")).is_ok());
        assert!(run(body).err().unwrap().to_string().contains("division by zero"));
    }
}

#[test]
fn many_divisions_by_zero_do_not_guard_each_other() {
    let in_head = "r(1 / x, 1 / (x + 1), 1 / (x + x), 1 / (x + 2), 1 / (x + 3)) :- q(x)";
    let mixed = "r(1 / (x + 1), 1 / (x + 2), 1 / (x + 3)) :- q(x), q(1 / x), 1 / (x + x) > 0";
    let most = |k| format!(", m{k} = max {k} / x + 1 / (x + x) : {{ q(_) }}");
    let in_aggregates = String::from("r(1) :- q(x)") + &String::from_iter((1..9).map(most));
    for rule in [in_head, mixed, &in_aggregates] {
        let outcome = |guard| run(&format!("q(0). {rule}{guard}."), None, &Options::default());
        assert!(outcome(", x != 0").is_ok());
        assert!(outcome("").unwrap_err().to_string().contains("division by zero"), "{rule}");
    }
}

#[test]
fn a_rule_that_derives_nothing_new_still_divides() {
    let error = run("r(0). r(x) :- r(x), 1 / x > 0.", None, &Options::default()).unwrap_err();
    assert!(error.to_string().contains("division by zero in a rule for `r`"), "{error}");
}

#[test]
fn rules_with_equal_loops_read_their_own_relations() {
    let rules = (1..=150).map(|k| format!("r(x * {k}) :- a(x). r(x * {k}) :- b(x). "));
    let text = String::from_iter(rules) + "a(1). a(2). b(1009). .printsize r";
    let expected = BTreeSet::from_iter((1..=150).flat_map(|k| [k, 2 * k, 1009 * k]));
    for threads in [1, 3] {
        let mut options = Options::default();
        (options.interpreted_steps, options.threads) = (Some(0), NonZeroUsize::new(threads));
        let model = Program::parse("p.dl", &text, None).unwrap().run(&options).unwrap();
        let rows = Vec::from_iter(expected.iter().map(|&it| vec![Value::Number(it)]));
        assert_eq!(model.relation("r").unwrap().rows(), rows);
    }
}

#[test]
fn a_prepared_goal_can_be_shared_between_threads() {
    let mut db = fixplan::Database::new();
    db.insert("edge", [(1, 2), (1, 3)]).unwrap();
    let goal = std::sync::RwLock::new(db.prepare("edge(x, y)", &["x"]).unwrap());
    let ask = || goal.write().unwrap().query(&mut db, 1).unwrap().len();
    assert_eq!(std::thread::scope(|scope| scope.spawn(ask).join().unwrap()), 2);
}

#[test]
fn a_plain_value_fills_a_record_of_one_field() {
    let mut db = fixplan::Database::new();
    db.load(".type Size = [bytes: float] .type Pair = [a: number, b: number]").unwrap();
    db.load(".decl size(s: Size) .decl pair(p: Pair)").unwrap();
    db.insert("size", [fixplan::Value::from(2), fixplan::Record::nil().into()]).unwrap();
    assert_eq!(db.query("size([s])").unwrap().column(0), fixplan::Column::Floats(&[2.0]));
    assert_eq!(db.query("size(s)").unwrap().len(), 2);
    assert!(db.insert("size", ["two"]).is_err() && db.insert("pair", [1]).is_err());
}

#[test]
fn many_answers_are_in_order_in_every_column() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut row = || (rng.i64(-900..900), format!("é{}", rng.u8(..4)), rng.i64(-50..50));
    let rows = std::collections::BTreeSet::from_iter((0..20_000).map(|_| row()));
    let mut db = fixplan::Database::new();
    db.insert("r", &rows).unwrap();
    let answers = db.query("r(a, b, c)").unwrap().to_vec::<(i64, String, i64)>().unwrap();
    assert_eq!(answers, Vec::from_iter(rows));
}
