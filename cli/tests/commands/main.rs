//! The built binary, run in a scratch folder as a user would run it.

#[cfg(target_os = "linux")]
mod cluster;
mod damage;
mod databases;
#[cfg(target_os = "linux")]
mod executable;
#[cfg(unix)]
mod faults;
mod files;
mod functors;
#[cfg(target_os = "linux")]
mod hardening;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod interruptions;
mod language;
#[cfg(target_os = "linux")]
mod libraries;
#[cfg(unix)]
mod limits;
mod manual;
mod plans;
mod souffle;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
mod stateful;
mod tables;
mod warnings;
mod watch;

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use assert_cmd::assert::{Assert, OutputAssertExt};
use serde_json::{Value, json};
use tempfile::TempDir;

const PATHS: &str = "\
.decl edge(from: number, to: number)
.input edge
.decl path(from: number, to: number)
.output path
path(x, y) :- edge(x, y).
path(x, z) :- edge(x, y), path(y, z).
";
const PATH_ROWS: &str = "1\t2\n1\t3\n2\t3\n";

/// A folder with the program `p.dl`, and edges from 1 to 2 and from 2 to 3 in `facts`.
struct Project(TempDir);

impl Project {
    fn new(program: &str) -> Self {
        let project = Project(tempfile::tempdir().unwrap());
        project.write("p.dl", program);
        project.write("facts/edge.facts", "1\t2\n2\t3\n");
        project
    }

    fn write(&self, file: &str, contents: &str) {
        let path = self.0.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    fn read(&self, file: &str) -> Option<String> {
        fs::read_to_string(self.0.path().join(file)).ok()
    }

    /// Arguments are split at spaces, except between single quotes.
    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fixplan"));
        command.current_dir(self.0.path());
        for (at, part) in line.split('\'').enumerate() {
            match at % 2 {
                0 => command.args(part.split_whitespace()),
                _ => command.arg(part),
            };
        }
        command
    }

    fn fixplan(&self, line: &str) -> Assert {
        self.command(line).assert()
    }

    fn stdout(&self, line: &str) -> String {
        String::from_utf8(self.fixplan(line).success().get_output().stdout.clone()).unwrap()
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.stdout(&format!("{line} --format json"))).unwrap()
    }

    /// Requires this exit status, no results, and a message with all these parts.
    #[track_caller]
    fn complains(&self, line: &str, status: i32, parts: &[&str]) {
        let run = self.fixplan(line).code(status).stdout("");
        let message = String::from_utf8_lossy(&run.get_output().stderr);
        for part in parts {
            assert!(message.contains(part), "`{line}` does not say {part:?}:\n{message}");
        }
    }
}

fn stratum<'a>(plan: &'a Value, relation: &str) -> &'a Value {
    let holds = |s: &&Value| s["relations"].as_array().unwrap().contains(&json!(relation));
    plan["strata"].as_array().unwrap().iter().find(holds).unwrap()
}

#[test]
fn run_writes_files_and_prints_nothing() {
    for line in [
        "run p.dl -F facts -D new/out",
        "p.dl --fact-dir=facts --output-dir new/out -j auto",
        "-Ffacts -Dnew/out -j2 p.dl",
    ] {
        let project = Project::new(PATHS);
        project.fixplan(line).success().stdout("").stderr("");
        assert_eq!(project.read("new/out/path.csv").unwrap(), PATH_ROWS);
    }
}

