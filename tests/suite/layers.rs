//! Each module of `src/` imports only from the layers below its own in `docs/architecture.md`.

use std::collections::HashMap;
use std::fs::read_to_string;
use std::path::{Path, PathBuf};

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|it: char| !it.is_alphanumeric() && it != '_').filter(|word| !word.is_empty())
}

/// The first name of each path after `crate::`, which may be a list in braces.
fn imported(code: &str) -> Vec<&str> {
    let mut names = Vec::new();
    for rest in code.split("crate::").skip(1) {
        let mut depth = 0;
        for (at, letter) in rest.char_indices() {
            depth += i32::from(letter == '{') - i32::from(letter == '}');
            let next = rest[at..].trim_start_matches(['{', ',']).trim_start();
            if (at == 0 || (depth == 1 && letter == ',')) && !next.starts_with('}') {
                names.extend(words(next).next());
            }
            if depth == 0 {
                break;
            }
        }
    }
    names
}

fn files(path: PathBuf) -> Vec<PathBuf> {
    match path.read_dir() {
        Ok(entries) => entries.flat_map(|entry| files(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn no_import_goes_up() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (src, page) =
        (root.join("src"), read_to_string(root.join("docs/architecture.md")).unwrap());
    let table = page.lines().skip_while(|line| !line.starts_with("| Layer of `src/`"));
    let rows = table.take_while(|line| line.starts_with('|')).skip(2);
    let mut depths = HashMap::new();
    for (depth, row) in rows.enumerate() {
        depths.extend(words(row.split('|').nth(1).unwrap()).map(|module| (module, depth)));
    }
    // The module behind each name that the crate root exports.
    let lib = read_to_string(src.join("lib.rs")).unwrap();
    let mut homes = HashMap::new();
    for export in lib.split("\npub use ").skip(1) {
        let mut names = words(export.split(';').next().unwrap());
        let home = names.next().unwrap();
        homes.extend(names.map(|name| (name, home)));
    }
    let mut upward = Vec::new();
    for file in files(src.clone()) {
        let path = file.strip_prefix(&src).unwrap();
        let own = words(path.to_str().unwrap()).next().unwrap();
        if ["lib", "manual"].contains(&own) || path.ends_with("tests.rs") {
            continue;
        }
        let depth = depths.get(own).unwrap_or_else(|| panic!("`{own}` is in no layer"));
        let text = read_to_string(&file).unwrap();
        let code: String = text.lines().filter(|line| !line.trim().starts_with("//")).collect();
        for name in imported(&code) {
            let home = homes.get(name).unwrap_or(&name).trim_start_matches('_');
            if home != own && depths.get(home).is_some_and(|other| other <= depth) {
                upward.push(format!("{} imports `{name}` from `{home}`", path.display()));
            }
        }
    }
    assert!(upward.is_empty(), "{upward:#?}");
}
