//! A definite program of a million rules, as whole processes. Their costs come from Linux's `/proc`.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use fastrand::Rng;

use crate::random_rules;

const ATOMS: u32 = 300_000;
const RULES: u32 = 1_000_000;
/// `/proc` counts time in these, for all programs.
const TICKS_A_SECOND: f64 = 100.0;

pub fn run(fixplan: &str, with_clingo: bool) {
    let folder = tempfile::tempdir().unwrap();
    let facts: String = (0..ATOMS / 10).map(|atom| format!("a{atom}.\n")).collect();
    let text = facts + &random_rules(&mut Rng::with_seed(1), ATOMS, RULES);
    let file = |name: &str, text: &str| {
        fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    };
    println!("| Command | CPU seconds | Peak MB | True atoms |\n{}|", "| --- ".repeat(4));
    let program = file("million.lp", &text);
    let model = measure(fixplan, &["run"], &program);
    assert!(measure(fixplan, &["run", "--strategy", "matrix"], &program) == model);

    let unary = text.replace('a', "a(").replace(',', "),").replace(" :", ") :").replace('.', ").");
    let souffle = file("million.dl", &format!(".decl a(x: number) .output a\n{unary}"));
    assert!(measure(fixplan, &["run", "-D-"], &souffle) == model);
    if with_clingo {
        assert!(measure("clingo", &["-V0", "-Wnone"], &program) == model);
    }
}

/// Prints a row, and returns the numbers of the true atoms.
fn measure(command: &str, flags: &[&str], program: &Path) -> BTreeSet<String> {
    let (printed, before) = (program.with_extension("out"), children_seconds());
    let mut process = Command::new(command);
    let mut child = process
        .args(flags)
        .arg(program)
        .stdout(File::create(&printed).unwrap())
        .spawn()
        .expect(command);
    let mut kilobytes: u64 = 0;
    while child.try_wait().unwrap().is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status.split_whitespace().skip_while(|&it| it != "VmHWM:").nth(1);
        kilobytes = peak.map_or(kilobytes, |peak| peak.parse().unwrap());
        std::thread::sleep(Duration::from_millis(2));
    }
    let (seconds, text) = (children_seconds() - before, fs::read_to_string(printed).unwrap());
    let numbers = text.split(|it: char| !it.is_ascii_digit()).filter(|it| !it.is_empty());
    let model: BTreeSet<String> = numbers.map(String::from).collect();
    let [command, program] =
        [Path::new(command), program].map(|it| it.file_name().unwrap().display());
    println!(
        "| `{command} {} {program}` | {seconds:.2} | {} | {} |",
        flags.join(" "),
        kilobytes * 1024 / 1_000_000,
        model.len()
    );
    model
}

/// The user and system time of the children that have ended.
fn children_seconds() -> f64 {
    let stat = fs::read_to_string("/proc/self/stat").unwrap();
    let fields = stat.rsplit(')').next().unwrap().split_whitespace();
    fields.skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum::<f64>() / TICKS_A_SECOND
}
