//! Writes a set of output files so that a failed run leaves the earlier ones whole.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::Table;
#[cfg(feature = "sqlite")]
use super::sqlite::{Update, remove_logs};
use super::staging::Staging;

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;

/// Output files that take their places together, at [`commit`](Self::commit).
///
/// Dropping the set without committing removes what was written.
#[derive(Debug, Default)]
pub struct OutputFiles {
    /// Only the latest file stays open, so a program may have more outputs than descriptors.
    open: Option<File>,
    /// Each database, with its transaction open. These close before their files are removed.
    #[cfg(feature = "sqlite")]
    databases: Vec<(PathBuf, Update)>,
    /// Where the databases that did not exist will be.
    #[cfg(feature = "sqlite")]
    new_databases: Vec<PathBuf>,
    staging: Staging,
}

impl OutputFiles {
    /// Starts the file that will be at `path`, or at the end of the links from there.
    ///
    /// A device or a pipe cannot be replaced, so it is written directly.
    pub fn create(&mut self, path: &Path) -> io::Result<&mut File> {
        self.open = None;
        let file = self.start(path).map_err(|error| naming(path, error))?;
        Ok(self.open.insert(file))
    }

    /// Replaces one table of the SQLite database at `path`, which is made if need be.
    ///
    /// A database that exists changes by a transaction, since other programs may have it open.
    #[cfg(feature = "sqlite")]
    pub fn replace_table(&mut self, path: &Path, name: &str, rows: &Table<'_>) -> io::Result<()> {
        let folder = super::locate::named(path.parent().unwrap_or(path));
        let real = path.canonicalize().unwrap_or_else(|_| {
            let folder = folder.canonicalize().unwrap_or(folder.to_owned());
            folder.join(path.file_name().unwrap_or_default())
        });
        let is_it = |(other, _): &(PathBuf, Update)| *other == real;
        if !self.databases.iter().any(is_it) {
            let update = match path.exists() {
                true => Update::begin(&real),
                false => self.start(&real).and_then(|empty| {
                    drop(empty);
                    let (temporary, place) = self.staging.latest().expect("a new file is staged");
                    self.new_databases.push(place.clone());
                    Update::begin(temporary)
                }),
            };
            let update = update.map_err(|error| naming(path, error))?;
            self.databases.push((real.clone(), update));
        }
        let (_, update) = self.databases.iter_mut().find(|one| is_it(one)).expect("it is open");
        update.replace(name, rows).map_err(|error| naming(path, error))
    }

    /// Fails, since this build lacks SQLite.
    #[cfg(not(feature = "sqlite"))]
    pub fn replace_table(&mut self, path: &Path, _: &str, _: &Table<'_>) -> io::Result<()> {
        Err(naming(path, lacking("sqlite")))
    }

    /// Moves every file to its place.
    pub fn commit(self) -> io::Result<()> {
        drop(self.open);
        self.staging.commit(|| {
            // These go first, so that a new file never lies beside old logs, wherever a run dies.
            #[cfg(feature = "sqlite")]
            for path in &self.new_databases {
                remove_logs(path).map_err(|error| naming(path, error))?;
            }
            #[cfg(feature = "sqlite")]
            for (path, update) in self.databases {
                update.commit().map_err(|error| naming(&path, error))?;
            }
            Ok(())
        })
    }

    fn start(&mut self, path: &Path) -> io::Result<File> {
        let existing = match fs::metadata(path) {
            Ok(metadata) => Some(metadata),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let append = || OpenOptions::new().append(true).open(path);
        let target = match follow_links(path) {
            Some(target) if existing.as_ref().is_none_or(Metadata::is_file) => target,
            _ => return append(),
        };
        let file = self.staging.create_beside(target)?;
        if let Some(existing) = existing {
            // A rename would get past the protection of a read-only file.
            append()?;
            // Some file systems have no permissions to copy, and the rows matter more.
            let _ = file.set_permissions(existing.permissions());
        }
        Ok(file)
    }
}

/// Has `write` write to `out` through gzip.
pub fn compressed(
    out: &mut dyn Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut encoder = GzEncoder::new(out, Compression::new(2));
    write(&mut encoder)?;
    encoder.try_finish()
}

#[cfg(not(all(feature = "sqlite", feature = "parquet")))]
pub(super) fn lacking(feature: &str) -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, format!("this build lacks the `{feature}` feature"))
}

/// Where the links from `path` end, even if nothing is there yet.
///
/// `None` if they lead to an open descriptor, as `/dev/stdout` does: renaming over the file behind
/// one would part it from its owner.
fn follow_links(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        if path.starts_with("/dev/fd") || path.starts_with("/proc") {
            return None;
        }
        let Ok(target) = fs::read_link(&path) else { break };
        path.pop();
        path.push(target);
    }
    Some(path)
}

pub(super) fn naming(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
}
