//! The README and the manual: what their examples print, and all that they point at.
//! `docs/contributing.md` lists the kinds of block.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use assert_cmd::assert::OutputAssertExt;

use crate::Project;

struct Page {
    path: PathBuf,
    /// All that is outside the blocks.
    prose: String,
    /// Each block's tag and text.
    blocks: Vec<(String, String)>,
}

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn page(path: PathBuf) -> Page {
    let text = fs::read_to_string(&path).unwrap();
    let parts = || text.split("\n```");
    let blocks = parts().skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    let blocks = blocks.map(|(tag, text)| (tag.to_owned(), text.to_owned())).collect();
    Page { path, prose: parts().step_by(2).collect(), blocks }
}

fn pages() -> Vec<Page> {
    let docs = fs::read_dir(root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let docs = docs.filter(|path| path.extension().is_some_and(|it| it == "md"));
    docs.chain([root().join("README.md")]).map(page).collect()
}

/// Runs a line of shell in the project, and gives its status and both of its streams.
fn shell(project: &Project, line: &str) -> (bool, String) {
    let binaries = Path::new(env!("CARGO_BIN_EXE_fixplan")).parent().unwrap();
    let output = Command::new("bash")
        .args(["-c", &format!("exec 2>&1\n{line}")])
        .env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()))
        .current_dir(project.0.path())
        .stdin(Stdio::null())
        .output()
        .unwrap();
    (output.status.success(), String::from_utf8(output.stdout).unwrap())
}

/// The words of each line, without the times and sizes, which vary.
fn steady(text: &str) -> Vec<Vec<&str>> {
    let is_unit = |word: &&str| {
        ["µs", "ms", "s", "B", "kB", "MB", "GB"].contains(&word.trim_end_matches([',', ':', ';']))
    };
    let words = |line| {
        let mut words = Vec::new();
        for word in str::split_whitespace(line) {
            match is_unit(&word) {
                true => _ = words.pop(),
                false => words.push(word),
            }
        }
        words
    };
    text.trim_end().lines().map(words).collect()
}

/// An expected line of `...` stands for any lines.
fn fits(expected: &[Vec<&str>], printed: &[Vec<&str>]) -> bool {
    match expected.split_first() {
        None => printed.is_empty(),
        Some((line, rest)) if line == &["..."] => {
            (0..=printed.len()).any(|skipped| fits(rest, &printed[skipped..]))
        }
        Some((line, rest)) => printed.first() == Some(line) && fits(rest, &printed[1..]),
    }
}

#[test]
fn programs_print_what_it_says() {
    let mut examples = 0;
    for Page { path, blocks, .. } in pages() {
        for (at, (_, program)) in blocks.iter().enumerate().filter(|(_, it)| it.0 == "datalog") {
            println!("{}:\n{program}", path.display());
            let project = Project::new(program);
            match blocks.get(at + 1).filter(|next| next.0 == "text").map(|next| &next.1) {
                None => _ = project.fixplan("check p.dl").success(),
                Some(error) if error.starts_with("error") => {
                    project.complains("run p.dl -D -", 1, &[error.lines().next().unwrap()])
                }
                Some(printed) => assert_eq!(project.stdout("run p.dl -D -").trim_end(), printed),
            }
            examples += 1;
        }
    }
    assert!(examples >= 6);
}

#[test]
fn the_first_command_of_the_readme_prints_what_it_says() {
    let Page { blocks, .. } = page(root().join("README.md"));
    let [(_, commands), (_, printed), ..] = &blocks[..] else { panic!("two blocks come first") };
    let cargo = concat!("cargo run --release -p ", env!("CARGO_PKG_NAME"), " -- ");
    let (first, second) = commands.split_once('\n').unwrap();
    let mut command = Project::new("").command(first.strip_prefix(cargo).unwrap());
    command.current_dir(root()).assert().success().stdout(format!("{printed}\n")).stderr("");
    assert_eq!(second, "cargo test");
}

