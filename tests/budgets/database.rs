//! A database at its budgets, and afterwards.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use fixplan::{Database, ErrorKind, Strategy};

use crate::{DOUBLING, HELD, LIMIT, limited, stops_in_time, turn};

fn growing(strategy: Strategy) -> Database {
    let mut options = limited();
    options.strategy = strategy;
    let mut db = Database::with_options(options);
    db.load(DOUBLING).unwrap();
    db.load("s(\"a\").\ns(cat(x, y)) :- s(x), letter(y). letter(\"a\"). letter(\"b\").").unwrap();
    db.insert("a", 0..3000).unwrap();
    db
}

fn still_answers(db: &mut Database) {
    assert_eq!(db.query("a(x), a(y), x < 30, y < 100").unwrap().len(), 3000);
}

#[test]
fn it_gives_its_memory_back_and_goes_on() {
    let _turn = turn();
    for strategy in [Strategy::Auto, Strategy::TopDown] {
        let mut db = growing(strategy);
        still_answers(&mut db);
        let before = HELD.load(Relaxed);
        for (goal, words) in
            [("n(x)", "n(2 * x + b)"), ("s(x)", "s(cat(x, y))"), ("a(x), a(y)", "")]
        {
            stops_in_time(words, || db.query(goal));
            assert!(HELD.load(Relaxed) < before + LIMIT as usize / 8, "{goal} under {strategy}");
            still_answers(&mut db);
        }
        stops_in_time("", || db.why("n(x), x < 0"));
        db.insert("b", 0..50_000).unwrap();
        assert_eq!(db.query("b(x)").unwrap().len(), 50_000);
    }
}

#[test]
fn a_goal_that_was_brief_is_limited_when_it_is_not() {
    let _turn = turn();
    let mut db = growing(Strategy::Join);
    let mut cube = db.prepare("a(x), a(y), a(z), x < k, y < k, z < k", &["k"]).unwrap();
    (0..50).for_each(|_| assert_eq!(cube.query(&mut db, 1).unwrap().len(), 1));
    stops_in_time("", || cube.query(&mut db, 3000));
    assert_eq!(cube.query(&mut db, 2).unwrap().len(), 8);
}

#[test]
fn rows_that_do_not_fit_change_nothing() {
    let _turn = turn();
    let mut db = growing(Strategy::Auto);
    assert_eq!(db.insert("a", 0..400_000).unwrap_err().kind(), ErrorKind::Limit);
    assert_eq!(db.query("a(x)").unwrap().len(), 3000);
    db.set_memory_limit(None);
    db.insert("a", 0..400_000).unwrap();
    assert_eq!(db.query("a(399999)").unwrap().len(), 1);
}

#[test]
fn databases_have_budgets_of_their_own() {
    let _turn = turn();
    let (mut small, mut large) = (growing(Strategy::Auto), growing(Strategy::Auto));
    large.set_memory_limit(Some(4 * LIMIT));
    std::thread::scope(|scope| {
        let hog = scope.spawn(|| large.query("n(x)").unwrap_err().to_string());
        while !hog.is_finished() {
            still_answers(&mut small);
        }
        assert!(hog.join().unwrap().contains("memory limit of 16 MB"));
    });
}

#[test]
fn each_call_has_its_own_time() {
    let _turn = turn();
    let mut db = growing(Strategy::Auto);
    db.set_memory_limit(None);
    db.load("zero(0).\nup(x) :- zero(x).\nup(x) :- up(x), zero(x).\nup(x + 1) :- up(x).").unwrap();
    db.set_timeout(Some(Duration::from_millis(300)));
    let error = db.query("up(x)").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.to_string().contains("time limit of 300ms"), "{error}");
    assert!(error.to_string().contains("up(x + 1) :- up(x)."), "{error}");
    db.set_timeout(Some(Duration::MAX));
    still_answers(&mut db);
}

#[test]
fn rules_load_no_library() {
    let _turn = turn();
    let mut db = Database::new();
    let error =
        db.load(".functor abs(x: number): number\n.decl p(x: number) p(@abs(-1)).").unwrap_err();
    assert!(error.to_string().contains("register"), "{error}");
    let text = ".pragma \"libraries\" \"c\"\n.functor abs(x: number): number .decl p(x: number) p(@abs(1)).";
    assert_eq!(db.load(text).unwrap_err().kind(), ErrorKind::Program);
}
