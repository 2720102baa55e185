//! Batches in a `Database`: what they report, which way they go, and what a failure leaves.

use std::time::Duration;

use fixplan::{Batch, Changes, Database, ErrorKind, Options};

const PATHS: &str = "path(x, y) :- edge(x, y). path(x, z) :- path(x, y), edge(y, z).";
const REACH: &str = "reach(y) :- edge(0, y). reach(z) :- reach(y), edge(y, z).";

/// A database that maintains whatever it can, so that no test depends on a time.
fn maintaining(rules: &str) -> Database {
    let mut options = Options::default();
    options.maintained_steps = Some(u64::MAX);
    let mut db = Database::with_options(options);
    db.load(rules).unwrap();
    db
}

fn counts<'a>(changes: &Changes<'a>) -> Vec<(&'a str, usize, usize)> {
    changes.relations().collect()
}

#[test]
fn the_last_call_that_names_a_row_decides() {
    let mut db = maintaining(PATHS);
    db.insert("edge", [(1, 2), (2, 3)]).unwrap();
    let mut batch = Batch::new();
    batch.remove("edge", [(1, 2), (7, 7)]).insert("edge", [(1, 2), (3, 4), (8, 9)]);
    batch.remove("edge", [(8, 9)]);
    let changes = db.update(&batch).unwrap();
    assert_eq!(counts(&changes), [("edge", 1, 0), ("path", 3, 0)]);
    assert_eq!(changes.added("path").unwrap().to_string(), "1\t4\n2\t4\n3\t4\n");
    assert_eq!(counts(&db.update(&batch).unwrap()), []);
}

#[test]
fn a_cycle_does_not_keep_itself_alive() {
    let mut db = maintaining(REACH);
    db.insert("edge", (0..500).map(|n| (n, n + 1)).chain([(500, 1)])).unwrap();
    let changes = db.update(Batch::new().remove("edge", [(0, 1)])).unwrap();
    assert_eq!(counts(&changes), [("edge", 0, 1), ("reach", 0, 500)]);
    assert!(changes.maintained().eq(["reach"]));
    let changes = db.update(Batch::new().insert("edge", [(0, 250)])).unwrap();
    assert_eq!(counts(&changes), [("edge", 1, 0), ("reach", 500, 0)]);
}

#[test]
fn a_row_with_another_proof_takes_nothing_out_of_its_component() {
    let mut db = maintaining(REACH);
    db.insert("edge", (0..500).map(|n| (n, n + 1)).chain([(500, 1), (1, 3)])).unwrap();
    let changes = db.update(Batch::new().remove("edge", [(2, 3)])).unwrap();
    assert_eq!(counts(&changes), [("edge", 0, 1)]);
    assert!(changes.explain().contains("a search for proofs took out 0"), "{}", changes.explain());
}

#[test]
fn only_the_strata_that_read_a_change_run() {
    let mut db = maintaining(
        "best(k, min(v)) :- offer(k, v).  cheap(k) :- best(k, v), v < 5.  other(x) :- unrelated(x).",
    );
    db.insert("offer", [(1, 4), (1, 9)]).unwrap();
    db.insert("unrelated", [1]).unwrap();
    let changes = db.update(Batch::new().remove("offer", [(1, 4)])).unwrap();
    assert_eq!(counts(&changes), [("best", 1, 1), ("cheap", 0, 1), ("offer", 0, 1)]);
    assert!(changes.recomputed().eq(["best"]) && changes.maintained().eq(["cheap"]));
    assert!(changes.explain().contains("it cannot be maintained: it has a weight"));
    let changes = db.update(Batch::new().insert("offer", [(1, 10)])).unwrap();
    assert!(changes.recomputed().eq(["best"]) && changes.maintained().count() == 0);
    let changes = db.update(Batch::new().insert("unrelated", [2])).unwrap();
    assert!(changes.recomputed().count() == 0 && changes.maintained().eq(["other"]));
}

#[test]
fn a_batch_that_replaces_everything_is_computed_again() {
    let mut db = Database::new();
    db.load(PATHS).unwrap();
    db.insert("edge", (0..600).map(|n| (n, n + 1))).unwrap();
    let mut batch = Batch::new();
    batch.remove("edge", (0..600).map(|n| (n, n + 1))).insert("edge", (0..600).map(|n| (n + 1, n)));
    let changes = db.update(&batch).unwrap();
    assert_eq!(counts(&changes), [("edge", 600, 600), ("path", 180_300, 180_300)]);
    assert!(changes.recomputed().eq(["path"]), "{}", changes.explain());
}

#[test]
fn a_given_row_of_a_derived_relation_stays_while_rules_derive_it() {
    let mut db = maintaining(PATHS);
    db.insert("edge", [(1, 2)]).unwrap();
    let changes = db.update(Batch::new().insert("path", [(1, 2), (0, 1)])).unwrap();
    assert_eq!(changes.added("path").unwrap().to_string(), "0\t1\n0\t2\n");
    let changes = db.update(Batch::new().remove("path", [(1, 2), (0, 1)])).unwrap();
    assert_eq!(changes.removed("path").unwrap().to_string(), "0\t1\n0\t2\n");
    assert_eq!(db.query("path(x, y)").unwrap().to_string(), "1\t2\n");
}

