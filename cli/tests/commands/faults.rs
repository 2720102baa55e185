//! Runs that end badly while they write. The files of the run before must stay whole.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

use assert_cmd::assert::OutputAssertExt;

use crate::Project;
use crate::limits::restrict;

/// `first` is written whole and `last` not at all, while `middle` is too large for a pipe to take.
const THREE_OUTPUTS: &str = "\
.decl first, middle, last(x: number)
.output first, middle, last
first(1). last(3). middle(x) :- x = range(100000, 130000).
";
const EARLIER: [&str; 3] = ["first.csv", "last.csv", "middle.csv"];

fn with_earlier_outputs() -> Project {
    let project = Project::new(THREE_OUTPUTS);
    EARLIER.iter().for_each(|name| project.write(&format!("out/{name}"), "earlier\n"));
    project
}

fn names(project: &Project) -> Vec<String> {
    let entries = fs::read_dir(project.0.path().join("out")).unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[track_caller]
fn is_untouched(project: &Project) {
    assert_eq!(names(project), EARLIER);
    assert_eq!(project.read("out/first.csv").unwrap(), "earlier\n");
    assert_eq!(project.read("out/last.csv").unwrap(), "earlier\n");
}

pub fn heed_signals(command: &mut Command) {
    // SAFETY: it neither allocates nor locks. A test that runs in the background inherits "ignore".
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGINT, libc::SIG_DFL);
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        })
    };
}

/// A run that is in the midst of writing `middle`, which is a pipe, and the other end of that.
fn caught_writing(project: &Project, flags: &str) -> (Child, File) {
    let pipe = project.0.path().join("out/middle.csv");
    fs::remove_file(&pipe).unwrap();
    Command::new("mkfifo").arg(&pipe).assert().success();
    let mut command = project.command(&format!("p.dl -D out {flags}"));
    heed_signals(&mut command);
    let child = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut reader = File::open(pipe).unwrap();
    reader.read_exact(&mut [0]).unwrap();
    assert!(names(project)[0].starts_with(".fixplan-"));
    (child, reader)
}

#[test]
fn a_signal_leaves_the_earlier_files_and_nothing_else() {
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        let project = with_earlier_outputs();
        let (mut child, _reader) = caught_writing(&project, "");
        // SAFETY: it signals the child, which has not been waited for.
        unsafe { libc::kill(child.id() as i32, signal) };
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        is_untouched(&project);
    }
}

#[test]
fn the_next_run_clears_up_after_a_killed_one_but_not_after_a_live_one() {
    let project = with_earlier_outputs();
    project.write("other.dl", ".decl nothing(x: number) .output nothing(filename=\"z\")");
    project.write("out/.fixplan-notes.tmp", "the user's own");
    let (mut child, _reader) = caught_writing(&project, "");
    project.fixplan("other.dl -D out").success();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(names(&project).len(), EARLIER.len() + 3);
    project.fixplan("other.dl -D out").success();
    for own in ["out/z", "out/.fixplan-notes.tmp"] {
        fs::remove_file(project.0.path().join(own)).unwrap();
    }
    is_untouched(&project);
}

