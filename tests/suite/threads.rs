//! Calls from a caller's own rayon pool, whose other jobs fixplan must leave alone.
#![allow(clippy::disallowed_methods, reason = "these tests play the caller")]

use std::cell::Cell;
use std::num::NonZeroUsize;
use std::sync::Mutex;

use fixplan::{Batch, Database, Options, Program};
use rayon::prelude::*;

const PATHS: &str = "path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).";

fixplan::datalog! {
    struct Graph;

    .decl edge, path(from: u32, to: u32)
    .input edge
    .output path

    path(x, y) :- edge(x, y).
    path(x, z) :- edge(x, y), path(y, z).
}

thread_local! {
    static IS_IN_A_JOB: Cell<bool> = const { Cell::new(false) };
}

/// Runs jobs on a pool, and fails where one starts inside another, which with a lock would hang.
fn as_jobs(job: impl Fn(usize) + Sync) {
    for threads in [1, 2] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            (0..4).into_par_iter().with_max_len(1).for_each(|number| {
                assert!(!IS_IN_A_JOB.replace(true), "a call ran another of the caller's jobs");
                job(number);
                IS_IN_A_JOB.set(false);
            })
        });
    }
}

fn chain(length: u32) -> impl Iterator<Item = (u32, u32)> {
    (0..length).map(|x| (x, x + 1))
}

fn two_threads() -> Options {
    let mut options = Options::default();
    options.threads = NonZeroUsize::new(2);
    options
}

#[test]
fn a_database_under_a_lock_answers_the_jobs_of_a_pool() {
    let mut db = Database::with_options(two_threads());
    db.load(PATHS).unwrap();
    db.insert("edge", chain(20)).unwrap();
    let db = Mutex::new(db);
    as_jobs(|x| {
        let mut db = db.lock().unwrap();
        assert_eq!(db.query(&format!("path({x}, y)")).unwrap().len(), 20 - x);
        assert!(db.why("path(0, 3)").unwrap().to_string().contains("edge(2, 3)"));
        let changes = db.update(Batch::new().insert("edge", [(20, 21)])).unwrap();
        assert_eq!(changes.added("path").unwrap().len(), 21);
        db.remove("edge", [(20, 21)]).unwrap();
    });
}

#[test]
fn a_goal_that_was_brief_and_grows_stays_out_of_the_callers_pool() {
    let mut db = Database::with_options(two_threads());
    db.insert("size", [(0, 1), (1, 40_000)]).unwrap();
    let goal = db.prepare("size(key, n), x = range(0, n)", &["key"]).unwrap();
    let shared = Mutex::new((db, goal));
    as_jobs(|_| {
        let (db, goal) = &mut *shared.lock().unwrap();
        (0..20).for_each(|_| assert_eq!(goal.query(db, 0).unwrap().len(), 1));
        assert_eq!(goal.query(db, 1).unwrap().len(), 40_000);
    });
}

#[test]
fn a_program_and_its_model_run_no_job_of_the_caller() {
    let rules = format!("edge(x, x + 1) :- x = range(0, 500). {PATHS}");
    let program = Program::parse("p.dl", &rules, Some("path(x, y)")).unwrap();
    as_jobs(|_| {
        let (model, mut text) = (program.run(&two_threads()).unwrap(), Vec::new());
        model.relations().next().unwrap().write(&mut text).unwrap();
        assert_eq!(text.iter().filter(|&&byte| byte == b'\n').count(), 500 * 501 / 2);
        assert!(program.explain(&two_threads()).unwrap().to_string().contains("path"));
    });
}

#[test]
fn a_macro_runs_no_job_of_the_caller() {
    as_jobs(|_| {
        let mut graph = Graph::default();
        graph.edge.extend(chain(20));
        let mut model = graph.run().unwrap();
        let mut batch = fixplan::Edits::<Graph>::default();
        batch.insert.edge.push((20, 21));
        model.update(&batch).unwrap();
        assert_eq!(model.path.len(), 21 * 22 / 2);
    });
}
