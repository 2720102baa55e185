//! Budgets of the whole process, text past the stated limits, and progress on a terminal.

use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::ptr::null_mut;

use assert_cmd::assert::OutputAssertExt;

use crate::Project;

const COUNTING: &str = ".decl n(x: number)\n.output n\nn(0).\nn(x + 1) :- n(x).\n";
const SQUARE: &str = "a(x) :- x = range(0, 100000).\nc(x, y) :- a(x), a(y).\n";

/// Lowers one of the limits that the system sets on a command.
pub fn restrict(command: &mut Command, resource: i32, most: u64) {
    let limit = libc::rlimit { rlim_cur: most as _, rlim_max: most as _ };
    let lower = move || {
        // SAFETY: it reads only `limit`.
        let status = unsafe { libc::setrlimit(resource as _, &limit) };
        if status == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
    };
    // SAFETY: `lower` neither allocates nor locks.
    unsafe { command.pre_exec(lower) };
}

#[test]
fn a_budget_ends_every_command_with_the_rule_that_was_growing() {
    let project = Project::new(COUNTING);
    project.write("n.csv", "old\n");
    let timed = ["time limit of 700ms", "deriving `n`", "p.dl:4:1", "n(x + 1) :- n(x)."];
    project.complains("p.dl --timeout 0.7s", 3, &timed);
    assert_eq!(project.read("n.csv").unwrap(), "old\n");
    for command in ["query p.dl 'n(x)'", "why p.dl 'n(x), x < 0'", "explain p.dl --analyze"] {
        project.complains(&format!("{command} --timeout 100ms"), 3, &["time limit of 100ms"]);
    }
    project.write("p.dl", SQUARE);
    for strategy in ["join", "top-down"] {
        let line = format!("p.dl --memory-limit 50MB --strategy {strategy}");
        project.complains(&line, 3, &["memory limit of 50 MB", "p.dl:2:1"]);
    }
}

