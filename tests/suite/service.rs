//! Snapshots, rules that are replaced, and saved databases.

use std::collections::BTreeSet;
use std::fs;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fixplan::{Batch, Database, ErrorKind, Monitor, Options, Snapshot};

const POLICIES: [&str; 2] = [
    r#"path(x, y) :- edge(x, y). path(x, z) :- path(x, y), edge(y, z).
    seen(x, cat(y, "!")) :- path(x, y), !edge(y, x). fan(x, n) :- edge(x, _), n = count : { path(x, _) }."#,
    r#"edge("n0", "n1"). path(x, y) :- edge(y, x); edge(x, z), edge(z, y).
    seen(x, y) :- path(x, y), x < y. fan(x, n) :- edge(_, x), n = 1000 + count : { edge(_, x) }."#,
];
const GOALS: [&str; 4] = ["path(x, y)", "seen(x, y)", "edge(y, x), fan(y, n)", "edge(y, z), z < x"];

type Edges = BTreeSet<(String, String)>;

/// The oracle's answers with a value for `x`, as they print.
fn expected(policy: usize, edges: &Edges, goal: &str, x: &str) -> String {
    let facts: String = edges.iter().map(|(from, to)| format!("edge({from:?}, {to:?}).")).collect();
    let goal = goal.replace('x', &format!("{x:?}"));
    let text = format!(
        ".decl edge, path, seen(a: symbol, b: symbol) .decl fan(a: symbol, n: number) {facts}"
    );
    let program = crate::support::checked(&format!("{text}{}", POLICIES[policy]), Some(&goal));
    let rows = fixplan_oracle::evaluate(&program, ".".as_ref(), u64::MAX).unwrap().pop().unwrap();
    let line = |row: Vec<_>| Vec::from_iter(row.iter().map(ToString::to_string)).join("\t") + "\n";
    rows.into_iter().map(line).collect::<String>().replace('"', "")
}

#[test]
fn readers_see_only_committed_states() {
    for seed in crate::random::seeds().unwrap_or(0..3) {
        let (mut rng, mut options) = (fastrand::Rng::with_seed(seed), Options::default());
        options.interpreted_steps = (seed % 2 == 0).then_some(0);
        let (mut db, mut edges, mut policy) = (Database::with_options(options), Edges::new(), 0);
        db.load(".decl edge(from: symbol, to: symbol)").unwrap();
        db.set_rules("policy", POLICIES[policy]).unwrap();
        let first = db.snapshot().unwrap();
        let goals = GOALS.map(|goal| first.prepare(goal, &["x"]).unwrap());
        let latest: Mutex<(Snapshot, usize, Edges)> = Mutex::new((first, policy, edges.clone()));
        let (is_over, asked) = (AtomicBool::new(false), AtomicUsize::new(0));
        let read = |mut rng: fastrand::Rng| {
            while !is_over.load(Relaxed) {
                let (snapshot, policy, edges) = latest.lock().unwrap().clone();
                for _ in 0..3 {
                    let (goal, x) = (rng.usize(..GOALS.len()), format!("n{}", rng.u8(..14)));
                    let answers = match rng.u8(..8) {
                        0 => snapshot
                            .query("path(a, b), fan(a, c)")
                            .and(goals[goal].query(&snapshot, &*x)),
                        1 => snapshot.query(&GOALS[goal].replace('x', &format!("{x:?}"))),
                        _ => goals[goal].query(&snapshot, &*x),
                    };
                    let wanted = expected(policy, &edges, GOALS[goal], &x);
                    assert_eq!(
                        answers.unwrap().to_string(),
                        wanted,
                        "seed {seed}: {}",
                        GOALS[goal]
                    );
                }
                asked.fetch_add(1, Relaxed);
            }
        };
        std::thread::scope(|scope| {
            let readers = [(); 3]
                .map(|()| (rng.fork(), &read))
                .map(|(rng, read)| scope.spawn(move || read(rng)));
            for round in 0..25 {
                let gone = Vec::from_iter(edges.iter().filter(|_| rng.u8(..8) == 0).cloned());
                let mut node = || format!("n{}", rng.u8(..3 + round / 2));
                let new = [(); 3].map(|()| (node(), node()));
                match rng.u8(..6) {
                    0 => db.remove("edge", &gone).and_then(|()| db.insert("edge", &new)).unwrap(),
                    _ => drop(
                        db.update(Batch::new().remove("edge", &gone).insert("edge", &new)).unwrap(),
                    ),
                }
                edges.retain(|edge| !gone.contains(edge));
                edges.extend(new);
                if rng.u8(..6) == 0 {
                    policy = 1 - policy;
                    db.set_rules("policy", POLICIES[policy]).unwrap();
                }
                *latest.lock().unwrap() = (db.snapshot().unwrap(), policy, edges.clone());
                while asked.load(Relaxed) < 2 * usize::from(round)
                    && !readers.iter().any(|it| it.is_finished())
                {
                    std::thread::sleep(Duration::from_millis(1));
                }
            }
            is_over.store(true, Relaxed);
        });
    }
}

