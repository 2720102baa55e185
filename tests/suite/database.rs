//! `Database` as an embedding program uses it.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use std::{fs, thread};

use fixplan::{Database, ErrorKind, Options, PreparedGoal, Strategy, Value};

const PATHS: &str = "path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).";

fn paths() -> Database {
    let mut db = Database::new();
    db.load(PATHS).unwrap();
    db.insert("edge", [(1, 2), (2, 3)]).unwrap();
    db
}

/// The answers on one line.
fn ask(db: &mut Database, goal: &str) -> String {
    db.query(goal).unwrap().to_string().trim_end().replace('\t', " ").replace('\n', "; ")
}

#[track_caller]
fn fails<T: std::fmt::Debug>(result: Result<T, fixplan::Error>, kind: ErrorKind, text: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(text), "{:?} {error}", error.kind());
}

#[test]
fn it_can_move_between_threads() {
    fn is_send<T: Send>() {}
    is_send::<(Database, PreparedGoal, fixplan::Answers, fixplan::Canceller)>();
}

#[test]
fn rules_and_rows_come_in_any_order() {
    let mut db = Database::new();
    db.insert("edge", [("b", "c"), ("a", "b")]).unwrap();
    assert_eq!(ask(&mut db, "edge(\"a\", y), edge(y, z)"), "b c");
    db.load(PATHS).unwrap();
    assert_eq!(ask(&mut db, "path(x, y)"), "a b; a c; b c");
    db.load("edge(\"c\", \"a\").").unwrap();
    assert_eq!(ask(&mut db, "path(\"a\", \"a\")"), "true");
}

#[test]
fn a_relation_with_no_rows_yet_takes_any_goal() {
    let mut db = Database::new();
    db.load(PATHS).unwrap();
    let mut from = db.prepare("path(x, y)", &["x"]).unwrap();
    assert_eq!(ask(&mut db, "path(1, y); path(2, y)"), "");
    assert_eq!(ask(&mut db, "!path(0.5, 1)"), "true");
    assert!(from.query(&mut db, 1).unwrap().is_empty());
    db.insert("edge", [(1, 2)]).unwrap();
    assert_eq!(from.query(&mut db, 1).unwrap().to_vec::<i32>().unwrap(), [2]);
    db.insert("blocked", Vec::<i32>::new()).unwrap();
    assert_eq!(ask(&mut db, "path(x, y), !blocked(y)"), "1 2");
}

#[test]
fn integers_follow_later_evidence() {
    let mut db = Database::new();
    db.insert("size", [(1, 2, 3)]).unwrap();
    db.load("large(x) :- size(x, _, _), x > 0.5.").unwrap();
    db.insert("size", [(0, u64::MAX, 4)]).unwrap();
    let rows = db.query("size(a, b, c)").unwrap().to_vec::<(f64, u64, i8)>().unwrap();
    assert_eq!(rows, [(0.0, u64::MAX, 4), (1.0, 2, 3)]);
    assert_eq!(db.query("large(x)").unwrap().to_vec::<f64>().unwrap(), [1.0]);
    fails(db.query("size(_, b, _)").unwrap().to_vec::<i64>(), ErrorKind::Data, "`i64`");
}

#[test]
fn a_derived_relation_keeps_its_own_rows() {
    let mut db = paths();
    db.insert("path", [(3, 9)]).unwrap();
    assert_eq!(ask(&mut db, "path(x, 9)"), "1; 2; 3");
    assert_eq!(ask(&mut db, "n = count : path(_, _)"), "6");
    db.insert("edge", [(0, 1)]).unwrap();
    assert_eq!(ask(&mut db, "path(x, 9)"), "0; 1; 2; 3");
}

#[test]
fn an_insertion_can_take_answers_away() {
    let mut db = paths();
    db.load("last(y) :- path(_, y), !edge(y, _).").unwrap();
    assert_eq!(ask(&mut db, "last(x)"), "3");
    db.insert("edge", [(3, 4)]).unwrap();
    assert_eq!(ask(&mut db, "last(x)"), "4");
}