#[test]
fn a_kill_in_the_midst_of_a_file_leaves_the_earlier_one() {
    let project = with_earlier_outputs();
    let endless = "a(x) :- x = range(0, 10000). middle(x, y) :- a(x), a(y).\n.output middle";
    project.write("p.dl", endless);
    let mut child = project.command("p.dl -D out").spawn().unwrap();
    let is_begun = |name: &String| {
        let size = fs::metadata(project.0.path().join("out").join(name)).map_or(0, |it| it.len());
        name.starts_with(".fixplan-") && size > 0
    };
    while !names(&project).iter().any(is_begun) {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(project.read("out/middle.csv").unwrap(), "earlier\n");
}

#[test]
fn a_closed_pipe_or_a_timeout_leaves_the_earlier_files() {
    let project = with_earlier_outputs();
    let (child, reader) = caught_writing(&project, "");
    drop(reader);
    let run = child.wait_with_output().unwrap().assert().code(1);
    assert!(String::from_utf8_lossy(&run.get_output().stderr).contains("middle.csv"));
    is_untouched(&project);
    let (child, _reader) = caught_writing(&project, "--timeout 3s");
    child.wait_with_output().unwrap().assert().code(3);
    is_untouched(&project);
}

#[test]
fn a_full_disk_leaves_the_earlier_files() {
    for port in ["", "IO=jsonfile,", "IO=parquet,", "compress=true,"] {
        let project = with_earlier_outputs();
        let outputs = format!("first, last .output middle({port} filename=\"middle.csv\")\n");
        project.write("p.dl", &THREE_OUTPUTS.replace("first, middle, last\n", &outputs));
        let mut command = project.command("p.dl -D out");
        restrict(&mut command, libc::RLIMIT_FSIZE as _, 10_000);
        let run = command.assert().code(1);
        let message = String::from_utf8_lossy(&run.get_output().stderr);
        assert!(message.contains("cannot write out/middle.csv"), "{message}");
        is_untouched(&project);
        assert_eq!(project.read("out/middle.csv").unwrap(), "earlier\n");
    }
}

#[test]
fn a_signal_leaves_a_database_as_it_was_with_no_journal() {
    let project = with_earlier_outputs();
    let rules = THREE_OUTPUTS.replace(".output first,", ".output first(IO=sqlite) .output first,");
    project.write("p.dl", &rules);
    project.fixplan("p.dl -D out").success();
    let database = || fs::read(project.0.path().join("out/first.sqlite")).unwrap();
    let earlier = database();
    project.write("p.dl", &rules.replace("first(1)", "first(2)"));
    let (mut child, _reader) = caught_writing(&project, "");
    assert!(names(&project).contains(&"first.sqlite-journal".to_owned()));
    // SAFETY: it signals the child, which has not been waited for.
    unsafe { libc::kill(child.id() as i32, libc::SIGTERM) };
    assert_eq!(child.wait().unwrap().signal(), Some(libc::SIGTERM));
    assert_eq!(names(&project), ["first.csv", "first.sqlite", "last.csv", "middle.csv"]);
    assert!(database() == earlier);
}

#[test]
#[cfg(target_os = "linux")]
fn a_signal_ends_process_1_while_it_reads_or_writes() {
    let unshare = || {
        let mut command = Command::new("unshare");
        command.args(["--user", "--map-root-user", "--pid", "--fork"]);
        command
    };
    if !unshare().arg("true").output().is_ok_and(|run| run.status.success()) {
        return eprintln!("skipped, since this system gives no namespace of processes");
    }
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        for is_writing in [false, true] {
            let project = with_earlier_outputs();
            let pipe = project.0.path().join("out/middle.csv");
            fs::remove_file(&pipe).unwrap();
            Command::new("mkfifo").arg(&pipe).assert().success();
            if !is_writing {
                let input = ".input middle(filename=\"out/middle.csv\")";
                project.write("p.dl", &format!("{THREE_OUTPUTS}{input}"));
            }
            let mut command = unshare();
            // The timeout only keeps a failure from hanging.
            command.args([env!("CARGO_BIN_EXE_fixplan"), "p.dl", "-Dout", "--timeout=60s"]);
            heed_signals(command.current_dir(project.0.path()));
            let mut parent = command.spawn().unwrap();
            // This returns once the run has opened the other end.
            let _end = File::options().read(is_writing).write(!is_writing).open(pipe).unwrap();
            let is_child = |id: &i32| {
                let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap_or_default();
                status.contains(&format!("\nPPid:\t{}\n", parent.id()))
            };
            let entries = fs::read_dir("/proc").unwrap().flatten();
            let run = entries.filter_map(|it| it.file_name().to_str()?.parse().ok()).find(is_child);
            // SAFETY: it signals the run, which is held up by the pipe.
            unsafe { libc::kill(run.unwrap(), signal) };
            assert_eq!(parent.wait().unwrap().code(), Some(128 + signal));
            is_untouched(&project);
        }
    }
}