#[test]
fn goals_and_other_changes_mix_with_updates() {
    let mut db = maintaining(&format!("{PATHS} {REACH}"));
    db.insert("edge", [(0, 1), (1, 2)]).unwrap();
    db.follow(&["reach"]).unwrap();
    let mut from = db.prepare("path(x, y)", &["x"]).unwrap();
    assert_eq!(db.query("path(x, y)").unwrap().len(), 3);
    let changes = db.update(Batch::new().remove("edge", [(1, 2)])).unwrap();
    assert!(changes.added("path").unwrap_err().to_string().contains("Database::follow"));
    assert_eq!(counts(&changes), [("edge", 0, 1), ("reach", 0, 1)]);
    assert_eq!(from.query(&mut db, 0).unwrap().to_string(), "1\n");
    db.insert("edge", [(1, 5)]).unwrap();
    db.remove("edge", [(0, 1)]).unwrap();
    db.load("reach(9).").unwrap();
    let changes = db.update(Batch::new().insert("edge", [(9, 1)])).unwrap();
    assert_eq!(changes.added("reach").unwrap().to_string(), "1\n5\n");
}

#[test]
fn a_batch_that_fails_changes_nothing() {
    let mut db = maintaining(&format!("{PATHS} share(x, 60 / (y - x)) :- path(x, y)."));
    db.insert("edge", [(1, 2), (2, 3)]).unwrap();
    let state = |db: &mut Database| {
        let rows = ["edge(x, y)", "path(x, y)", "share(x, y)"].map(|goal| db.query(goal).unwrap());
        format!("{db:?} {rows:?}")
    };
    let before = state(&mut db);
    let start = || Batch::new().remove("edge", [(2, 3)]).insert("edge", [(5, 6)]).clone();
    let faults = [
        (start().insert("edge", [(2, 1)]).clone(), "division by zero"),
        (start().insert("new", ["a"]).insert("edge", [(2, 1)]).clone(), "division by zero"),
        (start().insert("edge", [("a", "b")]).clone(), "rows do not fit `edge`"),
        (start().remove("edge", [(1, 2, 3)]).clone(), "a width of 3"),
        (start().remove("egde", [(1, 2)]).clone(), "there is no relation `egde`"),
    ];
    for (batch, message) in faults {
        for is_started in [false, true] {
            if is_started {
                db.update(&Batch::new()).unwrap();
            }
            let error = db.update(&batch).unwrap_err().to_string();
            assert!(error.contains(message), "{error}");
            assert_eq!(state(&mut db), before);
        }
    }
    let changes = db.update(&start()).unwrap();
    assert_eq!(counts(&changes), [("edge", 1, 1), ("path", 1, 2), ("share", 1, 2)]);
}

#[test]
fn a_batch_that_fails_leaves_types_as_they_were() {
    let mut db = maintaining("copy(x) :- size(x).");
    db.insert("size", [1]).unwrap();
    db.update(Batch::new().insert("size", [0.5]).remove("nothing", [1])).unwrap_err();
    assert_eq!(db.query("copy(x)").unwrap().to_vec::<i64>().unwrap(), [1]);
    let changes = db.update(Batch::new().insert("size", [0.5])).unwrap();
    assert_eq!(changes.added("copy").unwrap().to_vec::<f64>().unwrap(), [0.5]);
}

/// By cost, the endless recursion is first maintained, then given up and computed again.
#[test]
fn a_cancelled_batch_changes_nothing() {
    for mut db in [maintaining(""), Database::new()] {
        db.load("n(x) :- seed(x). n(x + 1) :- n(x), x > 0.").unwrap();
        db.insert("seed", [-1]).unwrap();
        db.follow(&["n"]).unwrap();
        let canceller = db.canceller();
        let endless = std::thread::spawn(move || {
            (db.update(Batch::new().insert("seed", [1]).remove("seed", [-1])).unwrap_err(), db)
        });
        while !endless.is_finished() {
            std::thread::sleep(Duration::from_millis(50));
            canceller.cancel();
        }
        let (error, mut db) = endless.join().unwrap();
        assert_eq!(error.kind(), ErrorKind::Cancelled);
        assert_eq!(db.query("n(x)").unwrap().to_string(), "-1\n");
        let changes = db.update(Batch::new().insert("seed", [0])).unwrap();
        assert_eq!(counts(&changes), [("n", 1, 0), ("seed", 1, 0)]);
    }
}

#[test]
fn a_batch_that_meets_a_limit_changes_nothing() {
    for (memory_limit, timeout) in [(Some(4 << 20), None), (None, Some(Duration::from_secs(2)))] {
        let mut options = Options::default();
        (options.memory_limit, options.timeout) = (memory_limit, timeout);
        options.maintained_steps = Some(u64::MAX);
        let mut db = Database::with_options(options);
        db.load("n(x) :- seed(x). n(y) :- n(x), x > 0, y = range(x, x + 100).").unwrap();
        db.insert("seed", [-1]).unwrap();
        db.follow(&["n"]).unwrap();
        let error = db.update(Batch::new().insert("seed", [1]).remove("seed", [-1])).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
        assert_eq!(db.query("n(x), seed(x)").unwrap().to_string(), "-1\n");
        let changes = db.update(Batch::new().insert("seed", [0])).unwrap();
        assert_eq!(counts(&changes), [("n", 1, 0), ("seed", 1, 0)]);
    }
}

/// One small-looking step that runs long is interrupted, and the stratum computed again.
#[test]
fn maintenance_that_runs_past_its_budget_still_gives_every_row() {
    let mut db = Database::new();
    db.load("hit(n) :- size(n), x = range(0, n), x * x = n.").unwrap();
    db.insert("size", [4, 5]).unwrap();
    db.follow(&["hit"]).unwrap();
    let changes = db.update(Batch::new().insert("size", [400_000_000])).unwrap();
    assert!(changes.explain().contains("given up"), "{}", changes.explain());
    assert_eq!(changes.added("hit").unwrap().to_string(), "400000000\n");
    assert_eq!(db.query("hit(n)").unwrap().to_string(), "4\n400000000\n");
}