#[test]
fn a_failed_change_changes_nothing() {
    let mut db = paths();
    let (program, data) = (ErrorKind::Program, ErrorKind::Data);
    fails(db.load("edge(7, 8). new(x) :- edge(x, _). bad("), program, "<rules>:1:");
    fails(db.load("edge(7, 8). edge(\"a\", 1)."), program, "symbol");
    fails(db.load("edge(7, 8). edge(x, y) :- path(x, y), !path(y, x)."), program, "path");
    fails(db.load(".decl new(x: number) new(x) :- egde(x, _)."), program, "did you mean `edge`");
    fails(db.load(".decl edge(a: symbol, b: symbol) new(1)."), program, "new");
    fails(db.load(".decl edge(a: symbol, b: symbol)"), data, "column 1 holds symbols");
    fails(db.insert("edge", [(7, 8, 9)]), data, "width of 3");
    fails(db.insert("path", [("a", "b")]), data, "row 1 has \"a\"");
    fails(db.insert("new", [vec![7, 8], vec![9]]), data, "row 2");
    fails(db.insert("new", [Value::from(1), Value::from("a")]), data, "column 1");
    fails(db.insert("edge", [(u64::MAX, 0.5)]), data, "row 1");
    fails(db.insert("a b", [1]), program, "name");
    fails(db.insert_file("edge", "no such file"), data, "no such file");
    assert_eq!(ask(&mut db, "path(x, y)"), "1 2; 1 3; 2 3");
    assert!(db.relations().map(|(name, _)| name).eq(["edge", "path"]));
}

#[test]
fn a_bad_goal_is_an_error_with_its_place() {
    let mut db = paths();
    fails(db.query("pth(1, y)"), ErrorKind::Program, "did you mean `path`");
    fails(db.query("path(\"a\", y)"), ErrorKind::Program, "<goal>:1:6");
    fails(db.query("path(x, y), z = x / (y - 3)"), ErrorKind::Program, "division by zero");
    fails(db.prepare("path(x, y)", &["z"]), ErrorKind::Program, "`z` is not a variable");
    let mut goal = db.prepare("path(x, y), z = 6 / (y - d)", &["x", "d"]).unwrap();
    fails(goal.query(&mut db, 1), ErrorKind::Data, "(x, d)");
    fails(goal.query(&mut db, ("a", 1)), ErrorKind::Data, "`x` takes numbers");
    fails(goal.query(&mut db, (1, 2)), ErrorKind::Program, "6 / (y - d)");
    assert_eq!(goal.query(&mut db, (1, 0)).unwrap().to_string(), "2\t3\n3\t2\n");
}

#[test]
fn a_prepared_goal_sees_new_rules_and_other_databases() {
    let (mut db, mut other) = (paths(), paths());
    other.insert("edge", [(3, 4)]).unwrap();
    let mut goal = db.prepare("path(x, y), !path(y, 77)", &["x"]).unwrap();
    for _ in 0..3 {
        assert_eq!(goal.query(&mut db, 2).unwrap().to_vec::<u8>().unwrap(), [3]);
        assert_eq!(ask(&mut db, "edge(88, 99)"), "false");
    }
    assert_eq!(goal.query(&mut other, 2).unwrap().to_vec::<u8>().unwrap(), [3, 4]);
    db.load("path(x, x) :- edge(x, _).").unwrap();
    assert_eq!(goal.query(&mut db, 2).unwrap().to_vec::<u8>().unwrap(), [2, 3]);
    db.insert("edge", [(2, 77)]).unwrap();
    assert_eq!(goal.query(&mut db, 2).unwrap().to_vec::<u8>().unwrap(), [3, 77]);
}

#[test]
fn results_are_kept_until_an_insertion_affects_them() {
    let (mut db, calls) = (paths(), Arc::new(AtomicUsize::new(0)));
    let counter = Arc::clone(&calls);
    db.register("next", move |x: i64| (counter.fetch_add(1, Ordering::Relaxed), x + 1).1).unwrap();
    db.load("after(@next(x)) :- edge(x, _). other(0).").unwrap();
    assert_eq!(ask(&mut db, "after(x)"), "2; 3");
    assert!(calls.swap(0, Ordering::Relaxed) > 0);
    db.insert("other", [5]).unwrap();
    db.insert("edge", [(1, 2)]).unwrap();
    db.load("other(6).").unwrap();
    assert_eq!(ask(&mut db, "after(x), x > 2"), "3");
    assert_eq!(calls.load(Ordering::Relaxed), 0);
    db.insert("edge", [(8, 9)]).unwrap();
    assert_eq!(ask(&mut db, "after(x)"), "2; 3; 9");
}

