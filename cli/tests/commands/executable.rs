//! `-o`: executables that run one program.

use std::fs;
use std::process::Command;

use assert_cmd::assert::{Assert, OutputAssertExt};

use crate::{PATH_ROWS, PATHS, Project};

/// Moves the executable `exe` of one project into another.
pub fn ship(from: &Project, to: &Project) {
    fs::rename(from.0.path().join("exe"), to.0.path().join("exe")).unwrap();
}

pub fn exe(project: &Project, line: &str) -> Assert {
    let mut command = Command::new(project.0.path().join("exe"));
    command.current_dir(project.0.path()).args(line.split_whitespace()).assert()
}

fn said(run: Assert) -> String {
    String::from_utf8(run.get_output().stderr.clone()).unwrap()
}

#[test]
fn it_needs_no_sources_and_takes_the_options_of_a_compiled_program() {
    let sources =
        Project::new("#include \"paths.dl\"\n.decl none(x: number) path(x, N) :- none(x).");
    sources.write("lib/paths.dl", PATHS);
    sources.complains("-M N=1 -o exe p.dl -I lib -Ffacts -j2", 0, &["always empty"]);
    assert_eq!(sources.read("path.csv"), None);
    let project = Project::new("");
    ship(&sources, &project);
    drop(sources);

    project.write("other/edge.facts", "5\t6\n");
    for (line, file, rows) in [
        ("", "path.csv", PATH_ROWS),
        ("--facts=other --output=a --jobs=1", "a/path.csv", "5\t6\n"),
        ("-jauto -Fother -Db -plog", "b/path.csv", "5\t6\n"),
    ] {
        exe(&project, line).success().stdout("").stderr("");
        assert_eq!(project.read(file).unwrap(), rows);
    }
    let printed = "---------------\npath\nfrom\tto\n===============\n5\t6\n===============\n";
    exe(&project, "-F other -D -").success().stdout(printed);
    assert!(said(exe(&project, "-F nowhere").code(1)).contains("no facts for `edge`"));
    exe(&project, "p.dl").code(2);
}

#[test]
fn it_follows_souffle_and_names_the_files_that_it_was_made_from() {
    let project = Project::new(".pragma \"fact-dir\" \"in\"\n#include \"rules.dl\"");
    let rules = ".decl r(a: symbol, n: float) .input r .output r\n.decl d, q(n: number) .input d\n\
        .output q\nq(1 / n) :- d(n).";
    project.write("rules.dl", rules);
    project.write("in/r.facts", "a\t0.1\n");
    project.write("in/d.facts", "1\n");
    project.fixplan("-c -o exe p.dl").success().stderr("");
    assert_eq!(project.read("r.csv").unwrap(), "a\t0.10000000000000001\n");

    fs::remove_file(project.0.path().join("rules.dl")).unwrap();
    project.write("in/d.facts", "0\n");
    let message = said(exe(&project, "").code(1));
    assert!(message.contains("rules.dl:4:") && message.contains("q(1 / n)"), "{message}");

    let path = project.0.path().join("exe");
    let mut bytes = fs::read(&path).unwrap();
    let length = bytes.len() - 24;
    bytes[length..][..8].fill(0xFF);
    // Another test's child could inherit a file that this process writes, and keep it from running.
    fs::write(project.0.path().join("damaged"), bytes).unwrap();
    Command::new("cp").arg(project.0.path().join("damaged")).arg(&path).assert().success();
    assert!(said(exe(&project, "").code(1)).contains("damaged"));
}

#[test]
fn a_failure_leaves_the_earlier_file() {
    let project = Project::new(PATHS);
    project.write("exe", "earlier");
    project.write("bad.dl", "p(x) :- q(y).");
    project.write("call.dl", ".functor f(): number .decl p(x: number) .output p p(@f()).");
    project.complains("-o exe bad.dl", 1, &["bad.dl:1:"]);
    project.complains("-o exe call.dl", 1, &["no library has the functor `f`"]);
    project.complains("-o exe p.dl --watch", 2, &["--watch"]);
    project.complains("-o p.dl p.dl", 1, &["is the program"]);
    project.write("bad.dl", "#include \"p.dl\"");
    project.complains("-o p.dl bad.dl", 1, &["is the program"]);
    project.complains("-o facts p.dl", 1, &["cannot write facts"]);
    project.complains("-o nowhere/exe p.dl", 1, &["cannot write nowhere/exe"]);
    assert_eq!(project.read("exe").unwrap(), "earlier");
    assert_eq!(fs::read_dir(project.0.path()).unwrap().count(), 5);
}
