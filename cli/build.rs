//! Links a release build so that it starts quickly.
//!
//! Linux maps a program in pieces of 64 kB, so the code that most runs execute goes side by side.
//! Spread over all of it, that code would cost a short run many more page faults.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

/// Mangled names, in the order in which runs come to need them.
const HOT: &str = include_str!("layout/hot.txt");

fn main() {
    println!("cargo::rerun-if-changed=layout/hot.txt");
    if setting("TARGET") != "x86_64-unknown-linux-gnu" || setting("PROFILE") != "release" {
        return;
    }
    let path: PathBuf = Path::new(&setting("OUT_DIR")).join("hot.ld");
    fs::write(&path, script()).expect("cargo's folder for output can be written");
    let argument = format!("-T{}", path.display());
    if links_with(&argument) {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
}

/// A name ends in a hash, which tells the instances of a generic function apart but changes with
/// the compiler and its settings. So all other instances come next, and then the functions that are
/// marked as cold, such as those that grow a vector.
fn script() -> String {
    let stem = |name: &'static str| -> Option<&str> { Some(name.rsplit_once("17h")?.0) };
    let mut seen: BTreeSet<&str> = BTreeSet::new();
    let stems = HOT.lines().filter_map(stem).filter(|it: &&str| seen.insert(it));
    let exact = HOT.lines().map(|name: &str| format!("*(.text.{name}* .text.unlikely.{name}*)\n"));
    let sections: String =
        exact.chain(stems.map(|it: &str| format!("*(.text.{it}17h*)\n"))).collect();
    format!(
        "SECTIONS {{ .text.hot : {{\n{sections}*(.text.unlikely.*)\n}} }} INSERT BEFORE .text;\n"
    )
}

fn setting(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

/// Not every linker takes a script, so an empty program tries it first.
fn links_with(argument: &str) -> bool {
    let source: PathBuf = Path::new(&setting("OUT_DIR")).join("empty.rs");
    let mut rustc: Command = Command::new(setting("RUSTC"));
    rustc.arg(&source).args(["--out-dir", &setting("OUT_DIR"), "--target", &setting("TARGET")]);
    rustc.args(setting("CARGO_ENCODED_RUSTFLAGS").split_terminator('\x1f'));
    rustc.args(env::var("RUSTC_LINKER").map(|linker: String| format!("-Clinker={linker}")));
    rustc.arg(format!("-Clink-arg={argument}"));
    fs::write(&source, "fn main() {}").is_ok()
        && rustc.output().is_ok_and(|output: Output| output.status.success())
}
