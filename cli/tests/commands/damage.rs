//! Fact files that are cut short or have bytes changed.

use std::fs;

use crate::Project;

/// A project that reads `file`, and the bytes of a whole one.
fn reading(file: &str, options: &str) -> (Project, Vec<u8>) {
    let (declaration, port) =
        (".decl r(x: number, s: symbol)", format!("{options}, filename=\"{file}\""));
    let project = Project::new(&format!("{declaration} .input r({port}) .printsize r"));
    let rule = "r(x, cat(\"s\", to_string(x))) :- x = range(0, 20).";
    project.write("w.dl", &format!("{declaration} .output r({port}) {rule}"));
    project.fixplan("w.dl").success();
    assert_eq!(project.stdout("p.dl"), "r\t20\n");
    let bytes = fs::read(project.0.path().join(file)).unwrap();
    (project, bytes)
}

#[test]
fn a_file_that_is_cut_short_is_refused() {
    for (file, options) in [
        ("r.gz", "compress=true"),
        ("r.json", "IO=jsonfile"),
        ("r.sqlite", "IO=sqlite"),
        ("r.parquet", "IO=parquet"),
    ] {
        let (project, whole) = reading(file, options);
        for kept in [2, whole.len() / 2, whole.len() - 3, whole.len() - 2] {
            fs::write(project.0.path().join(file), &whole[..kept]).unwrap();
            project.complains("p.dl", 1, &[file]);
        }
    }
}

#[test]
fn a_database_that_lacks_its_last_byte_is_refused_and_one_with_more_is_read() {
    let (project, whole) = reading("r.sqlite", "IO=sqlite");
    let path = project.0.path().join("r.sqlite");
    fs::write(&path, &whole[..whole.len() - 1]).unwrap();
    project.complains("p.dl", 1, &["r.sqlite", "cut short"]);
    fs::write(&path, [&whole[..], b"\n"].concat()).unwrap();
    assert_eq!(project.stdout("p.dl"), "r\t20\n");
}

#[test]
fn gzip_of_no_bytes_loads_with_a_warning() {
    let project = Project::new(".decl r(x: number) .input r .printsize r");
    project.write("r.facts.gz", "");
    let run = project.fixplan("p.dl").success().stdout("r\t0\n");
    let message = String::from_utf8_lossy(&run.get_output().stderr);
    assert!(message.starts_with("warning: ./r.facts.gz has no bytes"), "{message}");
    project.write("r.facts", "");
    project.fixplan("p.dl").success().stdout("r\t0\n").stderr("");
}

#[test]
fn a_bad_parquet_footer_gives_only_an_error() {
    let (project, whole) = reading("r.parquet", "IO=parquet");
    let mut caught = 0;
    for at in whole.len() - 220..whole.len() - 100 {
        let mut bytes = whole.clone();
        // This makes a size or an offset negative.
        bytes[at] ^= 1;
        fs::write(project.0.path().join("r.parquet"), bytes).unwrap();
        let run = project.command("p.dl -j 1").output().unwrap();
        let message = String::from_utf8_lossy(&run.stderr);
        let is_refused = run.status.code() == Some(1) && message.starts_with("error: ");
        assert!(is_refused || run.stdout == b"r\t20\n", "byte {at}: {message}");
        caught += usize::from(message.contains("damaged data"));
    }
    assert!(caught > 0, "no change made the library panic");
}
