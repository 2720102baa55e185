//! Has the linker put the code that most runs execute side by side.
//!
//! Linux maps a program in pieces of 64 kB. Spread over all of it, that code takes a run of a few
//! milliseconds 5 MB more memory and a tenth more time.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=layout/hot.ld");
    let argument: String = format!("-T{}/layout/hot.ld", setting("CARGO_MANIFEST_DIR"));
    if setting("TARGET") == "x86_64-unknown-linux-gnu"
        && setting("PROFILE") == "release"
        && links_with(&argument)
    {
        println!("cargo::rustc-link-arg-bins={argument}");
    }
}

fn setting(name: &str) -> String {
    env::var(name).unwrap_or_default()
}

/// Not every linker reads such a script, so an empty program tries it first.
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