#[test]
fn each_call_has_its_own_budget_and_is_cancelled_alone() {
    let mut db = Database::new();
    db.register("fail", |_: i64| -> i64 { panic!("on purpose") }).unwrap();
    db.load("n(0). n(x + 1) :- n(x).").unwrap();
    db.insert("big", 0..400_000).unwrap();
    let (snapshot, monitors) = (db.snapshot().unwrap(), [Monitor::default(), Monitor::default()]);
    std::thread::scope(|scope| {
        let endless = |monitor: &Monitor| {
            let own = snapshot.with_monitor(monitor.clone());
            scope.spawn(move || own.query("n(x)").unwrap_err().kind())
        };
        let mut calls = Vec::from_iter(monitors.iter().map(endless));
        for monitor in &monitors {
            let call = calls.remove(0);
            while !call.is_finished() {
                monitor.cancel();
                std::thread::sleep(Duration::from_millis(5));
            }
            assert_eq!(call.join().unwrap(), ErrorKind::Cancelled);
            assert!(snapshot.query("x = @fail(1)").unwrap_err().to_string().contains("on purpose"));
            assert!(calls.iter().all(|other| !other.is_finished()));
        }
    });
    let brief = snapshot.with_timeout(Some(Duration::from_millis(20)));
    let small = snapshot.with_memory_limit(Some(300_000));
    for limited in [&brief, &small] {
        assert_eq!(limited.query("n(x)").unwrap_err().kind(), ErrorKind::Limit);
    }
    assert_eq!(small.query("big(7), !big(-5), x = 1").unwrap().len(), 1);
    assert!(snapshot.why("big(7)").unwrap().holds() && snapshot.explain("big(x)").is_ok());
}

#[test]
fn records_of_a_goal_stay_out_of_other_states() {
    let mut db = Database::new();
    db.load(".type P = [a: symbol, b: number] .decl p, q(p: P) q([a, b + 1]) :- p([a, b]).")
        .unwrap();
    let mut snapshots = Vec::new();
    for n in 0..3 {
        db.load(&format!("p([\"s{n}\", {n}]).")).unwrap();
        snapshots.push(db.snapshot().unwrap());
        for (count, snapshot) in (1..).zip(&snapshots) {
            let wanted: String = (0..count).map(|n| format!("[s{n}, {}]\n", n + 1)).collect();
            assert_eq!(snapshot.query("q(x)").unwrap().to_string(), wanted);
        }
    }
}

#[test]
fn rules_are_replaced_whole_or_not_at_all() {
    let mut db = Database::new();
    db.set_rules("parts", ".comp C { .decl r(x: number) r(1). r(x + 1) :- r(x), x < 2. }").unwrap();
    db.load("#define NAME c\n.init NAME = C").unwrap();
    db.set_rules("policy", "admin(\"root\"). may(u) :- admin(u).").unwrap();
    db.insert("admin", ["ann"]).unwrap();
    db.remove("admin", ["root"]).unwrap();
    db.follow(&["may"]).unwrap();
    assert!(db.why("may(\"root\")").unwrap().to_string().contains("given"));
    for mistake in
        ["may(u) :- admin(v).", "admin(1).", "may(", ".decl may(u: symbol) may(u) :- admni(u)."]
    {
        assert!(
            db.set_rules("policy", mistake).unwrap_err().to_string().contains("policy:1:"),
            "{mistake}"
        );
    }
    assert!(db.remove_rules("parts").is_err() && db.remove_rules("none").is_err());
    assert_eq!(db.query("may(u)").unwrap().to_string(), "ann\nroot\n");

    db.set_rules("parts", ".comp C { .decl r(x: number) r(x) :- x = 7. }").unwrap();
    assert_eq!(db.query("c.r(x)").unwrap().to_string(), "7\n");
    db.set_rules("policy", "admin(\"boss\"). may(u) :- admin(u).").unwrap();
    assert_eq!(db.query("may(u)").unwrap().to_string(), "ann\nboss\n");
    assert!(db.rules().map(|(name, _)| name).eq([Some("parts"), None, Some("policy")]));
    db.remove_rules("policy").unwrap();
    db.update(Batch::new().remove("admin", ["ann"])).unwrap();
    assert!(db.query("may(u)").is_err() && db.query("admin(u)").unwrap().is_empty());
    db.set_rules("policy", "may(u) :- admin(u, 1).").unwrap();
}

