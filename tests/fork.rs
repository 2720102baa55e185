//! Calls in a forked child, which has none of its parent's threads. It has no harness, so that no
//! other test holds a lock at the fork.

#[cfg(unix)]
fn main() {
    use std::time::Duration;

    use fixplan::{Batch, Database, ErrorKind, Options, Program};

    let mut options = Options::default();
    options.timeout = Some(Duration::from_secs(600));
    let rules = "path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).";
    let mut db = Database::with_options(options.clone());
    db.load(rules).unwrap();
    db.insert("edge", [(1, 2)]).unwrap();
    db.update(Batch::new().insert("edge", [(2, 3)])).unwrap();
    let program = Program::parse("n.dl", "n(x) :- x = range(0, 9).", None).unwrap();
    let model = program.run(&options).unwrap();

    // The child forks too.
    for last in 4..6 {
        // SAFETY: no call is under way, and the child uses only this library and its allocator.
        let child = unsafe { libc::fork() };
        if child > 0 {
            let mut status = -1;
            // SAFETY: `status` is there to be written.
            assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
            assert_eq!(status, 0, "the child failed or hung");
            assert_eq!(db.query("path(1, y)").unwrap().len(), last - 2);
            return;
        }
        assert_eq!(child, 0, "cannot fork");
        // SAFETY: it only makes a hang end the process.
        unsafe { libc::alarm(120) };
        let changes = db.update(Batch::new().insert("edge", [(last - 1, last)])).unwrap();
        assert_eq!(changes.added("path").unwrap().len(), last - 1);
        assert_eq!(model.relation("n").unwrap().rows().len(), 9);

        let mut endless = Database::new();
        endless.load("n(0). n(x + 1) :- n(x).").unwrap();
        endless.set_timeout(Some(Duration::from_millis(20)));
        assert_eq!(endless.query("n(x)").unwrap_err().kind(), ErrorKind::Limit);
    }
}

#[cfg(not(unix))]
fn main() {}
