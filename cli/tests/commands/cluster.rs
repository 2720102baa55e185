//! Real processes on loopback: their results, their refusals, and the loss of one.

mod secrets;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use super::{PATH_ROWS, PATHS, Project};

/// It says `note: process 0 derived` when the cluster is at work, and then never ends.
const ENDLESS: &str = "\
.decl same(x: number, y: number) eqrel
.decl path(x: number)
.output path
same(0, 1).
path(x) :- same(x, _).
path(x + 2) :- path(x).
";

/// A process that does not outlive its test.
struct Member(Child);

impl Drop for Member {
    fn drop(&mut self) {
        _ = (self.0.kill(), self.0.wait());
    }
}

impl Member {
    fn start(project: &Project, line: &str) -> Self {
        let mut command = project.command(line);
        Self(command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    fn await_work(&mut self) {
        let mut line = String::new();
        BufReader::with_capacity(1, self.0.stderr.as_mut().unwrap()).read_line(&mut line).unwrap();
        assert!(line.starts_with("note: process 0 derived `same` alone"), "{line}");
    }

    #[track_caller]
    fn ends(&mut self, status: i32, parts: &[&str]) {
        eventually(|| self.0.try_wait().unwrap().is_some());
        let mut message = String::new();
        self.0.stderr.as_mut().unwrap().read_to_string(&mut message).unwrap();
        assert_eq!(self.0.wait().unwrap().code(), Some(status), "{message}");
        assert!(parts.iter().all(|part| message.contains(part)), "no {parts:?} in {message}");
        assert!(!message.contains("panicked"), "{message}");
    }

    fn children(&self) -> Vec<String> {
        let list = fs::read_to_string(format!("/proc/{0}/task/{0}/children", self.0.id()));
        list.unwrap().split_whitespace().map(str::to_owned).collect()
    }
}

#[track_caller]
fn eventually(mut holds: impl FnMut() -> bool) {
    let clock = Instant::now();
    while !holds() {
        assert!(clock.elapsed() < Duration::from_secs(30), "it took over 30 s");
        thread::sleep(Duration::from_millis(10));
    }
}

fn signal(name: &str, process: impl ToString) {
    let line = format!("kill -{name} {}", process.to_string());
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

fn is_running(process: &str) -> bool {
    fs::read_to_string(format!("/proc/{process}/stat")).is_ok_and(|stat| !stat.contains(") Z "))
}

/// Writes `hosts` with free ports, and an earlier result. Returns what messages call each process.
fn list_hosts(project: &Project, count: usize) -> Vec<String> {
    let free = Vec::from_iter((0..count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()));
    let ports = Vec::from_iter(free.iter().map(|it| it.local_addr().unwrap().port()));
    project.write("hosts", &String::from_iter(ports.iter().map(|port| format!("{port} # here\n"))));
    project.write("out/path.csv", "earlier\n");
    Vec::from_iter((0..count).map(|at| format!("process {at} (127.0.0.1:{})", ports[at])))
}

fn join(project: &Project, process: usize, rest: &str) -> Member {
    Member::start(project, &format!("run --hosts hosts --process {process} -D out {rest}"))
}

fn assert_untouched(project: &Project) {
    assert_eq!(project.read("out/path.csv").as_deref(), Some("earlier\n"));
    assert_eq!(fs::read_dir(project.0.path().join("out")).unwrap().count(), 1);
}

#[test]
fn processes_of_a_hosts_file_write_one_result() {
    let project = Project::new(PATHS);
    list_hosts(&project, 3);
    let mut members = [2, 0, 1].map(|process| join(&project, process, "p.dl -F facts"));
    members.iter_mut().for_each(|member| member.ends(0, &[]));
    assert_eq!(project.read("out/path.csv").as_deref(), Some(PATH_ROWS));
    assert_eq!(project.stdout("query p.dl 'path(1, y)' -F facts --processes 2"), "2\n3\n");
}

#[test]
fn parts_hold_each_row_once_and_replace_those_of_a_larger_run() {
    let project = Project::new(&format!("{PATHS}\n.printsize path"));
    let size = format!("path\t{}\n", PATH_ROWS.lines().count());
    for processes in [3, 2] {
        let line = format!("p.dl -F facts -D out --parts --processes {processes}");
        assert_eq!(project.stdout(&line), size);
        let part = |at| project.read(&format!("out/path/part-{at}.csv")).unwrap();
        let all = String::from_iter((0..processes).map(part));
        let mut rows = Vec::from_iter(all.lines());
        rows.sort_unstable();
        assert!(rows.into_iter().eq(PATH_ROWS.lines()), "{all}");
        assert_eq!(fs::read_dir(project.0.path().join("out/path")).unwrap().count(), processes);
    }
    assert_eq!(project.read("out/path.csv"), None);
    for line in ["p.dl -F facts --parts", "p.dl -F facts --parts --processes 2 -D -"] {
        Member::start(&project, line).ends(1, &["`--parts` is for"]);
    }
}

#[test]
fn the_others_hear_of_one_process_s_limit() {
    let project = Project::new(ENDLESS);
    list_hosts(&project, 2);
    let mut members = [join(&project, 0, "p.dl"), join(&project, 1, "p.dl --timeout 3s")];
    members[1].ends(3, &["time limit"]);
    members[0].ends(3, &["time limit", "reported by process 1"]);
    assert_untouched(&project);
}

#[test]
fn made_values_and_every_format_come_out_as_on_one_process() {
    let project = Project::new(
        r#".type List = [head: symbol, tail: List]
        .decl word(w: symbol) .decl list(l: List, n: number) .decl last(w: symbol, l: List)
        .decl many(n: number, w: symbol) .decl least(w: symbol) .decl some()
        .output word(rfc4180=true) .output list(IO=jsonfile) .output last(headers=true)
        .output many, least, some
        .printsize word, many
        word("a"). word("b").
        word(cat(v, w)) :- word(v), word(w), strlen(v) + strlen(w) < 5.
        list(nil, 0).
        list([cat("x", to_string(n)), l], n + 1) :- list(l, n), n < 40.
        last(w, l) :- list([w, l], _), list(l, _).
        many(n % 7, to_string(n)) :- n = range(0, 60000).
        least(w) :- word(w), 2 = count : { word(v), v < w }.
        some() :- word("abba")."#,
    );
    let sizes = project.stdout("p.dl -D one");
    assert_eq!(sizes, "word\t30\nmany\t60000\n");
    for strategy in ["auto", "dataflow"] {
        assert_eq!(
            project.stdout(&format!("p.dl -D 3 --processes 3 --strategy {strategy}")),
            sizes
        );
        for file in ["word.csv", "list.json", "last.csv", "many.csv", "least.csv", "some.csv"] {
            let expected = project.read(&format!("one/{file}")).unwrap();
            assert!(project.read(&format!("3/{file}")) == Some(expected), "{file} differs");
        }
    }
}

/// The kernel stores such shares by their second column.
#[test]
fn a_closure_is_written_in_order() {
    let project = Project::new(PATHS);
    let node = |at: u32| at * 37 % 101;
    let line = |(from, to): (u32, u32)| format!("{from}\t{to}\n");
    let edges = (0..100).map(|at| line((node(at), node(at + 1))));
    project.write("facts/edge.facts", &String::from_iter(edges));
    let mut pairs =
        Vec::from_iter((0..101).flat_map(|to| (0..to).map(move |at| (node(at), node(to)))));
    pairs.sort_unstable();
    project.stdout("p.dl -F facts --processes 3 --strategy matrix");
    assert!(project.read("path.csv") == Some(pairs.into_iter().map(line).collect()));
}

#[test]
fn a_recursion_of_very_many_rounds_ends() {
    let project = Project::new(
        ".decl stop(x: number) .decl a(x: number) .decl b(x: number) .decl both(x: number)
        .printsize both
        stop(50000). stop(60000). b(0).
        a(x) :- b(x), !stop(x). b(x + 1) :- a(x). both(x) :- a(x), b(x).",
    );
    assert_eq!(project.stdout("p.dl --processes 3"), "both\t50000\n");
}

#[test]
fn errors_read_as_on_one_process() {
    let project = Project::new(&format!("{PATHS}path(x, 6 / (y - 3)) :- edge(x, y)."));
    project.write("bad/edge.facts", "1\t2\n2\t3\nthree\t4\n5\t6\n");
    for (facts, what) in [("facts", "by zero in a rule for `path`"), ("bad", "edge.facts:3")] {
        let [one, three] = ["", "--processes 3"].map(|option| {
            let run = project.fixplan(&format!("p.dl -F {facts} {option}")).code(1);
            String::from_utf8(run.get_output().stderr.clone()).unwrap()
        });
        assert!(one.contains(what) && three.starts_with(one.trim_end()), "{one}{three}");
        assert_eq!(three.matches("error").count(), 1, "{three}");
    }
}

#[test]
fn what_a_cluster_cannot_run_is_refused_before_it_meets() {
    for (rules, option, name) in [
        (".decl n(x: number, y: number) choice-domain x\n.output n", "", "`choice-domain`"),
        (".decl n(x: number)\n.input n(IO=stdin)\n.output n", "", "`IO=stdin`"),
        ("e(1). n(x, autoinc()) :- e(x).", "", "`autoinc`"),
        ("e(\"a\"). n(ord(cat(x, x))) :- e(x).", "", "`ord`"),
        ("p(a). q(X) :- p(X).", "--dialect prolog", "textbook notation"),
        (PATHS, "--strategy top-down", "top-down"),
    ] {
        let project = Project::new(rules);
        list_hosts(&project, 2);
        let line = format!("run p.dl --hosts hosts --process 0 {option}");
        project.complains(&line, 1, &["a cluster cannot run", name]);
    }
}

#[test]
fn bad_hosts_and_options_are_explained() {
    let project = Project::new(PATHS);
    for (hosts, parts) in [
        ("# two\n7001\nnowhere\n", ["hosts:3:1", "no address"]),
        ("7001\n127.0.0.1:7001\n", ["hosts:2:1", "listed twice"]),
        ("7001\n", ["no process 1", "hosts has 1"]),
    ] {
        project.write("hosts", hosts);
        project.complains("p.dl --hosts hosts --process 1", 1, &parts);
    }
    for options in ["--processes 0", "--hosts hosts", "--process 0", "--processes 2 --process 1"] {
        project.complains(&format!("p.dl {options}"), 2, &["--process"]);
    }
}

#[test]
fn processes_with_other_programs_or_facts_refuse_each_other() {
    let project = Project::new(PATHS);
    project.write("q.dl", &PATHS.replace("edge(x, y).", "edge(y, x)."));
    project.write("other/edge.facts", "1\t2\n2\t4\n");
    for (second, why) in [("q.dl -F facts", "different program"), ("p.dl -F other", "other facts")]
    {
        let names = list_hosts(&project, 2);
        let [mut a, mut b] = [join(&project, 0, "p.dl -F facts"), join(&project, 1, second)];
        a.ends(1, &[why, &names[1]]);
        b.ends(1, &[why, &names[0]]);
        assert_untouched(&project);
    }
}

#[test]
fn another_version_is_refused() {
    let project = Project::new(PATHS);
    list_hosts(&project, 1);
    let other = TcpListener::bind("127.0.0.1:0").unwrap();
    project.write(
        "hosts",
        &format!("{}\n{}", other.local_addr().unwrap(), project.read("hosts").unwrap()),
    );
    let mut member = join(&project, 1, "p.dl -F facts");
    let _lines = [(); 2].map(|()| {
        let (mut socket, _) = other.accept().unwrap();
        socket.write_all(b"{\"fixplan\":\"0.0.1\",\"novelty\":1}\n").unwrap();
        socket
    });
    member.ends(1, &["process 0", "different version", "0.0.1"]);
}

#[test]
fn a_process_that_never_starts_is_named() {
    for (absent, present) in [(0, [1, 2]), (2, [0, 1])] {
        let project = Project::new(PATHS);
        let names = list_hosts(&project, 3);
        let mut members = present.map(|at| join(&project, at, "p.dl -F facts --join-timeout 2s"));
        members.iter_mut().for_each(|it| it.ends(1, &[&names[absent], "did not join"]));
        assert_untouched(&project);
    }
}

fn lose_one(how: &str, lost: usize) {
    let project = Project::new(ENDLESS);
    let names = list_hosts(&project, 3);
    let mut members =
        Vec::from_iter((0..3).map(|process| join(&project, process, "p.dl --strategy dataflow")));
    members[0].await_work();
    let victim = members.remove(lost);
    signal(how, victim.0.id());
    members.iter_mut().for_each(|it| it.ends(1, &[&format!("lost {}", names[lost])]));
    assert_untouched(&project);
}

#[test]
fn a_process_that_is_killed_is_named() {
    lose_one("KILL", 0);
    lose_one("KILL", 2);
}

#[test]
#[ignore = "waits out 15 s of silence"]
fn a_process_that_falls_silent_is_named() {
    lose_one("STOP", 1);
}

#[test]
fn local_processes_end_together() {
    for kills_first in [false, true] {
        let project = Project::new(ENDLESS);
        project.write("out/path.csv", "earlier\n");
        let mut first = Member::start(&project, "p.dl -D out --processes 3");
        first.await_work();
        let workers = first.children();
        assert_eq!(workers.len(), 2);
        if kills_first {
            first.0.kill().unwrap();
        } else {
            signal("KILL", &workers[1]);
            first.ends(1, &["lost process 2"]);
        }
        eventually(|| !workers.iter().any(|worker| is_running(worker)));
        assert_untouched(&project);
    }
}

#[test]
fn budgets_stop_all_processes() {
    let project = Project::new(ENDLESS);
    project.complains("p.dl --processes 2 --timeout 500ms", 3, &["time limit"]);
    project.write("p.dl", "wide(x, -x, x, -x) :- x = range(0, 1000000000).");
    project.complains("p.dl --processes 2 --memory-limit 40MB", 3, &["memory limit"]);
}

#[test]
fn a_process_that_is_lost_while_results_are_written_leaves_no_file() {
    let project = Project::new(
        ".decl n(x: number) .decl pair(x: number, y: number) .decl path(x: number)
        .output path, pair(filename=\"../pipe\")
        n(x) :- x = range(0, 1000). path(x) :- n(x). pair(x, y) :- n(x), n(y).",
    );
    let names = list_hosts(&project, 2);
    let pipe = project.0.path().join("pipe");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let [mut first, second] = [0, 1].map(|process| join(&project, process, "p.dl"));
    // Process 0 now waits for this reader, with most rows still to come.
    let mut reader = fs::File::open(&pipe).unwrap();
    drop(second);
    let mut rows = String::new();
    reader.read_to_string(&mut rows).unwrap();
    assert!(rows.lines().count() < 1_000_000);
    first.ends(1, &[&format!("lost {}", names[1])]);
    assert_untouched(&project);
}
