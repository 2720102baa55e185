//! `--souffle`. The expected rows are those of Soufflé's 64-bit build.

use assert_cmd::assert::OutputAssertExt;

use crate::{PATH_ROWS, PATHS, Project};

const COPY: &str = ".decl r(a: symbol, b: symbol) .input r .output r";

#[test]
fn no_first_row_is_a_header_unless_the_input_says_so() {
    let project = Project::new(COPY);
    project.write("r.facts", "a\tb\n\"c\"\td\n");
    project.fixplan("p.dl --souffle -D out").success().stderr("");
    assert_eq!(project.read("out/r.csv").unwrap(), "\"c\"\td\na\tb\n");
    assert_eq!(project.stdout("query p.dl 'r(_, y)'"), "d\n");
    assert_eq!(project.stdout("--souffle query p.dl 'r(_, y)'"), "b\nd\n");
    project.write("p.dl", &COPY.replace(".input r", ".input r(headers=true)"));
    assert_eq!(project.stdout("query p.dl 'r(_, y)' --souffle"), "d\n");
}

#[test]
#[cfg(unix)]
fn the_name_souffle_implies_the_flag() {
    let project = Project::new(COPY);
    project.write("r.facts", "a\tb\n");
    let link = project.0.path().join("souffle");
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_fixplan"), &link).unwrap();
    let souffle = |line: &str| {
        let mut command = std::process::Command::new(&link);
        command.current_dir(project.0.path()).args(line.split(' ')).assert().success()
    };
    for line in ["p.dl -D one", "-j2 p.dl -D two", "run p.dl --processes 2 -D three"] {
        souffle(line).stderr("");
        let folder = line.rsplit(' ').next().unwrap();
        assert_eq!(project.read(&format!("{folder}/r.csv")).unwrap(), "a\tb\n");
    }
    souffle("check p.dl");
    souffle("completions bash");
    let version = project.stdout("--souffle --version");
    assert_eq!(version.lines().nth(2), Some("Word size: 64 bits"));
    souffle("--version").stdout(version);
}

#[test]
fn floats_have_17_digits_in_text_and_6_in_json() {
    let project = Project::new(
        r#".type Box = [x: float]
        .decl f(x: float) .input f
        .output f .output f(IO=jsonfile) .output f(filename="quoted.csv", rfc4180=true)
        .decl boxed(b: Box, s: symbol) .output boxed(IO=stdout)
        boxed([x], to_string(x)) :- f(x), x = 0.1."#,
    );
    project.write("f.facts", "-2.5\n0\n1e-5\n0.1\n100\n999999.5\n1e17\n1e23\n");
    assert!(project.stdout("p.dl --souffle").contains("\n[0.10000000000000001]\t0.100000\n"));
    let text = "-2.5\n0\n1.0000000000000001e-05\n0.10000000000000001\n100\n999999.5\n1e+17\n\
        9.9999999999999992e+22\n";
    assert_eq!(project.read("f.csv").unwrap(), text);
    assert_eq!(project.read("quoted.csv").unwrap(), text);
    let json = "[[-2.5],\n[0],\n[1e-05],\n[0.1],\n[100],\n[1e+06],\n[1e+17],\n[1e+23]]\n";
    assert_eq!(project.read("f.json").unwrap(), json);
    assert!(project.stdout("p.dl").contains("\n[0.1]\t0.100000\n"));
}

#[test]
fn a_real_in_sqlite_is_read_as_its_text() {
    let project = Project::new(
        ".decl r(a: float, b: float, c: float) .output r(IO=sqlite)
        r(1.0, 0.1 + 0.2, 2.75). r(100000000000000000000.0, 0.5, -2.75).",
    );
    project.fixplan("p.dl").success();
    project.write("q.dl", ".decl r(a: symbol, b: float, c: number) .input r(IO=sqlite)");
    let rows = project.stdout("query q.dl 'r(a, b, c)' --souffle");
    assert_eq!(rows, "1.0\t0.29999999999999999\t2\n1.0e+20\t0.5\t-2\n");
}

#[test]
fn a_null_in_sqlite_is_the_empty_symbol() {
    let project = Project::new(".decl r(a: symbol) .input r(IO=sqlite)");
    let database = rusqlite::Connection::open(project.0.path().join("r.sqlite")).unwrap();
    database.execute_batch("CREATE TABLE r (a); INSERT INTO r VALUES (NULL), ('x')").unwrap();
    project.fixplan("query p.dl r(a) --souffle").success().stdout("\nx\n").stderr("");
    assert_eq!(project.stdout("query p.dl r(a)"), "n/a\nx\n");
}

#[test]
fn flags_come_before_p_and_that_before_pragmas() {
    let pragmas = ".pragma \"fact-dir\" \"facts\"\n.pragma \"output-dir\" \"a\"\n";
    let project = Project::new(&format!("{pragmas}{PATHS}"));
    project.complains("p.dl", 1, &["cannot set `fact-dir`", "--souffle"]);
    for (flags, folder) in [("", "a"), ("-P output-dir:b", "b"), ("-P output-dir:b -D c", "c")] {
        project.fixplan(&format!("p.dl --souffle {flags}")).success().stderr("");
        assert_eq!(project.read(&format!("{folder}/path.csv")).unwrap(), PATH_ROWS);
    }
    assert_eq!(project.stdout("query p.dl 'path(2, y)' --souffle"), "3\n");
    project.complains("p.dl --souffle -P jobs:many", 0, &["`jobs` is ignored"]);
}

#[test]
fn with_w_a_missing_file_has_no_rows() {
    let project = Project::new(PATHS);
    project.complains("p.dl -w", 1, &["no facts for `edge`"]);
    project.complains("p.dl --souffle", 1, &["no facts for `edge`"]);
    project.fixplan("p.dl --souffle -w").success().stderr("");
    assert_eq!(project.read("path.csv").unwrap(), "");
}
