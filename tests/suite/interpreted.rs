//! Updates in a process that may not make memory executable, which takes Linux 6.3.

use std::ffi::{c_int, c_ulong};
use std::process::Command;
use std::sync::mpsc;

use fixplan::{Batch, Database, Edits, Options, datalog};

const PR_SET_MDWE: c_int = 65;
const REFUSE_EXEC_GAIN: c_ulong = 1;

unsafe extern "C" {
    fn prctl(option: c_int, ...) -> c_int;
}

/// A denial lasts as long as its process, so the test of this name runs again in one of its own.
fn denied(name: &str, test: fn()) {
    const IS_CHILD: &str = "FIXPLAN_TEST_DENIED";
    if std::env::var_os(IS_CHILD).is_some() {
        let unused: c_ulong = 0;
        // SAFETY: it takes no pointers.
        assert_eq!(unsafe { prctl(PR_SET_MDWE, REFUSE_EXEC_GAIN, unused, unused, unused) }, 0);
        return test();
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.arg(name).env(IS_CHILD, "").output().unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(report.contains("ok. 1 passed"), "{report}");
}

#[test]
fn a_database_is_maintained_with_one_note() {
    denied("interpreted::a_database_is_maintained", || {
        let (sender, notes) = mpsc::channel();
        let mut options = Options::default();
        (options.interpreted_steps, options.maintained_steps) = (Some(0), Some(u64::MAX));
        options.on_note(move |note| sender.send(note.to_owned()).unwrap());
        let mut db = Database::with_options(options);
        db.load("reach(y) :- edge(0, y). reach(z) :- reach(y), edge(y, z).").unwrap();
        db.insert("edge", (0..50).map(|n| (n, n + 1))).unwrap();
        let changes = db.update(Batch::new().remove("edge", [(20, 21)])).unwrap();
        assert!(changes.relations().eq([("edge", 0, 1), ("reach", 0, 30)]));
        assert!(changes.maintained().eq(["reach"]));
        let notes = Vec::from_iter(notes.try_iter());
        assert!(matches!(&notes[..], [note] if note.contains("executable memory")), "{notes:?}");
    });
}

datalog! {
    struct Sums;
    .decl n(x: i64)
    .input n
    .decl sum(x: i64)
    .output sum
    sum(x + y) :- n(x), n(y).
}

#[test]
fn a_model_of_the_macro_is_updated() {
    denied("interpreted::a_model_of_the_macro", || {
        let mut sums = Sums::default();
        sums.n.extend(0..1000);
        let mut model = sums.run().unwrap();
        // Few enough rows to be maintained, and enough for the plans to turn hot.
        let mut batch = Edits::<Sums>::default();
        batch.insert.n.extend(1000..1015);
        model.update(&batch).unwrap();
        assert_eq!((model.sum.added().len(), model.sum.len()), (30, 2029));
    });
}
