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
fn a_space_separates_names_unless_a_library_has_it_in_its_own() {
    for (library, name) in [("libmy own.so", "my own"), ("libmine.so", "other mine")] {
        let project = with_library(PROGRAM);
        let folder = project.0.path().join("lib");
        fs::copy(folder.join("libfunctors.so"), folder.join(library)).unwrap();
        fs::rename(folder.join("libfunctors.so"), folder.join("libother.so")).unwrap();
        let mut command = project.command("query p.dl r(x) -L lib -l");
        command.arg(name).assert().success().stdout("42\n");
    }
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

#[test]
fn a_library_may_have_32_bit_words() {
    let project = with_library(".functor negated(number): number .functor half(float): float");
    let line = "query p.dl 'x = @negated(7), y = @half(3.0)' -L lib --library-bits 32";
    assert_eq!(project.stdout(line), "-7\t1.5\n");
    project.complains("p.dl --library-bits 16", 2, &["32, 64"]);
}

#[test]
fn without_j_functors_are_called_one_at_a_time() {
    let project = with_library(
        ".functor slowly(number): number
        .decl n, changed(x: number) .printsize changed
        n(x) :- x = range(0, 200000).
        changed(x) :- n(x), @slowly(x) != x.",
    );
    assert_eq!(project.stdout("p.dl -L lib"), "changed\t0\n");
}
