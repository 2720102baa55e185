//! Has the linker put the code that most runs execute side by side.
//!
//! Linux maps a program in pieces of 64 kB. Spread over all of it, that code takes a run of a few
//! milliseconds 5 MB more memory and a tenth more time.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=layout/hot.ld");
    let setting = |name: &str| -> String { env::var(name).unwrap_or_default() };
    // Not every linker reads such a script, so it is only for the one that comes with Rust.
    let is_usual_linker: bool = setting("TARGET") == "x86_64-unknown-linux-gnu"
        && setting("RUSTC_LINKER").is_empty()
        && !setting("CARGO_ENCODED_RUSTFLAGS").contains("link");
    if is_usual_linker && setting("PROFILE") == "release" {
        println!("cargo::rustc-link-arg-bins=-T{}/layout/hot.ld", setting("CARGO_MANIFEST_DIR"));
    }
}
