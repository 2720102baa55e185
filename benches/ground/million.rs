//! A definite program of a million rules, as whole processes. Their costs come from Linux's `/proc`.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;

use fastrand::Rng;
use tempfile::TempDir;

use crate::random_rules;

const ATOMS: u32 = 300_000;
const RULES: u32 = 1_000_000;
/// `/proc` counts time in these, for all programs.
const TICKS_A_SECOND: f64 = 100.0;

pub fn run(fixplan: &str, with_clingo: bool) {
    let folder: TempDir = tempfile::tempdir().unwrap();
    let facts: String = (0..ATOMS / 10).map(|atom: u32| format!("a{atom}.\n")).collect();
    let text: String = facts + &random_rules(&mut Rng::with_seed(1), ATOMS, RULES);
    let file = |name: &str, text: &str| -> PathBuf {
        fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    };
    println!("| Command | CPU seconds | Peak MB | True atoms |\n{}|", "| --- ".repeat(4));
    let program: PathBuf = file("million.lp", &text);
    let model: BTreeSet<String> = measure(fixplan, &["run"], &program);
    assert!(measure(fixplan, &["run", "--strategy", "matrix"], &program) == model);

    let unary: String =
        text.replace('a', "a(").replace(',', "),").replace(" :", ") :").replace('.', ").");
    let souffle: PathBuf = file("million.dl", &format!(".decl a(x: number) .output a\n{unary}"));
    assert!(measure(fixplan, &["run", "-D-"], &souffle) == model);
    if with_clingo {
        assert!(measure("clingo", &["-V0", "-Wnone"], &program) == model);
    }
}

/// Prints a row, and returns the numbers of the true atoms.
fn measure(command: &str, flags: &[&str], program: &Path) -> BTreeSet<String> {
    let (printed, before): (PathBuf, f64) = (program.with_extension("out"), children_seconds());
    let mut process: Command = Command::new(command);
    let mut child: Child = process
        .args(flags)
        .arg(program)
        .stdout(File::create(&printed).unwrap())
        .spawn()
        .expect(command);
    let mut kilobytes: u64 = 0;
    while child.try_wait().unwrap().is_none() {
        let status: String =
            fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak: Option<&str> =
            status.split_whitespace().skip_while(|&it: &&str| it != "VmHWM:").nth(1);
        kilobytes = peak.map_or(kilobytes, |peak: &str| peak.parse().unwrap());
        std::thread::sleep(Duration::from_millis(2));
    }
    let (seconds, text): (f64, String) =
        (children_seconds() - before, fs::read_to_string(printed).unwrap());
    let numbers = text.split(|it: char| !it.is_ascii_digit()).filter(|it: &&str| !it.is_empty());
    let model: BTreeSet<String> = numbers.map(String::from).collect();
    let [command, program] =
        [Path::new(command), program].map(|it: &Path| it.file_name().unwrap().display());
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
    let stat: String = fs::read_to_string("/proc/self/stat").unwrap();
    let fields = stat.rsplit(')').next().unwrap().split_whitespace();
    fields.skip(13).take(2).map(|ticks: &str| ticks.parse::<f64>().unwrap()).sum::<f64>()
        / TICKS_A_SECOND
}
