//! The binary on a hardened system.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::Project;

/// The rule for `sum` is hot, and no matrix kernel takes it.
const SUMS: &str = "\
.decl n(x: number)
n(x) :- x = range(0, 300).
.decl sum(x: number)
sum(x + y) :- n(x), n(y).
.decl twice(x: number)
twice(x + y) :- sum(x), n(y).
.printsize twice
";
const NOTE: &str =
    "note: the system denies executable memory, so rules are interpreted, which is slower\n";

/// With `--release`, this is the binary that users install.
#[test]
fn the_binary_is_position_independent() {
    const ET_DYN: u16 = 3;
    let mut header = [0; 18];
    File::open(env!("CARGO_BIN_EXE_fixplan")).unwrap().read_exact(&mut header).unwrap();
    assert_eq!(&header[..4], b"\x7fELF");
    assert_eq!(u16::from_ne_bytes([header[16], header[17]]), ET_DYN);
}

/// Whether the kernel has the means, as from Linux 6.3.
fn can_deny() -> bool {
    let unused: libc::c_ulong = 0;
    // SAFETY: it takes no pointers.
    unsafe { libc::prctl(libc::PR_GET_MDWE, unused, unused, unused, unused) >= 0 }
}

/// The status, the output and the messages of a process that may not make memory executable.
fn denied(mut command: Command) -> (Option<i32>, String, String) {
    let deny = || {
        let flags = libc::c_ulong::from(libc::PR_MDWE_REFUSE_EXEC_GAIN);
        let unused: libc::c_ulong = 0;
        // SAFETY: it takes no pointers.
        let status = unsafe { libc::prctl(libc::PR_SET_MDWE, flags, unused, unused, unused) };
        if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    };
    // SAFETY: `deny` neither allocates nor locks.
    let output = unsafe { command.pre_exec(deny) }.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (output.status.code(), text(output.stdout), text(output.stderr))
}

#[test]
fn without_executable_memory_rules_are_interpreted_with_one_note() {
    if !can_deny() {
        return;
    }
    let project = Project::new(SUMS);
    for (line, part) in [
        ("p.dl -j1", "twice\t898\n"),
        ("p.dl -j3", "twice\t898\n"),
        ("query p.dl 'twice(x), x > 896'", "897\n"),
        ("why p.dl 'twice(897)'", "sum(598)"),
        ("explain p.dl --analyze", "twice"),
    ] {
        let (status, output, messages) = denied(project.command(line));
        assert_eq!((status, &*messages), (Some(0), NOTE), "{line}");
        assert!(output.contains(part), "{line}: {output}");
    }
}

#[test]
fn without_executable_memory_a_database_answers_with_one_note() {
    if !can_deny() {
        return;
    }
    let project = Project::new(SUMS);
    project.write("script", "twice(x), x > 896\nn(1000).\ntwice(x), x > 2999\n");
    let mut command = project.command("repl p.dl");
    command.stdin(File::open(project.0.path().join("script")).unwrap());
    let (status, output, messages) = denied(command);
    assert_eq!((status, messages.matches(NOTE).count()), (Some(0), 1), "{messages}");
    assert!(output.contains("897") && output.contains("3000"), "{output}");
}

#[test]
fn without_executable_memory_a_library_functor_is_refused_by_name() {
    if !can_deny() {
        return;
    }
    let project = Project::new(".functor labs(x: number): number");
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let libc = maps.split_whitespace().find(|path| path.contains("/libc.so")).unwrap();
    std::os::unix::fs::symlink(libc, project.0.path().join("libmine.so")).unwrap();
    let line = "query p.dl 'x = @labs(-3)' -L . -l mine";
    assert_eq!(project.stdout(line), "3\n");
    let (status, _, messages) = denied(project.command(line));
    assert_eq!(status, Some(3));
    assert!(messages.contains("`labs`") && messages.contains("denies executable"), "{messages}");
}