#[test]
fn textbook_programs_run_unfold_and_take_scenarios() {
    let project = Project::new("e(1, a). p(Y) :- e(_, Y).");
    project.fixplan("p.dl --dialect prolog").success().stdout("e(1,a).\np(a).\n").stderr("");
    assert_eq!(project.stdout("query p.dl 'e(X, Y), p(Y)' --dialect prolog"), "1\ta\n");
    project.complains("peval p.dl", 1, &["not ground", "p.dl:1:12"]);

    project.write("g.lp", "a :- b.\nb :- c, on.\non.\n:- a, d.\n");
    project.fixplan("check g.lp").success().stdout("").stderr("");
    assert_eq!(project.stdout("g.lp"), "on.\n");
    assert!(project.stdout("why g.lp b").contains("fails   c"));
    let plan = project.json("explain g.lp --analyze --ground-kernel reduced");
    assert_eq!(stratum(&plan, "a")["kernel"], "column-reduced products");
    for method in ["iteration", "eigen", "jordan", "square"] {
        let unfolded = project.stdout(&format!("peval g.lp --method {method}"));
        assert_eq!(unfolded, "a :- c, on.\nb :- c, on.\non.\n:- a, d.\n");
    }
    project.write("cases", "% three\nc.\n\nb, d\n");
    let models = "a. b. c. on.\non.\n% violates line 4: :- a, d.\n";
    assert_eq!(project.stdout("scenarios g.lp cases"), models);
    project.write("cases", "c.\nf(X).\n");
    project.complains("scenarios g.lp cases", 1, &["not a ground atom", "cases:2:1"]);
}

#[test]
fn both_folders_default_to_the_current_one() {
    let project = Project::new(PATHS);
    project.write("edge.facts", "5\t6\n");
    project.fixplan("p.dl").success();
    assert_eq!(project.read("path.csv").unwrap(), "5\t6\n");
}

#[test]
fn a_dash_prints_the_relations() {
    let project = Project::new(PATHS);
    let table =
        format!("---------------\npath\nfrom\tto\n===============\n{PATH_ROWS}===============\n");
    assert_eq!(project.stdout("p.dl -F facts -D -"), table);
    assert_eq!(fs::read_dir(project.0.path()).unwrap().count(), 2);
}

#[test]
fn a_directive_can_print_one_relation() {
    let project = Project::new(&PATHS.replace(".output path", ".output path(IO=stdout)"));
    let table = format!("---------------\npath\n===============\n{PATH_ROWS}===============\n");
    assert_eq!(project.stdout("p.dl -F facts"), table);
    assert_eq!(project.read("path.csv"), None);
}

#[test]
fn run_prints_sizes_and_answers_goals() {
    let project =
        Project::new(&format!("{PATHS}.printsize path\n?- path(1, y).\n?- path(3, 1).\n"));
    assert_eq!(
        project.stdout("p.dl -F facts"),
        "path\t3\n?- path(1, y).\n2\n3\n?- path(3, 1).\nfalse\n"
    );
}

#[test]
fn query_prints_rows_or_truth_and_writes_nothing() {
    let project = Project::new(&format!("{PATHS}.printsize path\n?- edge(x, y).\n"));
    for (goal, answer) in [
        ("path(1, y)", "2\n3\n"),
        ("path(y, x), !edge(y, x)", "1\t3\n"),
        ("n = count : { path(_, _) }", "3\n"),
        ("path(3, y)", ""),
        ("path(1, 3)", "true\n"),
        ("path(3, _)", "false\n"),
    ] {
        assert_eq!(project.stdout(&format!("query p.dl '{goal}' -F facts")), answer, "{goal}");
    }
    assert_eq!(project.read("path.csv"), None);
}

#[test]
fn check_reads_no_facts_and_is_silent_on_a_good_program() {
    Project::new(PATHS).fixplan("check p.dl").success().stdout("").stderr("");
}

#[test]
fn warnings_go_to_standard_error_and_do_not_fail() {
    let project =
        Project::new(&format!("{PATHS}.decl lonely(x: number)\npath(x, x) :- lonely(x).\n"));
    project.complains("check p.dl", 0, &["warning", "p.dl:8", "lonely"]);
    project.complains("run p.dl -F facts", 0, &["warning", "lonely"]);
}

