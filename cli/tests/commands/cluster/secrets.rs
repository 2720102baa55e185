//! Who gets into a cluster with a secret, and what a relay between two processes can see or do.

use std::fs::{self, Permissions};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::sync::{Arc, Mutex};
use std::thread;

use super::{ENDLESS, Member, assert_untouched, eventually, join, list_hosts};
use crate::{PATH_ROWS, PATHS, Project};

const SECRET: &str = "kV3nq0Zr8uYp1LwXc5Tb7Hj2";
const SEALED: &str = "p.dl -F facts --secret-file secret";

/// Symbols of the facts travel as numbers, but those that rules make of them travel as text.
const NAMES: &str = "\
.decl name(n: symbol) .input name
.decl path(n: symbol) .output path
path(cat(n, \"!\")) :- name(n).
";
const SYMBOL: &str = "confidential";

/// Enough for many records of the greatest length.
fn names(end: &str) -> String {
    (0..20_000).map(|at| format!("{SYMBOL}{at:05}{end}\n")).collect()
}

fn write_secret(project: &Project, file: &str, contents: &str, mode: u32) {
    project.write(file, contents);
    fs::set_permissions(project.0.path().join(file), Permissions::from_mode(mode)).unwrap();
}

/// A project for two processes, and what messages call them.
fn pair(program: &str) -> (Project, Vec<String>) {
    let project = Project::new(program);
    project.write("facts/name.facts", &names(""));
    write_secret(&project, "secret", SECRET, 0o600);
    let processes = list_hosts(&project, 2);
    (project, processes)
}

fn port(project: &Project, process: usize) -> u16 {
    let hosts = project.read("hosts").unwrap();
    hosts.lines().nth(process).unwrap().split(' ').next().unwrap().parse().unwrap()
}

/// Waits for a process to listen.
fn connect(port: u16) -> TcpStream {
    let mut socket = None;
    eventually(|| {
        socket = TcpStream::connect(("127.0.0.1", port)).ok();
        socket.take_if(|it| it.local_addr().ok() == it.peer_addr().ok());
        socket.is_some()
    });
    socket.unwrap()
}

/// All that a process says to one who sends these bytes and no more.
fn reply(port: u16, bytes: &[u8]) -> Vec<u8> {
    let (mut socket, mut heard) = (connect(port), Vec::new());
    // The process may hang up at any point.
    _ = (socket.write_all(bytes), socket.shutdown(Shutdown::Write), socket.read_to_end(&mut heard));
    heard
}

#[derive(Clone, Copy)]
enum Harm {
    Flip,
    Drop,
    Cut,
    Swallow,
}

/// What happens to the bytes from process 1, on which of its connections, and at which byte.
type Damage = (Harm, usize, usize);
const DATA: usize = 0;
const CONTROL: usize = 1;

/// Stands between process 1 and process 0, and records each direction of each connection.
struct Relay(Arc<[Mutex<Vec<u8>>; 4]>);

impl Relay {
    /// Starts process 1 behind a relay.
    fn start(project: &Project, options: &str, damage: Option<Damage>) -> (Self, Member) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let hosts = format!("{}\n{}\n", listener.local_addr().unwrap(), port(project, 1));
        project.write("relayed", &hosts);
        let (relay, target) = (Self(Arc::default()), port(project, 0));
        let records = Arc::clone(&relay.0);
        thread::spawn(move || {
            for line in [DATA, CONTROL] {
                let ends = Arc::new([listener.accept().unwrap().0, connect(target)]);
                for from in 0..2 {
                    let (ends, records) = (Arc::clone(&ends), Arc::clone(&records));
                    let damage = damage.filter(|&(_, on, _)| (on, from) == (line, 0));
                    let record = 2 * line + from;
                    thread::spawn(move || {
                        pass(&ends[from], &ends[1 - from], &records[record], damage)
                    });
                }
            }
        });
        (relay, Member::start(project, &format!("run --hosts relayed --process 1 {options}")))
    }

    fn record(&self, line: usize, from: usize) -> Vec<u8> {
        self.0[2 * line + 1 - from].lock().unwrap().clone()
    }

    fn saw(&self, text: &str) -> bool {
        self.0.iter().any(|record| String::from_utf8_lossy(&record.lock().unwrap()).contains(text))
    }
}

fn pass(mut from: &TcpStream, mut to: &TcpStream, record: &Mutex<Vec<u8>>, damage: Option<Damage>) {
    let (mut buffer, mut passed) = ([0; 4096], 0);
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        let mut bytes = buffer[..count].to_vec();
        record.lock().unwrap().extend(&bytes);
        match damage {
            Some((Harm::Swallow, _, at)) => bytes.truncate(at.saturating_sub(passed)),
            Some((harm, _, at)) if (passed..passed + count).contains(&at) => match harm {
                Harm::Flip => bytes[at - passed] ^= 1,
                Harm::Drop => _ = bytes.remove(at - passed),
                _ => break,
            },
            _ => {}
        }
        passed += count;
        _ = to.write_all(&bytes);
    }
    _ = to.shutdown(Shutdown::Write);
}

