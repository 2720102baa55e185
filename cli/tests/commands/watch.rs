//! `fixplan run --watch`. Each step waits for the line that ends an update, and never for a time.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use crate::{PATH_ROWS, PATHS, Project};

struct Watcher {
    child: Child,
    /// Standard output and standard error, in the order in which they were written.
    lines: Receiver<String>,
}

impl Watcher {
    fn start(project: &Project, line: &str) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut command = project.command(&format!("run --watch {line}"));
        command.stdin(Stdio::null()).stdout(writer.try_clone().unwrap()).stderr(writer);
        let (sender, lines) = mpsc::channel();
        std::thread::spawn(move || {
            BufReader::new(reader).lines().map_while(Result::ok).try_for_each(|it| sender.send(it))
        });
        Self { child: command.spawn().unwrap(), lines }
    }

    fn until(&self, end: &str) -> String {
        let mut text = String::new();
        while !text.contains(end) {
            let line = self.lines.recv_timeout(Duration::from_secs(60));
            text += &(line.unwrap_or_else(|_| panic!("no `{end}` after:\n{text}")) + "\n");
        }
        text
    }

    /// All that the next update prints.
    fn update(&self) -> String {
        self.until("watching for changes")
    }

    /// The results that the next update prints, which must succeed.
    fn changes(&self) -> Vec<String> {
        let text = self.update();
        assert!(!text.contains("error"), "{text}");
        text.lines().filter(|line| !line.starts_with("note:")).map(str::to_owned).collect()
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

impl Project {
    /// Saves as many editors do.
    fn replace(&self, file: &str, contents: &str) {
        self.write("saving~", contents);
        fs::rename(self.0.path().join("saving~"), self.0.path().join(file)).unwrap();
    }
}

#[test]
fn changed_facts_update_the_outputs() {
    follow_edges("");
}

#[test]
fn a_strategy_without_maintenance_prints_the_same_changes() {
    follow_edges("--strategy top-down");
}

fn follow_edges(options: &str) {
    let project = Project::new(&format!("{PATHS} .printsize path ?- path(x, 3)."));
    let watcher = Watcher::start(&project, &format!("p.dl -F facts -D out {options}"));
    assert_eq!(watcher.changes(), ["path\t3", "?- path(x, 3).", "1", "2"]);
    assert_eq!(project.read("out/path.csv").unwrap(), PATH_ROWS);

    project.write("facts/edge.facts", "1\t2\n2\t3\n3\t4\n");
    assert_eq!(watcher.changes(), ["+ path(1, 4)", "+ path(2, 4)", "+ path(3, 4)", "path\t6"]);

    // The size of the file stays the same.
    project.replace("facts/edge.facts", "1\t2\n0\t3\n3\t4\n");
    let paths = ["- path(1, 3)", "- path(1, 4)", "- path(2, 3)", "- path(2, 4)", "+ path(0, 3)"];
    let rest = ["+ path(0, 4)", "path\t4", "?- path(x, 3).", "- x = 1", "- x = 2", "+ x = 0"];
    assert_eq!(watcher.changes(), [&paths[..], &rest].concat());
    assert_eq!(project.read("out/path.csv").unwrap(), "0\t3\n0\t4\n1\t2\n3\t4\n");

    project.replace("facts/edge.facts", "3\t4\n1\t2\n0\t3\n");
    assert!(watcher.update().contains("0 added, 0 removed"));
}

#[test]
fn a_half_written_file_is_reported_and_no_change_is_lost() {
    let rules = ".decl closed(n: number) .input closed .decl open(n: number) .output open
        open(y) :- path(1, y), !closed(y).";
    let project = Project::new(&format!("{PATHS}{rules}"));
    let watcher = Watcher::start(&project, "p.dl -F facts -D out");
    assert!(watcher.update().contains("no facts for `closed`"));
    project.replace("facts/closed.tsv", "9\n");
    assert!(watcher.changes().is_empty());

    project.replace("facts/edge.facts", "1\t2\n2\t3\n5");
    let report = watcher.update();
    assert!(report.contains("edge.facts:3") && report.contains("no line end"), "{report}");
    project.replace("facts/closed.facts", "2\n");
    assert!(watcher.update().contains("edge.facts:3"));
    assert_eq!(project.read("out/path.csv").unwrap(), PATH_ROWS);

    project.replace("facts/edge.facts", "1\t2\n2\t3\n5\t6\n");
    assert_eq!(watcher.changes(), ["+ path(5, 6)", "- open(2)"]);
    assert_eq!(project.read("out/open.csv").unwrap(), "3\n");
}

#[test]
fn an_update_that_met_a_limit_leaves_nothing_behind() {
    let project = Project::new(
        ".decl job(a: number, b: number) .input job
        .decl r(x: number) .output r .limitsize r(n=1000000000)
        .decl hit(x: number) .output hit
        r(x + 1) :- job(a, b), x = range(a, b), x % 1000 = 0.
        hit(a) :- job(a, _), r(a).",
    );
    project.write("job.facts", "0\t1\n");
    let watcher = Watcher::start(&project, "p.dl -D out --timeout 2s");
    assert!(watcher.changes().is_empty());
    project.replace("job.facts", "0\t1000000000000000\n");
    assert!(watcher.update().contains("time limit"));
    project.replace("job.facts", "3000\t3001\n");
    assert_eq!(watcher.changes(), ["- r(1)", "+ r(3001)"]);
}

#[test]
fn the_program_and_its_includes_are_watched_through_their_mistakes() {
    let project = Project::new(
        ".type Tag = [name: symbol, n: number] .decl tag(t: Tag, s: symbol) .output tag
        .decl done() .output done
        #include \"more.dl\"",
    );
    let watcher = Watcher::start(&project, "p.dl -D out");
    assert!(watcher.update().contains("cannot find the file `more.dl`"));
    project.replace("more.dl", "tag([\"a\", 1], \"x\"). tag(nil, \"y\").\n");
    assert!(watcher.changes().is_empty());

    project.replace("more.dl", "tag(nil, \n");
    assert!(watcher.update().contains("more.dl:"));
    assert_eq!(project.read("out/tag.csv").unwrap().lines().count(), 2);
    project
        .replace("more.dl", "tag([\"b\", 1], \"x \\\"y\\\"\"). tag([\"a\", 1], \"x\"). done().\n");
    assert_eq!(
        watcher.changes(),
        ["- tag(nil, \"y\")", "+ tag([\"b\", 1], \"x \\\"y\\\"\")", "+ done()"]
    );

    project.replace("p.dl", ".decl done(n: number) .output done done(1).");
    let changes = watcher.changes();
    assert_eq!(
        (changes.len(), &changes[2..]),
        (4, &["- done()", "+ done(1)"].map(String::from)[..])
    );
}

#[test]
fn a_failed_update_and_an_endless_run_can_be_mended() {
    let rules = ".decl edge(a: number, b: number) .input edge .decl q(n: number) .output q";
    let project = Project::new(&format!("{rules} q(6 / b) :- edge(_, b)."));
    let watcher = Watcher::start(&project, "p.dl -F facts -D -");
    assert!(watcher.changes().concat().contains("23"));
    project.replace("facts/edge.facts", "1\t1\n1\t0\n");
    assert!(watcher.update().contains("division by zero"));
    project.replace("facts/edge.facts", "1\t1\n1\t2\n");
    assert_eq!(watcher.changes(), ["- q(2)", "+ q(6)"]);

    project.replace("facts/edge.facts", "1\t1\n");
    assert_eq!(watcher.changes(), ["- q(3)"]);
    let endless = "q(n) :- edge(a, _), n = range(0, 1000000000000000), n * n = -a.";
    // The warning about the pattern shows that these rules have been read.
    project.replace("p.dl", &format!("{rules} {endless} q(0) :- match(\"(\", \"a\")."));
    watcher.until("no regular expression");
    project.replace("p.dl", &format!("{rules} q(7)."));
    assert_eq!(watcher.until("watching for changes").matches("\n- q(6)\n+ q(7)\n").count(), 1);
}

#[test]
fn its_own_outputs_are_no_change() {
    let project = Project::new(
        ".decl seen(n: number) .input seen(filename=\"seen.csv\") .output seen
        .decl new(n: number) .input new
        seen(n) :- new(n).",
    );
    project.write("seen.csv", "1\n");
    project.write("new.facts", "2\n");
    let watcher = Watcher::start(&project, "p.dl");
    assert!(watcher.changes().is_empty());
    assert_eq!(project.read("seen.csv").unwrap(), "1\n2\n");
    project.replace("new.facts", "2\n3\n");
    let report = watcher.update();
    assert!(report.starts_with("note: ./new.facts changed\n+ seen(3)\n"), "{report}");
}

#[test]
fn a_textbook_program_prints_its_own_notation() {
    let project = Project::new("");
    project.write(
        "p.lp",
        "path(X, Y) :- edge(X, Y). lone(X) :- node(X), not edge(X, b). #show path/2. #show lone/1.",
    );
    project.write("facts/edge.facts", "a\tb\n");
    let watcher = Watcher::start(&project, "p.lp -F facts");
    assert!(watcher.update().contains("path(a,b).\n"));
    project.replace("facts/edge.facts", "a\tc\n");
    assert!(watcher.update().contains("- path(a,b)\n+ path(a,c)\n"));
    project.replace("facts/node.facts", "a\n");
    assert_eq!(watcher.changes(), ["+ lone(a)"]);

    project.write("ground.lp", "a. b :- a, not c.");
    let watcher = Watcher::start(&project, "ground.lp");
    assert!(watcher.update().contains("a.\nb.\n"));
    project.replace("ground.lp", "a. c. b :- a, not c.");
    assert_eq!(watcher.changes(), ["- b", "+ c"]);
}

#[test]
fn standard_input_cannot_be_watched() {
    let project = Project::new(".decl n(x: number) .input n(IO=stdin) .output n");
    assert!(Watcher::start(&project, "p.dl").update().contains("cannot be watched"));
}

#[test]
fn its_own_writes_to_the_log_of_a_database_are_no_change() {
    let rules = ".decl a, b, edge(x: number) .input edge b(x) :- a(x); edge(x).
        .input a(IO=sqlite, dbname=\"both.db\") .output b(IO=sqlite, dbname=\"both.db\")";
    let project = Project::new(rules);
    project.write("edge.facts", "1\n");
    // While this is open, the log stays.
    let other = rusqlite::Connection::open(project.0.path().join("both.db")).unwrap();
    other.execute_batch("PRAGMA journal_mode = WAL; CREATE TABLE a (x)").unwrap();
    let watcher = Watcher::start(&project, "p.dl");
    assert!(watcher.changes().is_empty());
    for row in 2..4 {
        project.replace("edge.facts", &format!("{row}\n"));
        let report = watcher.update();
        assert!(report.starts_with("note: ./edge.facts changed\n"), "{report}");
    }
    other.execute_batch("INSERT INTO a VALUES (7)").unwrap();
    assert_eq!(watcher.changes(), ["+ b(7)"]);

    // This commit comes while the watch derives its outputs, or waits to write them.
    other.execute_batch("BEGIN IMMEDIATE; INSERT INTO a VALUES (8)").unwrap();
    project.replace("edge.facts", "4\n");
    watcher.until("edge.facts changed");
    std::thread::sleep(std::time::Duration::from_millis(300));
    other.execute_batch("COMMIT").unwrap();
    watcher.update();
    assert_eq!(watcher.changes(), ["+ b(8)"]);
}

/// Under `--watch` only the library counts memory, so no other thread's timing has a part.
#[test]
fn a_memory_limit_while_loading_names_the_relation_that_takes_the_memory() {
    let project =
        Project::new(".decl a, big, z(x: number, y: number) .input a, big, z .printsize a, big, z");
    let rows: String = (0..100_000).map(|x| format!("{x}\t{}\n", x * 7919 % 100_003)).collect();
    project.write("big.facts", &rows);
    ["a.facts", "z.facts"].iter().for_each(|file| project.write(file, "1\t2\n"));
    let run = |size| Watcher::start(&project, &format!("p.dl -j 1 --memory-limit {size}")).update();
    for report in ["1MB", "1.5MB", "2MB"].map(run) {
        assert!(report.contains("while reading the facts of `big`"), "{report}");
    }
}
