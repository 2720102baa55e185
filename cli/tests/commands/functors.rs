//! Functors from a shared library, which `rustc` builds with C's calling convention.

use std::process::Command;

use crate::Project;

const LIBRARY: &str = r#"
use std::ffi::{CStr, c_char};

#[no_mangle]
extern "C" fn weigh(a: i64, x: f64, b: u64, c: i64, d: i64, e: i64, f: i64, g: i64, y: f64) -> f64 {
    (a + c + d + e + f + 100 * g) as f64 * x + b as f64 * y
}

#[no_mangle]
unsafe extern "C" fn tail(text: *const c_char) -> *const c_char {
    if CStr::from_ptr(text).is_empty() { std::ptr::null() } else { text.add(1) }
}
"#;

const PROGRAM: &str = r#"
.functor weigh(number, float, unsigned, number, number, number, number, number, float): float
.functor tail(text: symbol): symbol
.decl suffix(s: symbol)
suffix("abc").
suffix(@tail(s)) :- suffix(s).
"#;

#[test]
fn a_library_gives_functors_their_code() {
    let project = Project::new(PROGRAM);
    project.write("lib/mine.rs", LIBRARY);
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    let rustc = rustc.args(["--crate-type=cdylib", "-Cstrip=debuginfo", "--out-dir"]);
    let folder = project.0.path().join("lib");
    assert!(rustc.arg(&folder).arg(folder.join("mine.rs")).status().unwrap().success());

    for strategy in ["join", "top-down"] {
        let ask = |goal| {
            project.stdout(&format!("query p.dl '{goal}' -L lib -lmine --strategy {strategy}"))
        };
        assert_eq!(ask("suffix(s)"), "\nabc\nbc\nc\n");
        assert_eq!(ask("w = @weigh(-1, 0.5, 3, 1, 1, 1, 1, 2, 0.25)"), "102.25\n");
    }
    assert!(project.stdout("why p.dl 'suffix(\"c\")' -L lib -l mine").contains("suffix(\"bc\")"));
    project.complains(
        "query p.dl 'suffix(s)'",
        1,
        &["no library has the functor `tail`", "p.dl:3:10"],
    );
    project.complains("query p.dl 'suffix(s)' -l mine", 1, &["cannot load", "-L"]);
}