#[test]
fn values_that_no_row_holds_are_given_back() {
    for by_update in [false, true] {
        let mut options = Options::default();
        options.memory_limit = Some(12 << 20);
        let mut db = Database::with_options(options);
        db.set_rules(
            "r",
            "kept(\"fact\", 1). loud(cat(s, \"!\"), n + 1) :- kept(s, n); live(s, n).",
        )
        .unwrap();
        db.insert("kept", [("row", 2)]).unwrap();
        let (old, mut goal) =
            (db.snapshot().unwrap(), db.prepare("loud(s, n), n < 5", &[]).unwrap());
        let rows = |round: i64| {
            (0..1000).map(move |n| (format!("{round:90}{n}"), 7919 * (1000 * round + n)))
        };
        for round in 1..200 {
            if by_update {
                db.update(Batch::new().insert("live", rows(round)).remove("live", rows(round - 1)))
                    .unwrap();
            } else {
                db.insert("live", rows(round))
                    .and_then(|()| db.remove("live", rows(round - 1)))
                    .unwrap();
            }
            if round % 20 == 0 {
                assert_eq!(goal.query(&mut db, ()).unwrap().to_string(), "fact!\t2\nrow!\t3\n");
            }
        }
        assert_eq!(
            (db.query("loud(s, n)").unwrap().len(), old.query("loud(s, n)").unwrap().len()),
            (1002, 2)
        );
    }
}

/// With every type, a named text with a fact, and a function.
fn varied() -> Database {
    let mut db = Database::new();
    db.register("twice", |n: i64| 2 * n).unwrap();
    db.load(
        r#".type List = [head: symbol, tail: List]
        .decl all(n: number, u: unsigned, f: float, s: symbol, l: List) .decl flag() .decl none(x: float)
        all(-1, 18446744073709551615, 0.5, "é\t\"", ["a", ["b", nil]]). all(3, 0, -2.0, "", nil). flag()."#,
    )
    .unwrap();
    db.set_rules("policy", "edge(9, 9). far(x, @twice(y)) :- edge(x, y).").unwrap();
    db.insert("edge", [(5, 1), (1, 2), (1, 70), (4, 4)]).unwrap();
    db.remove("edge", [(4, 4)]).unwrap();
    db
}

fn reopened(path: &std::path::Path) -> Result<Database, fixplan::Error> {
    let mut db = Database::new();
    db.register("twice", |n: i64| 2 * n).unwrap();
    db.restore(path).map(|()| db)
}

#[test]
fn saved_databases_open_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db.fixplan");
    varied().save(&path).unwrap();
    assert!(Database::open(&path).unwrap_err().to_string().contains("`@twice`"));
    let released = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/suite/saved/version-1.fixplan");
    for path in [&path, std::path::Path::new(released)] {
        let mut db = reopened(path).unwrap();
        let all = "-1\t18446744073709551615\t0.5\té\t\"\t[a, [b, nil]]\n3\t0\t-2\t\tnil\n";
        assert_eq!(db.query("all(n, u, f, s, l), flag(), !none(_)").unwrap().to_string(), all);
        assert_eq!(db.query("far(x, y)").unwrap().to_string(), "1\t4\n1\t140\n5\t2\n9\t18\n");
        assert_eq!(db.schema(), varied().schema());
        db.remove_rules("policy").unwrap();
        db.insert("edge", [(1, 3)]).unwrap();
        assert_eq!(db.query("edge(x, y)").unwrap().len(), 4);
    }
    let mut large = Database::new();
    large.insert("r", (0..90_000).map(|n| (n % 7, n.to_string(), n * 31 % 1000))).unwrap();
    large.save(&path).unwrap();
    let text = |mut db: Database| db.query("r(a, b, c)").unwrap().to_string();
    assert!(text(Database::open(&path).unwrap()) == text(large));
    Database::new().save(&path).unwrap();
    assert!(Database::open(&path).unwrap().schema().is_empty());
}