#[test]
fn functions_make_and_read_symbols() {
    let mut db = Database::new();
    db.register("grow", |word: String, n: u8| (word.len() < n.into()).then(|| word + "a")).unwrap();
    db.register("half", |x: f64| x / 2.0).unwrap();
    db.register("seven", || 7u64).unwrap();
    db.load("word(\"b\"). word(@grow(w, 3)) :- word(w).").unwrap();
    assert_eq!(ask(&mut db, "w = @grow(@grow(\"c\", 9), 9), w > \"ca\", n = strlen(w)"), "caa 3");
    assert_eq!(ask(&mut db, "word(w)"), "b; ba; baa");
    assert_eq!(ask(&mut db, "x = @half(3), y = @seven()"), "1.5 7");
    fails(db.query("x = @grow(\"a\", 300)"), ErrorKind::Program, "`@grow(\"a\", 300)`");
    fails(db.register("half", || 1), ErrorKind::Program, "already");
}

#[test]
fn a_function_that_panics_fails_only_its_goal() {
    let mut db = paths();
    db.register("check", |x: i64| if x == 2 { panic!("two") } else { x }).unwrap();
    db.load("checked(@check(x)) :- edge(x, _).").unwrap();
    for _ in 0..2 {
        fails(db.query("checked(x)"), ErrorKind::Program, "`@check(2)` panicked: two");
    }
    assert_eq!(ask(&mut db, "path(1, y)"), "2; 3");
}

#[test]
fn an_endless_goal_can_be_cancelled() {
    let mut db = paths();
    db.load("n(0). n(x + 1) :- n(x).").unwrap();
    for goal in ["n(x)", "s = sum (x bxor y) : { x = range(0, 1000000000000), y = range(0, 9) }"] {
        let canceller = db.canceller();
        thread::scope(|scope| {
            let running = scope.spawn(|| db.query(goal));
            while !running.is_finished() {
                thread::sleep(Duration::from_millis(30));
                canceller.cancel();
            }
            fails(running.join().unwrap(), ErrorKind::Cancelled, "cancelled");
        });
        assert_eq!(ask(&mut db, "path(x, y)"), "1 2; 1 3; 2 3");
    }
}

#[test]
fn an_endless_why_can_be_cancelled() {
    let mut db = paths();
    db.load("n(0). n(x + 1) :- n(x).").unwrap();
    let canceller = db.canceller();
    thread::scope(|scope| {
        let running = scope.spawn(|| db.why("n(-1)"));
        while !running.is_finished() {
            thread::sleep(Duration::from_millis(30));
            canceller.cancel();
        }
        fails(running.join().unwrap(), ErrorKind::Cancelled, "cancelled");
    });
    assert!(db.why("path(1, 3)").unwrap().holds());
}

#[test]
fn a_proof_ends_in_inserted_rows() {
    let mut db = paths();
    db.insert("path", [(3, 9)]).unwrap();
    let fixplan::Why::Holds(proof) = db.why("path(1, 9)").unwrap() else { panic!("it holds") };
    let given = proof.steps.iter().filter(|step| step.rule.is_none());
    let mut given = Vec::from_iter(given.map(|s| format!("{} {}", s.relation, s.values[0])));
    given.sort();
    assert_eq!(given, ["edge 1", "edge 2", "path 3"]);
    assert!(!db.why("path(3, 1)").unwrap().holds());
    db.load("\nloop(x) :- path(x, 9).").unwrap();
    let fixplan::Why::Holds(proof) = db.why("loop(3)").unwrap() else { panic!("it holds") };
    assert_eq!((proof.rules[0].line, &*proof.rules[0].text), (3, "loop(x) :- path(x, 9)."));
    db.register("one", || 1).unwrap();
    assert!(db.why("path(@one(), 2)").unwrap().to_string().contains("edge(1, 2)"));
}