#[test]
fn all_errors_of_a_program_come_at_once() {
    let project =
        Project::new(&format!("{PATHS}path(x, y) :- egde(x, y).\npath(x, x) :- edge(x).\n"));
    for command in ["check", "run", "explain"] {
        project.complains(
            &format!("{command} p.dl"),
            1,
            &["p.dl:7:15", "egde(x, y)", "`edge`", "p.dl:8"],
        );
    }
}

#[test]
fn a_bad_goal_or_a_missing_file_is_an_error() {
    let project = Project::new(PATHS);
    project.complains("query p.dl 'pth(1, y)' -F facts", 1, &["pth(1, y)", "`path`"]);
    project.complains("absent.dl", 1, &["absent.dl"]);
    project.complains("p.dl -F elsewhere", 1, &["elsewhere"]);
    project.complains("p.dl -F facts -D p.dl", 1, &["p.dl"]);
}

#[test]
fn a_failed_run_leaves_earlier_files_whole() {
    let project = Project::new(&format!("{PATHS}path(x, 6 / y) :- edge(x, y).\n"));
    project.write("path.csv", "earlier\n");
    project.write("bad/edge.facts", "1\t2\n2\tthree\n");
    project.write("zero/edge.facts", "1\t0\n");
    project.complains("p.dl -F bad", 1, &["edge.facts:2:3", "three"]);
    project.complains("p.dl -F zero", 1, &["by zero", "p.dl:7"]);
    assert_eq!(project.read("path.csv").unwrap(), "earlier\n");
}

#[test]
fn wrong_usage_exits_with_2() {
    let project = Project::new(PATHS);
    project.complains("", 2, &["Usage"]);
    project.complains("query p.dl", 2, &["<GOAL>"]);
    project.complains("explian p.dl", 2, &["'explain'"]);
    project.complains("p.dl --strategy fastest", 2, &["matrix"]);
    project.complains("p.dl -j many", 2, &["number of threads"]);
}

#[test]
fn souffles_flags_are_taken_noted_or_refused() {
    let project = Project::new(&format!("{PATHS}.decl none(x: number) path(x, x) :- none(x)."));
    project.fixplan("-w -cj2 -m* -Ffacts --output-dir=a p.dl").success().stderr("");
    assert_eq!(project.read("a/path.csv").unwrap(), PATH_ROWS);
    project.complains("-c -p log -P RamSIPS:strict -F facts p.dl", 0, &["`-c`", "`-p`", "`-P`"]);
    assert_eq!(project.read("log"), None);
    for flag in ["-g -", "--show=scc-graph", "-t explain", "-P fact-dir:facts"] {
        let name = flag.split([' ', '=']).next().unwrap();
        project.complains(&format!("{flag} -F facts p.dl"), 2, &[name, "not supported"]);
    }
}

