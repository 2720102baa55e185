//! Includes, macros and components in rules that are given to the library.

use std::fs;

use fixplan::{Database, Options, Program};

#[test]
fn rules_read_no_files_unless_a_folder_is_allowed() {
    let folder = tempfile::tempdir().unwrap();
    let allowed = folder.path().join("allowed");
    fs::create_dir(&allowed).unwrap();
    fs::write(allowed.join("open.dl"), "a(N).").unwrap();
    let secret = folder.path().join("secret.dl");
    fs::write(&secret, "a(2).").unwrap();
    #[cfg(unix)]
    std::os::unix::fs::symlink(&secret, allowed.join("link.dl")).unwrap();
    let include = |path: &str| format!("#include \"{path}\"");
    let is_refusal = |error: fixplan::Error| error.to_string().contains("not among the files");

    let whole = include(secret.to_str().unwrap());
    assert!(is_refusal(Database::new().load(&whole).unwrap_err()));
    assert!(is_refusal(Program::parse("p.dl", &whole, None).unwrap_err()));

    let mut options = Options::default();
    (options.include_folders, options.macros) = (vec![allowed], vec!["N=1".into()]);
    let mut db = Database::with_options(options);
    db.load(&include("open.dl")).unwrap();
    for text in [whole, include("../secret.dl"), include("link.dl"), include("absent.dl")] {
        assert!(is_refusal(db.load(&text).unwrap_err()), "{text}");
    }
    assert_eq!(db.query("a(x)").unwrap().to_vec::<i64>().unwrap(), [1]);
}

#[test]
fn a_database_keeps_components_for_later_rules() {
    let mut db = Database::new();
    db.load(".comp Twice<T> { .decl given, twice(x: T)  twice(x + x) :- given(x). }").unwrap();
    db.load("other(1).").unwrap();
    db.load(".init t = Twice<number>").unwrap();
    db.insert("t.given", [2, 3]).unwrap();
    assert_eq!(db.query("t.twice(x)").unwrap().to_vec::<i64>().unwrap(), [4, 6]);
    let message = db.load(".comp Twice {}").unwrap_err().to_string();
    assert!(message.contains("Twice<T>"), "{message}");
    assert!(db.load(".init t = Twice<number>").is_err());
}
