//! SQLite databases whose writer died.

use std::fs;
use std::path::Path;

use rusqlite::Connection;

use crate::Project;

const READ: &str = ".decl r(x: number) .input r(IO=sqlite) .output r(IO=stdout) .printsize r";

/// Leaves the files as a writer does that dies after `change`: committed to the log in `WAL` mode,
/// and else half done.
pub fn leave_a_log(database: &Path, mode: &str, change: &str) {
    let connection = Connection::open(database).unwrap();
    let end = if mode == "WAL" { "COMMIT" } else { "" };
    let sql = format!("PRAGMA journal_mode = {mode}; BEGIN; {change}; {end}");
    connection.execute_batch(&sql).unwrap();
    connection.cache_flush().unwrap();
    let files = ["", "-wal", "-shm", "-journal"].map(|end| format!("{}{end}", database.display()));
    let left = files.map(|file| (fs::read(&file), file));
    drop(connection);
    for (bytes, file) in left {
        bytes.into_iter().for_each(|bytes| fs::write(&file, bytes).unwrap());
    }
}

fn write_rows(project: &Project, range: &str) -> String {
    let rules = format!(".decl r(x: number) r(x) :- x = range({range}). .printsize r");
    project.write("w.dl", &format!("{rules} .output r(IO=sqlite) .output r(IO=stdout)"));
    project.stdout("w.dl")
}

#[test]
fn the_logs_of_a_deleted_database_are_not_replayed_over_a_new_one() {
    for mode in ["WAL", "DELETE"] {
        let project = Project::new(READ);
        let database = project.0.path().join("r.sqlite");
        write_rows(&project, "0, 5");
        leave_a_log(&database, mode, "UPDATE r SET x = x + 100");
        fs::remove_file(database).unwrap();
        let written = write_rows(&project, "7, 9");
        assert_eq!(project.stdout("p.dl"), written, "{mode}");
    }
}

#[test]
fn the_transaction_of_a_dead_writer_is_undone_before_reading() {
    let project = Project::new(READ);
    let written = write_rows(&project, "0, 3000");
    leave_a_log(&project.0.path().join("r.sqlite"), "DELETE", "UPDATE r SET x = -1");
    assert!(project.0.path().join("r.sqlite-journal").exists());
    assert_eq!(project.stdout("p.dl"), written);
}