#[test]
fn a_relay_sees_symbols_only_without_a_secret() {
    for (options, is_open) in [("p.dl -F facts", true), (SEALED, false)] {
        let (project, _) = pair(NAMES);
        let mut first = join(&project, 0, options);
        let (relay, mut second) = Relay::start(&project, options, None);
        first.ends(0, &[]);
        second.ends(0, &[]);
        assert!(project.read("out/path.csv") == Some(names("!")));
        // A row, a greeting and a notice of the watch.
        for text in [SYMBOL, env!("CARGO_PKG_VERSION"), "\"Done\""] {
            assert_eq!(relay.saw(text), is_open, "{text}");
        }
        assert!(!relay.saw(SECRET));
    }
}

fn refuse(secrets: [&str; 2], first_says: &str, second_says: &str) {
    let (project, processes) = pair(NAMES);
    write_secret(&project, "other", &SECRET.to_lowercase(), 0o600);
    let (relay, mut second) =
        Relay::start(&project, &format!("p.dl -F facts {}", secrets[1]), None);
    // Process 1 is calling by the time that process 0 starts to count.
    connect(port(&project, 1));
    let mut first = join(&project, 0, &format!("p.dl -F facts --join-timeout 3s {}", secrets[0]));
    first.ends(1, &[&format!("claimed to be {}: it {first_says}", processes[1])]);
    second.ends(1, &["error: process 0 (127.0.0.1:", second_says, "--secret-file"]);
    for line in [DATA, CONTROL] {
        assert!(relay.record(line, 0).len() < 150, "process 0 sent more than a refusal");
    }
    assert!(!relay.saw(SYMBOL));
    assert_untouched(&project);
}

#[test]
fn a_process_with_another_secret_is_refused_by_name() {
    refuse(
        ["--secret-file secret", "--secret-file other"],
        "has another secret",
        "has another secret",
    );
}

#[test]
fn a_process_with_no_secret_is_refused_by_name() {
    refuse(["--secret-file secret", ""], "has no secret", "has a secret");
    refuse(["", "--secret-file secret"], "has a secret", "has no secret");
}

#[test]
fn strangers_learn_nothing_and_the_run_goes_on() {
    let (project, _) = pair(PATHS);
    let mut first = join(&project, 0, SEALED);
    let (relay, mut second) = Relay::start(&project, SEALED, None);
    first.ends(0, &[]);
    second.ends(0, &[]);

    list_hosts(&project, 2);
    let mut first = join(&project, 0, &format!("{SEALED} --join-timeout 60s"));
    let target = port(&project, 0);
    let _silent = Vec::from_iter((0..100).map(|_| connect(target)));
    for rubbish in [&b"GET / HTTP/1.1\r\n\r\n"[..], &[0xff; 5000], b"{}\n", b""] {
        assert_eq!(reply(target, rubbish), b"");
    }
    let demand = reply(target, b"{\"fixplan\":\"0.0.1\",\"from\":1}\n");
    let told: serde_json::Value = serde_json::from_slice(&demand).unwrap();
    assert!(
        told["fixplan"] == "sealed" && told["program"] == 0 && told["processes"] == 0,
        "{told}"
    );
    let guess = [&b"{\"fixplan\":\"sealed\",\"from\":99}\n"[..], &[7; 48]].concat();
    assert_eq!(reply(target, &guess), [&demand[..], &[0; 48]].concat());
    // A recorded call gets a fresh public key, and no greeting.
    assert!(reply(target, &relay.record(DATA, 1)).len() <= demand.len() + 48);

    // A line end makes no other secret.
    write_secret(&project, "copy", &format!("{SECRET}\r\n"), 0o600);
    join(&project, 1, "p.dl -F facts --secret-file copy").ends(0, &[]);
    first.ends(0, &[]);
    assert_eq!(project.read("out/path.csv").as_deref(), Some(PATH_ROWS));
}