#[test]
fn damaged_cut_and_newer_files_are_refused_by_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db.fixplan");
    varied().save(&path).unwrap();
    let whole = fs::read(&path).unwrap();
    let refusal = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        let error = Database::open(&path).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Data && error.to_string().contains("db.fixplan"),
            "{error}"
        );
        error.to_string()
    };
    for at in 0..whole.len() {
        assert!(refusal(&whole[..at]).contains("cut short"), "{at}");
        let mut damaged = whole.clone();
        damaged[at] ^= 1 << (at % 8);
        assert!(at != 18 || refusal(&damaged).contains("newer format 5"));
        refusal(&damaged);
    }
    assert!(refusal(&[&whole[..], b"x"].concat()).contains("damaged"));
    assert!(refusal(b"edge(1, 2).").contains("not a saved database"));
}

/// The child is this test again, and saves two databases in turn until it is killed.
#[test]
fn a_killed_save_leaves_the_old_file_or_the_new() {
    let of = |rows: u32| {
        let mut db = Database::new();
        db.insert("r", (0..rows).map(|n| (n, n.to_string()))).map(|()| db).unwrap()
    };
    if let Some(path) = std::env::var_os("FIXPLAN_SAVE_TO") {
        return [of(20_000), of(30_000)]
            .iter()
            .cycle()
            .take(2000)
            .for_each(|db| db.save(&path).unwrap());
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db.fixplan");
    for delay in 0..6 {
        of(1).save(&path).unwrap();
        let small = fs::metadata(&path).unwrap().len();
        let mut command = std::process::Command::new(std::env::current_exe().unwrap());
        command
            .arg("a_killed_save")
            .env("FIXPLAN_SAVE_TO", &path)
            .stdout(std::process::Stdio::null());
        let mut child = command.spawn().unwrap();
        let is_writing = || fs::read_dir(folder.path()).unwrap().count() > 1;
        while !(is_writing() && fs::metadata(&path).unwrap().len() > small) {
            assert!(child.try_wait().unwrap().is_none());
        }
        std::thread::sleep(Duration::from_millis(3 * delay));
        child.kill().and_then(|()| child.wait()).unwrap();
        let rows = Database::open(&path).unwrap().query("r(n, s)").unwrap().len();
        assert!([20_000, 30_000].contains(&rows));
    }
}

#[test]
fn rows_follow_the_types_of_replaced_rules_or_refuse_them() {
    let mut db = Database::new();
    db.set_rules("types", ".type P = [a: number] .decl ban(p: P)").unwrap();
    db.load("ban([5]).").unwrap();
    db.set_rules("types", ".type P = [a: unsigned] .decl ban(p: P)").unwrap();
    assert_eq!(db.query("ban([5])").unwrap().len(), 1);
    assert!(db.set_rules("types", ".type P = [a: number, b: number] .decl ban(p: P)").is_err());
    assert_eq!(db.query("ban([5])").unwrap().len(), 1);

    db.insert("r", [3, 4]).unwrap();
    db.set_rules("p", "q(x) :- r(x), x > 3.5.").unwrap();
    db.set_rules("p", "q(x / 2) :- r(x).").unwrap();
    assert_eq!(db.query("q(x)").unwrap().to_vec::<i64>().unwrap(), [1, 2]);
}

#[test]
fn a_named_instance_has_the_facts_of_its_component() {
    let mut db = Database::new();
    db.load(".comp C { .decl e(x: number) e(1). }").unwrap();
    db.set_rules("i", ".init i = C").unwrap();
    assert_eq!(db.query("i.e(1)").unwrap().len(), 1);
}

#[test]
fn only_declared_rows_stop_with_the_rules_that_used_them() {
    let mut options = Options::default();
    options.declared_only = true;
    let mut db = Database::with_options(options);
    db.set_rules("p", "q(x) :- r(x).").unwrap();
    db.insert("r", [1]).unwrap();
    db.remove_rules("p").unwrap();
    assert!(db.insert("r", [2]).unwrap_err().to_string().contains("no rule uses `r`"));
}