#[test]
fn a_forced_strategy_runs() {
    for (strategy, name) in
        [(Strategy::Join, "join"), (Strategy::Matrix, "matrix"), (Strategy::Solve, "solve")]
    {
        let mut options = Options::default();
        options.strategy = strategy;
        let mut db = Database::with_options(options);
        db.load(PATHS).unwrap();
        db.insert("edge", (0..100).map(|x| (x, x + 1))).unwrap();
        let plan = db.explain("path(x, y)").unwrap().to_json();
        let plan: serde_json::Value = serde_json::from_str(&plan).unwrap();
        assert_eq!(plan["strata"][0]["relations"][0], "path");
        assert_eq!(plan["strata"][0]["strategy"], name);
        assert_eq!(db.query("path(x, y)").unwrap().len(), 100 * 101 / 2);
        assert_eq!(db.last_strategy("path"), Some(strategy));

        // A prepared goal that derives the relation again keeps to it too.
        db.insert("edge", [(100, 101)]).unwrap();
        let mut goal = db.prepare("path(x, y)", &[]).unwrap();
        for last in [101, 102] {
            assert_eq!(goal.query(&mut db, ()).unwrap().len(), last * (last + 1) / 2);
            assert_eq!(db.last_strategy("path"), Some(strategy));
            db.insert("edge", [(last as u32, last as u32 + 1)]).unwrap();
        }
    }
}

#[test]
fn a_slip_in_a_relations_name_is_told_or_refused() {
    let rules = ".decl user, suspended, may(name: symbol) may(x) :- user(x), !suspended(x).";
    let notes = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let (mut options, heard) = (Options::default(), notes.clone());
    options.on_note(move |note| heard.lock().unwrap().push(note.to_owned()));
    let told = || std::mem::take(&mut *notes.lock().unwrap()).join("\n");

    let mut db = Database::with_options(options.clone());
    db.insert("users", ["ann"]).unwrap();
    db.insert("user", ["ann"]).unwrap();
    db.load(rules).unwrap();
    db.insert("suspended", ["bob"]).unwrap();
    assert_eq!(told(), "");
    db.insert("suspend", ["ann"]).unwrap();
    assert!(told().ends_with("did you mean `suspended`?"));
    db.update(fixplan::Batch::new().insert("blocked", ["ann"])).unwrap();
    assert!(told().contains("`blocked` is a new relation"));
    assert_eq!(ask(&mut db, "suspend(x)"), "ann");

    options.declared_only = true;
    let mut db = Database::with_options(options);
    db.load(rules).unwrap();
    db.load("guest(x) :- invited(x).").unwrap();
    db.insert("user", ["ann"]).unwrap();
    db.insert("invited", ["bob"]).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, "ann\n").unwrap();
    let mut batch = fixplan::Batch::new();
    batch.insert("suspended", ["ann"]).insert("suspend", ["ann"]);
    for outcome in [
        db.insert("suspend", ["ann"]),
        db.insert("suspend", [""; 0]),
        db.insert_file("suspend", &file),
        db.remove("suspend", ["ann"]),
        db.update(&batch).map(drop),
    ] {
        fails(outcome, ErrorKind::Program, "did you mean `suspended`?");
    }
    assert_eq!(ask(&mut db, "may(x)"), "ann");
    assert!(db.relations().all(|(name, _)| name != "suspend"));
}

#[test]
fn rules_touch_files_only_when_asked() {
    let folder = tempfile::tempdir().unwrap();
    let (input, output) = (folder.path().join("edge.facts"), folder.path().join("out.csv"));
    fs::write(&input, "1\t2\n2\t3\n").unwrap();
    let rules =
        format!("{PATHS} .input edge(filename={input:?}) .output path(filename={output:?})");
    let mut closed = Database::new();
    closed.load(&rules).unwrap();
    assert_eq!(ask(&mut closed, "path(x, y)"), "");

    let mut options = Options::default();
    options.facts = Some(folder.path().into());
    for rules in [&rules, PATHS] {
        let mut open = Database::with_options(options.clone());
        open.load(rules).unwrap();
        assert_eq!(ask(&mut open, "path(1, y)"), "2; 3");
        fails(open.load(".decl gone(x: number) .input gone"), ErrorKind::Data, "gone.facts");
    }
    assert!(!output.exists());
}