#[test]
#[cfg(unix)]
fn sessions_print_what_it_says() {
    let (mut commands, mut faults) = (0, String::new());
    for Page { path, blocks, .. } in pages() {
        let project = Project(tempfile::tempdir().unwrap());
        std::os::unix::fs::symlink(root().join("examples"), project.0.path().join("examples"))
            .unwrap();
        for (tag, text) in &blocks {
            if let Some((_, file)) = tag.split_once(' ') {
                project.write(file, &format!("{text}\n"));
            }
            if tag != "console" {
                continue;
            }
            let steps = text.strip_prefix("$ ").expect("a console block starts with a command");
            for step in steps.split("\n$ ") {
                let (line, expected) = step.split_once('\n').unwrap_or((step, ""));
                let (succeeded, printed) = shell(&project, line);
                if !fits(&steady(expected), &steady(&printed))
                    || !(succeeded || expected.contains("error"))
                {
                    faults += &format!("\n{}\n$ {line}\n{printed}", path.display());
                }
                commands += 1;
            }
        }
    }
    assert!(faults.is_empty(), "these print something else:{faults}");
    assert!(commands >= 15);
}

#[test]
#[cfg(unix)]
fn commands_that_are_not_run_have_real_options() {
    let (project, mut commands) = (Project::new(""), 0);
    for (_, text) in pages().iter().flat_map(|page| &page.blocks).filter(|it| it.0 == "sh") {
        let parts = text.split(['\n', '|', '>', '#', '&']).map(|it| it.trim_matches([' ', '\\']));
        for line in parts.filter(|part| part.starts_with("fixplan ")) {
            let (succeeded, printed) = shell(&project, &format!("{line} --help"));
            assert!(succeeded, "{line}: {printed}");
            commands += 1;
        }
    }
    assert!(commands >= 3);
}

fn anchor(heading: &str) -> String {
    let letters = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
    letters.replace(|letter: char| !letter.is_alphanumeric() && !"-_".contains(letter), "")
}

#[test]
fn links_lead_somewhere_and_the_readme_lists_every_page() {
    let readme = fs::read_to_string(root().join("README.md")).unwrap();
    for Page { path, prose, .. } in pages() {
        let name = path.strip_prefix(root()).unwrap().display().to_string();
        assert!(
            name == "README.md" || readme.contains(&format!("]({name})")),
            "{name} is not listed"
        );
        let links = prose.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.contains("://")) {
            let (file, part) = link.split_once('#').unwrap_or((link, ""));
            let target =
                if file.is_empty() { path.clone() } else { path.parent().unwrap().join(file) };
            assert!(target.exists(), "{name}: {link}");
            let is_it = |line: &str| line.starts_with('#') && anchor(line) == part;
            assert!(part.is_empty() || page(target).prose.lines().any(is_it), "{name}: {link}");
        }
    }
}

/// `folder/file::name` also names a function.
#[test]
fn named_paths_tests_and_benchmarks_exist() {
    let mut paths = 0;
    for Page { path, prose, .. } in pages() {
        for code in prose.split('`').skip(1).step_by(2) {
            let (file, function) = code.split_once("::").unwrap_or((code, ""));
            let top = file.split_once('/').map_or("", |parts| parts.0);
            let is_made = ["", "..", "target"].contains(&top) || file.starts_with("fuzz/artifacts");
            if !is_made && root().join(top).is_dir() && !file.contains(char::is_uppercase) {
                let file = root().join(file.split(' ').next().unwrap());
                assert!(file.exists(), "{}: {code}", path.display());
                let has_it =
                    || fs::read_to_string(&file).unwrap().contains(&format!("fn {function}("));
                assert!(function.is_empty() || has_it(), "{}: {code}", path.display());
                paths += 1;
            }
            if let Some((_, rest)) = code.split_once("cargo bench --bench ") {
                let bench = root().join("benches").join(rest.split_whitespace().next().unwrap());
                assert!(bench.exists() || bench.with_extension("rs").exists(), "{code}");
            }
        }
    }
    assert!(paths >= 50);
}