#[test]
fn help_and_version_are_results() {
    let project = Project::new(PATHS);
    assert!(project.stdout("--help").contains("Exit status"));
    assert!(project.stdout("help query").contains("--demand"));
    assert_eq!(project.stdout("--version"), format!("fixplan {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn the_examples_of_the_help_run() {
    let project = Project::new(PATHS);
    ["paths.dl", "main.dl"].iter().for_each(|name| project.write(name, PATHS));
    project.write("edge.facts", "1\t4\n");
    for command in ["run", "query", "explain", "why", "repl", "check"] {
        let help = project.stdout(&format!("{command} --help"));
        let examples = help.split_once("Examples:\n").unwrap().1.lines();
        // Watching never ends, and has tests of its own.
        for example in examples.filter(|example| !example.contains("--watch")) {
            let words = example.trim().split("   ").next().unwrap().split(" > ").next().unwrap();
            project.fixplan(words.strip_prefix("fixplan ").unwrap()).success();
        }
    }
}

#[test]
fn completions_and_the_manual_cover_the_commands() {
    let project = Project::new(PATHS);
    for line in ["completions bash", "completions zsh", "completions fish", "manual"] {
        let text = project.stdout(line);
        assert!(
            ["explain", "strategy", "analyze"].iter().all(|word| text.contains(word)),
            "{line}"
        );
    }
    assert!(project.stdout("manual").contains(".SH \"FIXPLAN QUERY\""));
}

#[test]
fn colour_is_for_terminals_and_yields_to_no_color() {
    let project = Project::new("p(x) :- q(y).");
    let message = |variables: &[&str]| {
        let mut command = project.command("check p.dl");
        command.env_remove("NO_COLOR").env_remove("CLICOLOR_FORCE");
        let output = command.envs(variables.iter().map(|name| (name, "1"))).output().unwrap();
        String::from_utf8(output.stderr).unwrap()
    };
    let (plain, coloured) = (message(&[]), message(&["CLICOLOR_FORCE"]));
    assert!(!plain.contains('\x1B') && coloured.starts_with('\x1B'));
    assert_eq!(anstream::adapter::strip_str(&coloured).to_string(), plain);
    assert_eq!(message(&["CLICOLOR_FORCE", "NO_COLOR"]), plain);
}

#[test]
fn check_warns_of_suspect_rules() {
    let project = Project::new(&format!("{PATHS}path(x, n + 1) :- path(x, n), edge(x, y).\n"));
    project.complains("check p.dl", 0, &["p.dl:7:9", "may not end", "`y` is used only once"]);
}

#[test]
fn why_proves_or_refutes() {
    let project = Project::new(PATHS);
    assert!(project.stdout("why p.dl 'path(1, 3)' -F facts").contains("└─ edge(2, 3)"));
    assert!(project.stdout("why p.dl 'path(3, 1)' -F facts").contains("fails   edge(3, 1)"));
}

#[test]
fn explain_without_facts_gives_formulas_only() {
    let project = Project::new(PATHS);
    let plan = project.json("explain p.dl");
    for cost in ["time", "space"] {
        assert!(plan[cost].as_str().unwrap().starts_with("O("), "{plan}");
    }
    assert!(stratum(&plan, "path")["estimate"].is_null(), "{plan}");
    assert!(project.stdout("explain p.dl").contains(plan["time"].as_str().unwrap()));
}

#[test]
fn explain_predicts_with_facts_and_counts_with_analyze() {
    let project = Project::new(PATHS);
    let plan = project.json("explain p.dl -F facts");
    let path = stratum(&plan, "path");
    assert!(path["estimate"].is_number() && path["bound"].is_number() && path["derived"].is_null());
    for strategy in ["join", "matrix", "solve"] {
        let plan = project.json(&format!("explain p.dl -F facts --analyze --strategy {strategy}"));
        let path = stratum(&plan, "path");
        assert_eq!((&path["strategy"], &path["derived"]), (&json!(strategy), &json!(3)));
    }
    assert_eq!(project.read("path.csv"), None);
}

#[test]
fn demand_follows_the_option() {
    let project = Project::new(PATHS);
    for (demand, patterns) in [("on", json!(["path:bf"])), ("off", json!([]))] {
        let plan = project.json(&format!("explain p.dl --query 'path(1, y)' --demand {demand}"));
        assert_eq!(plan["demand"], patterns);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    // Far more than a pipe holds, so a write must come after the close.
    let project = Project::new(".decl n(x: number)\nn(x) :- x = range(0, 200000).\n");
    let mut command = project.command("query p.dl 'n(x)'");
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
    assert_eq!(first.unwrap().unwrap(), "0");
    child.wait_with_output().unwrap().assert().success().stderr("");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let project = Project::new(PATHS);
    let full = fs::OpenOptions::new().write(true).open("/dev/full").unwrap();
    let run = project.command("p.dl -F facts -D -").stdout(full).assert().code(1);
    assert!(String::from_utf8_lossy(&run.get_output().stderr).contains("standard output"));
}
