//! Where functor libraries are found, and how they are called.

use std::fs;
use std::process::Command;

use assert_cmd::assert::OutputAssertExt;

use crate::Project;
use crate::executable::{exe, ship};

const LIBRARY: &str = "
#include <stdint.h>
#include <unistd.h>
int64_t twice(int64_t x) { return 2 * x; }
int32_t negated(int32_t x) { return -x; }
float half(float x) { return x / 2; }
int64_t slowly(int64_t x) {
    static volatile int64_t kept;
    kept = x;
    if (x % 500 == 0) usleep(100);
    return kept;
}
";

const PROGRAM: &str = "
.functor twice(number): number
.decl r(x: number) .output r
r(@twice(21)).
";

/// With `lib/libfunctors.so`.
fn with_library(program: &str) -> Project {
    let project = Project::new(program);
    project.write("lib/f.c", LIBRARY);
    let mut cc = Command::new("cc");
    cc.current_dir(project.0.path()).args(["-shared", "-fPIC", "-olib/libfunctors.so", "lib/f.c"]);
    cc.assert().success();
    project
}

#[test]
fn ld_library_path_is_searched_also_for_the_usual_library() {
    let project = with_library(PROGRAM);
    for flags in ["", "-l functors", "-L facts"] {
        let mut command = project.command(&format!("query p.dl r(x) {flags}"));
        command.env("LD_LIBRARY_PATH", "nowhere:lib").assert().success().stdout("42\n");
    }
    project.complains("query p.dl r(x)", 1, &["no library has the functor `twice`"]);
}

#[test]
fn pragmas_name_libraries_under_souffle() {
    let project = with_library(&format!(".pragma \"libraries\" \"mine\"{PROGRAM}"));
    let folder = project.0.path().join("lib");
    fs::rename(folder.join("libfunctors.so"), folder.join("libmine.so")).unwrap();
    project.fixplan("p.dl --souffle -P library-dir:lib").success();
    assert_eq!(project.read("r.csv").unwrap(), "42\n");
}

#[test]
fn an_executable_finds_its_library_where_it_was_or_beside_itself() {
    let (sources, project) = (with_library(PROGRAM), Project::new(""));
    sources.fixplan("-o exe p.dl -L lib").success();
    ship(&sources, &project);
    exe(&project, "-D a").success();
    assert_eq!(project.read("a/r.csv").unwrap(), "42\n");

    let moved = project.0.path().join("libfunctors.so");
    fs::rename(sources.0.path().join("lib/libfunctors.so"), &moved).unwrap();
    exe(&project, "-D b").success();
    assert_eq!(project.read("b/r.csv").unwrap(), "42\n");
    fs::remove_file(moved).unwrap();
    exe(&project, "").code(1);
}