fn harm(program: &str, damage: Damage, why: &str) {
    let (project, processes) = pair(program);
    let mut first = join(&project, 0, SEALED);
    let (_relay, mut second) = Relay::start(&project, SEALED, Some(damage));
    first.ends(1, &[&format!("lost {}", processes[1]), why]);
    second.ends(1, &["lost process"]);
    assert_untouched(&project);
}

#[test]
fn altered_or_cut_traffic_is_an_error() {
    harm(NAMES, (Harm::Flip, DATA, 100_000), "altered");
    harm(NAMES, (Harm::Cut, DATA, 100_000), "broke");
    // The greetings are shorter than this, so these meet a beat.
    harm(ENDLESS, (Harm::Flip, CONTROL, 300), "altered");
    harm(ENDLESS, (Harm::Drop, CONTROL, 300), "altered");
}

#[test]
#[ignore = "waits out 15 s of silence"]
fn traffic_that_is_held_back_is_an_error() {
    harm(NAMES, (Harm::Swallow, DATA, 100_000), "held up");
}

#[test]
fn local_processes_have_a_secret_that_no_command_line_shows() {
    let project = Project::new(ENDLESS);
    let mut first = Member::start(&project, "p.dl --processes 2");
    first.await_work();
    let [worker] = &first.children()[..] else { panic!("there is one worker") };
    let read = |process: &str, file: &str| fs::read(format!("/proc/{process}/{file}")).unwrap();
    let line = String::from_utf8(read(worker, "cmdline")).unwrap();
    let words = Vec::from_iter(line.split_terminator('\0').skip(1));
    assert_eq!(words, ["run", "--worker=1", "p.dl", "--processes", "2"]);

    // The test plays process 0 to a worker, which opens with a demand for the secret.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let mut command = project.command("run --worker=1 p.dl --processes 2");
    let piped = std::process::Stdio::piped;
    let mut worker = Member(command.stdin(piped()).stdout(piped()).spawn().unwrap());
    let address = listener.local_addr().unwrap();
    writeln!(worker.0.stdin.as_mut().unwrap(), "{SECRET} {address} {address}").unwrap();
    let mut opening = [0; 19];
    listener.accept().unwrap().0.read_exact(&mut opening).unwrap();
    assert_eq!(&opening, b"{\"fixplan\":\"sealed\"");
}

#[test]
fn bad_secret_files_are_explained() {
    let project = Project::new(PATHS);
    let run = |file: &str, status: i32, parts: &[&str]| {
        list_hosts(&project, 1);
        let line = format!("p.dl -F facts --hosts hosts --process 0 --secret-file {file}");
        project.complains(&line, status, parts);
    };
    for (contents, why) in [
        ("", "is empty"),
        (" \n", "is empty"),
        ("fifteen letters\n", "is too short: it has 15 of at least 16"),
        (&"x".repeat(4097), "is too long"),
    ] {
        write_secret(&project, "key", contents, 0o600);
        run("key", 1, &[&format!("the secret file key {why}"), "help: make one"]);
    }
    run("absent", 1, &["cannot read the secret file absent"]);
    run("facts", 1, &["cannot read the secret file facts"]);
    write_secret(&project, "key", SECRET, 0o644);
    run("key", 0, &["warning: other users can read", "chmod 600 key"]);
    for options in ["", "--processes 2"] {
        project.complains(&format!("p.dl --secret-file key {options}"), 2, &["--secret-file"]);
    }
}

/// Process 0 calls nobody and looks up no other's name, so nothing leaves loopback.
#[test]
fn hosts_beyond_loopback_get_a_warning_without_a_secret() {
    for (other, options, warns) in [
        ("beta.invalid:7100", "p.dl", true),
        ("192.0.2.1:7100", "p.dl", true),
        ("beta.invalid:7100", SEALED, false),
        ("localhost:7100", "p.dl", false),
        ("[::1]:7100", "p.dl", false),
        ("7100", "p.dl", false),
    ] {
        let (project, _) = pair(PATHS);
        project.write("hosts", &format!("{}\n{other}\n", port(&project, 0)));
        let line = format!("{options} --hosts hosts --process 0 --join-timeout 10ms");
        let run = project.fixplan(&line).code(1);
        let message = String::from_utf8_lossy(&run.get_output().stderr);
        assert!(message.contains("did not join"), "{message}");
        assert_eq!(message.contains("warning"), warns, "{message}");
        assert_eq!(message.contains(&format!("({other}) is not on loopback")), warns, "{message}");
    }
}
