//! The files that a program and its runs have read or looked for, and whether they have changed.
//!
//! Paths are polled, not subscribed to. So it makes no difference whether a file is rewritten,
//! replaced by a rename, reached through a link or kept on a network drive, or does not exist yet.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

/// How the name ends of the log in which a SQLite database may take its commits.
const LOG: &str = "-wal";

/// The log of a database, which lies beside the file itself and not beside a link to it.
pub(super) fn log_of(database: &Path) -> PathBuf {
    let real = database.canonicalize().ok().filter(|_| database.is_symlink());
    let mut log = real.unwrap_or_else(|| database.to_owned()).into_os_string();
    log.push(LOG);
    log.into()
}

/// The database, if `path` is named as its log.
fn database_of(path: &Path) -> Option<PathBuf> {
    Some(path.with_file_name(path.file_name()?.to_str()?.strip_suffix(LOG)?))
}

/// What a file is read for.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reader {
    Program,
    /// The `.input` of the relation with this name.
    Input(String),
}

/// Paths, with how each looked before it was last read.
pub(crate) type Stamps = BTreeMap<(Reader, PathBuf), Option<Stamp>>;

/// What tells one state of a file from another.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Stamp {
    bytes: u64,
    modified: Option<SystemTime>,
    /// A copy may keep the size and the time, but not the inode and the time of its last change.
    #[cfg(unix)]
    identity: (u64, i64, i64),
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        let file = fs::metadata(path).ok()?;
        // Merely reading a database makes an empty log, and may set the owner of one that is there.
        let is_log = database_of(path).is_some();
        (!is_log || file.len() > 0).then(|| Self {
            bytes: file.len(),
            modified: file.modified().ok(),
            #[cfg(unix)]
            identity: if is_log {
                (file.ino(), 0, 0)
            } else {
                (file.ino(), file.ctime(), file.ctime_nsec())
            },
        })
    }
}

#[derive(Debug, Default)]
pub(crate) struct Files(Mutex<Stamps>);

impl Files {
    /// To be called before the file is read, so that no write can fall between the two unseen.
    pub(crate) fn note(&self, reader: Reader, path: &Path) {
        self.lock().entry((reader, path.to_owned())).or_insert_with(|| Stamp::of(path));
    }

    /// Those that are no longer as they were, as they are now.
    pub(crate) fn changed(&self) -> Stamps {
        let mut known = self.lock().clone();
        known.retain(|(_, path), stamp| std::mem::replace(stamp, Stamp::of(path)) != *stamp);
        known
    }

    /// Counts changes as seen.
    pub(crate) fn accept(&self, changes: Stamps) {
        self.lock().extend(changes);
    }

    /// Counts as seen what `write` does to the files `written` and their logs, by whichever path.
    /// One that somebody else had changed before stays changed, and so does one for a reader whose
    /// `contents` differ afterwards, since others may commit to a database meanwhile.
    pub(crate) fn overlooking<T, C: PartialEq>(
        &self,
        written: impl Iterator<Item = PathBuf>,
        contents: impl Fn() -> BTreeMap<Reader, C>,
        write: impl FnOnce() -> T,
    ) -> T {
        // In this order, a commit at any moment shows in the contents or in a later stamp.
        let (before, earlier) = (contents(), self.changed());
        let outcome = write();
        let written: Vec<PathBuf> = written.flat_map(fs::canonicalize).collect();
        let mut changes = self.changed();
        let after = contents();
        let is_written =
            |path: &Path| path.canonicalize().is_ok_and(|real| written.contains(&real));
        changes.retain(|key @ (reader, path), _| {
            !earlier.contains_key(key)
                && before.get(reader) == after.get(reader)
                && (is_written(path) || database_of(path).is_some_and(|it| is_written(&it)))
        });
        self.accept(changes);
        outcome
    }

    pub(crate) fn clear(&self) {
        self.lock().clear();
    }

    fn lock(&self) -> MutexGuard<'_, Stamps> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Whether a file is gone, is empty or stops in the middle of a row, as it does while it is saved.
pub(crate) fn looks_unfinished(path: &Path) -> bool {
    let is_blank = Stamp::of(path).is_none_or(|stamp| stamp.bytes == 0);
    (is_blank && database_of(path).is_none()) || ends_in_a_row(path)
}

/// Whether it is a text of rows whose last has no line end.
pub(crate) fn ends_in_a_row(path: &Path) -> bool {
    let last_byte = || -> std::io::Result<u8> {
        let (mut file, mut last) = (File::open(path)?, [0]);
        file.seek(SeekFrom::End(-1))?;
        file.read_exact(&mut last).map(|()| last[0])
    };
    let is_text = ["facts", "tsv", "csv"].iter().any(|end| path.extension() == Some(end.as_ref()));
    // A zero is the second half of a line end in UTF-16.
    is_text && path.is_file() && last_byte().is_ok_and(|last| !b"\n\r\0".contains(&last))
}
