//! Which file holds a relation.

use std::fs;

use fixplan_formats::locate;
use tempfile::TempDir;

fn folder_with(names: &[&str]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    names.iter().for_each(|name| fs::write(folder.path().join(name), "").unwrap());
    folder
}

#[test]
fn extensions_are_tried_in_order() {
    let names = ["a.r.facts", "a.r.facts.gz", "a.r.tsv", "a.r.csv"];
    for first in 0..names.len() {
        let folder = folder_with(&names[first..]);
        assert_eq!(locate(folder.path(), "a.r", None).unwrap(), folder.path().join(names[first]));
    }
}

#[test]
fn an_old_result_is_never_input() {
    let folder = folder_with(&["r.csv"]);
    let out = folder.path().join("out");
    assert!(locate(folder.path(), "r", Some(&out)).is_ok());
    fs::create_dir(&out).unwrap();
    let error = locate(folder.path(), "r", Some(&out.join(".."))).unwrap_err();
    assert!(error.to_string().contains("old result"), "{error}");
}

#[test]
fn a_near_miss_is_suggested() {
    for name in ["edges.facts", "Edge.facts", "edge.txt", "edge.facts.txt", "egde.tsv", "edge"] {
        let folder = folder_with(&[name, "node.facts", "edge.dl"]);
        let error = locate(folder.path(), "edge", None).unwrap_err().to_string();
        assert!(error.contains(&format!("did you mean {name}?")), "{error}");
    }
}

#[test]
fn the_error_says_where_it_looked() {
    let folder = folder_with(&["node.facts"]);
    let error = locate(folder.path(), "edge", None).unwrap_err().to_string();
    assert!(error.contains("edge.facts, edge.facts.gz, edge.tsv, edge.csv"), "{error}");
    assert!(error.contains(folder.path().to_str().unwrap()) && !error.contains("did you mean"));
    for (name, cause) in [("absent", "does not exist"), ("node.facts", "is a file")] {
        let error = locate(&folder.path().join(name), "edge", None).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
