//! Temporary files beside their places, and their removal however a run ends.
//!
//! A run holds a shared lock on each folder in which it has such files, and the system drops that
//! lock when the process dies. So whoever gets a folder's lock alone may remove those that it finds.

use std::collections::{BTreeSet, HashMap};
use std::fs::{self, DirEntry, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::{Builder, TempPath};

use super::output::naming;

const PREFIX: &str = ".fixplan-";
const RANDOM: usize = 6;
/// How the files end that a lock protects, and those in a folder that could not be locked.
const SWEPT: &str = ".tmp";
const SPARED: &str = ".part";
/// A run reads this many of a folder's names at the most, so that a huge folder does not slow it.
const MOST_SEARCHED: usize = 4096;
/// Each lock takes a descriptor.
const MOST_LOCKS: usize = 16;

/// The temporary files of the process. Whoever holds this may make, rename or remove them.
static LIVE: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// Files that are removed when this is dropped, unless they were committed.
#[derive(Debug, Default)]
pub(super) struct Staging {
    /// Each temporary file, and the path that it will replace.
    files: Vec<(TempPath, PathBuf)>,
    locks: HashMap<PathBuf, Option<File>>,
}

impl Staging {
    /// In the same folder, since a rename cannot cross file systems.
    pub(super) fn create_beside(&mut self, target: PathBuf) -> io::Result<File> {
        let folder = super::locate::named(target.parent().unwrap_or(Path::new("")));
        let may_lock = self.locks.len() < MOST_LOCKS;
        let lock = (self.locks.entry(folder.to_owned()))
            .or_insert_with(|| may_lock.then(|| sweep_and_lock(folder)).flatten());
        let mut live = live();
        // Opening it here gives the file ordinary permissions, and keeps its name out of errors.
        let (file, temporary) = Builder::new()
            .prefix(PREFIX)
            .rand_bytes(RANDOM)
            .suffix(if lock.is_some() { SWEPT } else { SPARED })
            .make_in(folder, |path| File::create_new(path))?
            .into_parts();
        live.insert(temporary.to_path_buf());
        self.files.push((temporary, target));
        Ok(file)
    }

    #[cfg(feature = "sqlite")]
    pub(super) fn latest(&self) -> Option<&(TempPath, PathBuf)> {
        self.files.last()
    }

    /// Does `first`, and moves every file to its place. [`abandon_outputs`] waits for both.
    pub(super) fn commit(mut self, first: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let mut live = live();
        first()?;
        self.files.iter().for_each(|(file, _): &(TempPath, PathBuf)| _ = live.remove(&**file));
        self.files.drain(..).try_for_each(|(mut file, path)| {
            fs::rename(&file, &path).map_err(|error| naming(&path, error))?;
            file.disable_cleanup(true);
            Ok(())
        })
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        let mut live = live();
        self.files.drain(..).for_each(|(file, _): (TempPath, PathBuf)| _ = live.remove(&*file));
    }
}

/// Removes the temporary files of a process that is about to exit, and undoes its transactions.
/// Threads that write outputs then wait for ever.
pub fn abandon_outputs() {
    let live = live();
    for path in live.iter() {
        _ = fs::remove_file(path);
        _ = fs::remove_file(beside(path, "-journal"));
    }
    #[cfg(feature = "sqlite")]
    super::sqlite::abandon_updates();
    std::mem::forget(live);
}

fn live() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    lock(&LIVE)
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `path`, with more at the end of its name.
pub(super) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// It never waits, since the caller's own script may hold the lock.
fn sweep_and_lock(folder: &Path) -> Option<File> {
    let lock = File::open(folder).ok()?;
    if lock.try_lock().is_ok() {
        let entries = fs::read_dir(folder).into_iter().flatten().take(MOST_SEARCHED).flatten();
        entries.filter(is_leftover).for_each(|entry: DirEntry| _ = fs::remove_file(entry.path()));
        lock.unlock().ok()?;
    }
    lock.try_lock_shared().ok().map(|()| lock)
}

/// SQLite keeps a journal beside a file of its own.
fn is_leftover(entry: &DirEntry) -> bool {
    let name = entry.file_name();
    let rest = name.to_str().and_then(|name| name.strip_prefix(PREFIX));
    rest.and_then(|rest| rest.trim_end_matches("-journal").strip_suffix(SWEPT))
        .is_some_and(|random| random.len() == RANDOM)
}