#[test]
fn the_time_runs_while_a_command_waits_for_input() {
    let project = Project::new(".decl e(x: number) .input e(IO=stdin) .output e");
    let mut command = project.command("p.dl --timeout 100ms");
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let _open = child.stdin.take();
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_budget_the_limits_of_the_process_count() {
    let project = Project::new(SQUARE);
    let mut command = project.command("p.dl -j 1 --strategy join");
    restrict(&mut command, libc::RLIMIT_DATA as _, 300_000_000);
    let run = command.assert().code(3);
    assert!(String::from_utf8_lossy(&run.get_output().stderr).contains("memory"));
}

#[cfg(target_os = "linux")]
#[test]
fn memory_that_the_system_refuses_within_the_budget_ends_the_run() {
    let project = Project::new(SQUARE);
    let mut command = project.command("p.dl -j 1 --strategy join --memory-limit 100GB");
    restrict(&mut command, libc::RLIMIT_DATA as _, 300_000_000);
    let run = command.assert().code(3);
    let message = String::from_utf8_lossy(&run.get_output().stderr);
    assert!(
        message.contains("the system refused") || message.contains("system has no more memory")
    );
}

#[test]
fn budgets_are_written_as_people_write_them() {
    let project = Project::new("a(1).");
    for size in ["2GB", "2g", "1.5GiB", "'500 MB'", "4000000000"] {
        project.fixplan(&format!("check p.dl --memory-limit {size} --timeout 1h30m")).success();
    }
    for wrong in ["--memory-limit 2", "--memory-limit 2XB", "--timeout 0", "--timeout soon"] {
        project.complains(&format!("p.dl {wrong}"), 2, &["such as"]);
    }
}

#[test]
fn the_repl_goes_on_after_a_goal_that_took_too_long() {
    let project = Project::new(COUNTING);
    let mut command = assert_cmd::Command::from(project.command("repl p.dl --timeout 500ms"));
    let floats = "x = range(0.0, 1000000000000000.0, 0.5), x < 0.0";
    let run =
        command.write_stdin(format!("?- n(x).\n?- {floats}.\n?- x = 6 * 7.\n")).assert().code(1);
    assert_eq!(String::from_utf8_lossy(&run.get_output().stderr).matches("time limit").count(), 2);
    assert!(String::from_utf8_lossy(&run.get_output().stdout).contains("42"));
}

#[test]
fn text_past_a_limit_is_refused_in_both_dialects() {
    let project = Project::new("");
    let chain = |atoms: usize| {
        let body: Vec<String> = (0..atoms).map(|n| format!("e(X{n}, X{})", n + 1)).collect();
        format!("e(1, 2). e(2, 1). e(3, 4). a(X0) :- {}.", body.join(", "))
    };
    // One disjunction does not multiply with another, so no helper relation shortens it.
    let either = |branches, atoms| {
        format!("a(X) :- ({}){}.\n", vec!["c(X)"; branches].join("; "), ", b(X)".repeat(atoms))
    };
    for file in ["p.dl", "p.pl"] {
        for (text, words) in [
            (format!("a({}1{}).", "(".repeat(100_000), ")".repeat(100_000)), "100 levels"),
            (chain(10_000), "250 atoms"),
            (either(100_001, 1), "more than 10000"),
            (either(8192, 33), "250000 conditions and terms"),
            (either(64, 200).repeat(60), "1000000 conditions and terms"),
            (chain(65).replace("a(X0)", "e(X0, X65)"), "64 atoms of its own recursion"),
            (format!("a(X{}) :- b(X).", ", X".repeat(1000)), "the most is 1000"),
            ("\x7fELF\x02\x01\x01\0\0\0\0".repeat(100), "not text"),
        ] {
            project.write(file, &text);
            project.complains(file, 1, &[words]);
        }
        project.write(file, &chain(250));
        assert_eq!(project.stdout(&format!("query {file} 'a(X)'")), "1\n2\n");
    }
    project.complains("check /dev/zero", 1, &["a line of more than 64 MiB"]);
    project.write("p.dl", ".decl e(x: symbol) .input e .output e");
    project.write("e.facts", &"a".repeat(65 << 20));
    project.complains("p.dl", 1, &["e.facts", "a line of more than 64 MiB"]);
}

/// All that a command writes to a terminal that is its standard error.
fn on_terminal(mut command: Command) -> String {
    let (mut ours, mut theirs) = (0, 0);
    // SAFETY: it writes two descriptors, which nothing else owns.
    let (mut ours, theirs) = unsafe {
        assert_eq!(libc::openpty(&mut ours, &mut theirs, null_mut(), null_mut(), null_mut()), 0);
        [ours, theirs].iter().for_each(|&it| _ = libc::fcntl(it, libc::F_SETFD, libc::FD_CLOEXEC));
        (File::from_raw_fd(ours), File::from_raw_fd(theirs))
    };
    let child = command.env("TERM", "xterm").stderr(theirs).stdout(Stdio::piped()).spawn().unwrap();
    drop(command);
    let mut shown = Vec::new();
    // A terminal that nobody writes to any more gives an error in place of an end.
    _ = ours.read_to_end(&mut shown);
    child.wait_with_output().unwrap().assert().code(3).stdout("");
    String::from_utf8(shown).unwrap()
}

#[test]
fn only_a_terminal_shows_progress() {
    let project = Project::new(COUNTING);
    let piped = project.command("p.dl --timeout 2s").stderr(Stdio::piped()).spawn().unwrap();
    let mut plain = project.command("p.dl --timeout 2s");
    plain.env("NO_COLOR", "1");
    let shown = on_terminal(plain);
    let (progress, last) = shown.rsplit_once("\r\x1b[K").unwrap();
    for part in ["stratum 1", "round ", " rows of n", " MB"] {
        assert!(progress.contains(part) || cfg!(not(target_os = "linux")), "{shown:?}");
    }
    assert!(last.starts_with("error: the time limit"), "{shown:?}");
    assert!(!shown.replace("\x1b[K", "").contains('\x1b'), "{shown:?}");
    let piped = String::from_utf8(piped.wait_with_output().unwrap().stderr).unwrap();
    assert!(piped.starts_with("error:") && !piped.contains(['\r', '\x1b']), "{piped:?}");
}
