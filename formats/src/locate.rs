//! Finds the file that holds a relation's facts.

use std::ffi::OsString;
use std::fs::{self, DirEntry};
use std::io;
use std::path::{Path, PathBuf};

use glob::Pattern;

use super::{FactError, explain};

/// In order of preference.
const EXTENSIONS: [&str; 8] = ["facts", "facts.gz", "tsv", "csv", "tsv.gz", "csv.gz", "TSV", "CSV"];

/// The files that [`locate`] chooses among.
pub fn candidates(folder: &Path, relation: &str) -> impl Iterator<Item = PathBuf> {
    EXTENSIONS.into_iter().map(move |extension| folder.join(format!("{relation}.{extension}")))
}

/// The first of `r.facts`, `r.facts.gz`, `r.tsv` and `r.csv` that exists in `folder`. Those two may
/// also be compressed, or have their extension in capitals.
///
/// `r.csv` is never taken from the output folder, where it may be an old result.
pub fn locate(
    folder: &Path,
    relation: &str,
    output_folder: Option<&Path>,
) -> Result<PathBuf, FactError> {
    for (extension, path) in EXTENSIONS.into_iter().zip(candidates(folder, relation)) {
        match path.try_exists() {
            Ok(true) if extension.starts_with("csv") && is_output(folder, output_folder) => {
                let help = format!(
                    "{} is in the output folder, where it may be an old result: \
                     rename it to {relation}.facts, or choose another output folder",
                    path.display()
                );
                return Err(missing(folder, relation, &EXTENSIONS[..3], help));
            }
            Ok(true) => return Ok(path),
            Err(error) if error.kind() != io::ErrorKind::NotADirectory => {
                return Err(explain::unreadable(&path, error));
            }
            _ => {}
        }
    }
    Err(missing(folder, relation, &EXTENSIONS[..4], advice(named(folder), relation)))
}

/// The file `name` in `folder`, unless `..`, a link or an absolute name leads out of `allowed`.
///
/// A file that may not be read gets the same words whether or not it exists.
pub fn locate_below(folder: &Path, name: &str, allowed: &[&Path]) -> Result<PathBuf, FactError> {
    let path = folder.join(name);
    let roots: Vec<PathBuf> = allowed.iter().flat_map(|root| named(root).canonicalize()).collect();
    let is_below = |file: &PathBuf| {
        file.canonicalize().is_ok_and(|real| roots.iter().any(|root| real.starts_with(root)))
    };
    // Nothing is searched outside them.
    let start = path.ancestors().map(named).find(|part| part.exists()).map(Path::to_owned);
    let parts = if start.as_ref().is_some_and(is_below) { files(&path) } else { Vec::new() };
    if !parts.is_empty() && parts.iter().all(is_below) {
        return Ok(path);
    }
    let message = format!("there is no file `{name}` below `{}`", named(folder).display());
    let help = "check its name; the rules of a `Database` read only below its \
        `Options::facts` and `Options::input_folders`";
    Err(FactError::new(&path, message, help))
}

/// The files that a path stands for, in the order of their names: those below it if it is a folder,
/// those that match it if it is a pattern such as `logs/*.csv`, and else itself.
///
/// Names that start with `.` or `_` are passed over, since tools keep their own records in those.
pub fn files(path: &Path) -> Vec<PathBuf> {
    let is_pattern = |name: &Path| name.to_string_lossy().contains(['*', '?']);
    let entries = |folder: &Path, pattern: &str| {
        let pattern = Pattern::new(pattern).unwrap_or_default();
        let is_wanted = |name: &OsString| {
            let name = name.to_string_lossy();
            pattern.matches(&name) && !name.starts_with(['.', '_'])
        };
        let names =
            fs::read_dir(named(folder)).into_iter().flatten().flatten().map(|it| it.file_name());
        names.filter(is_wanted).map(|name| folder.join(name)).collect::<Vec<PathBuf>>()
    };
    if !path.is_dir() && (path.exists() || !is_pattern(path)) {
        return vec![path.to_owned()];
    }
    let mut open = vec![PathBuf::new()];
    for part in path.iter().map(Path::new) {
        let next = |folder: &PathBuf| match folder.join(part) {
            literal if literal.exists() || !is_pattern(part) => vec![literal],
            _ => entries(folder, &part.to_string_lossy()),
        };
        open = open.iter().flat_map(next).collect();
    }
    let mut found = Vec::new();
    while let Some(next) = open.pop() {
        if next.is_dir() {
            // A link to a folder could lead back here.
            open.extend(
                entries(&next, "*").into_iter().filter(|it| !(it.is_symlink() && it.is_dir())),
            );
        } else if next.is_file() {
            found.push(next);
        }
    }
    found.sort();
    found
}

/// The empty path joins like the current folder, but cannot be opened.
pub(super) fn named(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}

fn is_output(folder: &Path, output_folder: Option<&Path>) -> bool {
    let real = |folder: &Path| named(folder).canonicalize().ok();
    output_folder.is_some_and(|output| real(output) == real(folder))
}

fn missing(folder: &Path, relation: &str, extensions: &[&str], help: String) -> FactError {
    let names: Vec<String> =
        extensions.iter().map(|extension| format!("{relation}.{extension}")).collect();
    let message = format!(
        "no facts for `{relation}`: looked for {} in `{}`",
        names.join(", "),
        named(folder).display()
    );
    FactError::new(&folder.join(&names[0]), message, help)
}

fn advice(folder: &Path, relation: &str) -> String {
    let wanted = format!("{relation}.facts");
    if folder.is_file() {
        return "that is a file: name the folder that holds the fact files".to_owned();
    }
    if !folder.is_dir() {
        return "that folder does not exist: name the one that holds the fact files".to_owned();
    }
    if folder.join(&wanted).is_symlink() {
        return format!("{wanted} is a link to a file that does not exist");
    }
    if folder.join("facts").join(&wanted).exists() {
        return format!("did you mean the folder `{}`?", folder.join("facts").display());
    }
    match near_miss(folder, relation) {
        Some(name) => format!("did you mean {}? If so, rename it to {wanted}", name.escape_debug()),
        None => format!("create {wanted} there, or name the folder that holds it"),
    }
}

/// The file whose name is closest to the relation's, whatever its case and extension.
fn near_miss(folder: &Path, relation: &str) -> Option<String> {
    let relation = relation.to_lowercase();
    let tolerance = relation.chars().count() / 3;
    let scored = |entry: DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let lower = name.to_lowercase();
        // A relation's own name may hold dots, so any dot may be where the extension starts.
        let stems = lower.match_indices('.').map(|(dot, _)| &lower[..dot]);
        let distances = stems.chain([&*lower]).map(|stem| strsim::osa_distance(stem, &relation));
        let distance = distances.min()?;
        let is_program = [".dl", ".lp", ".pl"].iter().any(|end| lower.ends_with(end));
        (distance <= tolerance && !is_program && entry.path().is_file()).then_some((distance, name))
    };
    let closest = fs::read_dir(folder).ok()?.flatten().filter_map(scored).min()?;
    Some(closest.1)
}