#[test]
fn rules_read_nothing_outside_the_folders_given() {
    let folder = tempfile::tempdir().unwrap();
    let (inside, secret) = (folder.path().join("facts"), folder.path().join("secret.facts"));
    fs::create_dir(&inside).unwrap();
    fs::write(&secret, "hidden\n").unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink(&secret, inside.join("link")).unwrap();
    let absolute = format!("filename={secret:?}");
    let ways = ["filename=\"../secret.facts\"", "name=\"../secret\"", &absolute, "filename=link"];
    let rules = |way: &str| format!(".decl r(s: symbol) .input r({way})");
    let mut options = Options::default();
    options.facts = Some(inside);
    let mut db = Database::with_options(options.clone());
    for way in ways.iter().chain(&["IO=sqlite, dbname=\"../secret.facts\"", "filename=\"../no\""]) {
        fails(db.load(&rules(way)), ErrorKind::Data, "there is no file");
    }
    fails(db.load(&rules("IO=stdin")), ErrorKind::Data, "standard input");

    options.input_folders.push(folder.path().into());
    let mut db = Database::with_options(options);
    db.load(&rules(ways[0])).unwrap();
    assert_eq!(ask(&mut db, "r(s)"), "hidden");
}

#[test]
fn a_listener_hears_what_was_assumed_of_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let (text, json) = (folder.path().join("edge.csv"), folder.path().join("edge.json"));
    fs::write(&text, "# edges\n1;2\n").unwrap();
    fs::write(&json, "[[2, 3]]").unwrap();
    let (sender, notes) = std::sync::mpsc::channel();
    let mut options = Options::default();
    options.on_note(move |note| sender.send(note.to_owned()).unwrap());
    let mut db = Database::with_options(options);
    db.insert_file("edge", &text).unwrap();
    db.insert_file("edge", &json).unwrap();
    assert_eq!(db.query("edge(x, y)").unwrap().to_vec::<(i64, i64)>().unwrap(), [(1, 2), (2, 3)]);
    assert!(notes.try_recv().unwrap().ends_with("a semicolon between columns, 1 comment skipped"));
}

#[test]
fn a_file_gives_types_to_a_new_relation() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("agents.csv");
    fs::write(&file, "007,1,0.5\n9,-2,3\n").unwrap();
    let mut db = Database::new();
    db.insert_file("agent", &file).unwrap();
    let rows = db.query("agent(a, b, c)").unwrap().to_vec::<(String, i64, f64)>().unwrap();
    assert_eq!(rows, [("007".to_owned(), 1, 0.5), ("9".to_owned(), -2, 3.0)]);
    db.load("is_one(a) :- code(a, \"1\", _).").unwrap();
    db.insert_file("code", &file).unwrap();
    assert_eq!(ask(&mut db, "is_one(a)"), "007");
}

#[test]
fn a_relation_that_a_goal_leaves_behind_keeps_the_symbols_that_it_made() {
    let mut db = Database::new();
    db.load("loud(cat(x, \"!\")) :- word(x).").unwrap();
    db.insert("word", ["a", "b"]).unwrap();
    assert_eq!(ask(&mut db, "loud(x)"), "a!; b!");
    assert_eq!(ask(&mut db, "y = cat(\"c\", \"?\")"), "c?");
    assert_eq!(ask(&mut db, "loud(x)"), "a!; b!");
}

#[test]
fn a_prepared_goal_derives_what_was_whole_when_it_was_planned() {
    let mut db = Database::new();
    db.load(PATHS).unwrap();
    db.insert("edge", [(1, 2)]).unwrap();
    assert_eq!(db.query("path(x, y)").unwrap().len(), 1);
    let mut goal = db.prepare("path(x, y)", &["x"]).unwrap();
    assert_eq!(goal.query(&mut db, 1).unwrap().len(), 1);
    db.insert("edge", [(2, 3)]).unwrap();
    assert_eq!(goal.query(&mut db, 1).unwrap().to_vec::<u8>().unwrap(), [2, 3]);
}
