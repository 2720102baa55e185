//! Output files of a cluster in which each process writes its own rows.

use std::path::{Path, PathBuf};
use std::{fs, io};

use fixplan_runtime::batch::Share;

use super::{Model, outputs};
use crate::{Error, ErrorKind};

impl Model {
    /// Writes this process's part of each output. The parts take their places once `agree` succeeds.
    pub(crate) fn write_parts(
        &mut self,
        Share { part, parts }: Share,
        agree: impl FnOnce() -> Result<(), Error>,
    ) -> Result<(), Error> {
        let failed = |cause: io::Error| Error::new(ErrorKind::Io, cause);
        let own = |whole: PathBuf| {
            let path = part_of(&whole, part);
            path.parent().map_or(Ok(()), fs::create_dir_all).map_err(|cause| at(&path, cause))?;
            Ok(path)
        };
        // A part is written as a lone process writes its result, and not row by row.
        self.is_share = false;
        let files = outputs::stage(self, own).map_err(failed)?;
        agree()?;
        files.commit().map_err(failed)?;
        self.is_written = true;
        // A run on more processes has left these, and they would be read with the new ones.
        for whole in self.output_files() {
            let later = (parts..MOST_PARTS).map(|part| part_of(&whole, part));
            for path in later.filter(|path| path.exists()) {
                match fs::remove_file(&path) {
                    Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                        return Err(failed(at(&path, cause)));
                    }
                    _ => {}
                }
            }
        }
        Ok(())
    }
}

/// Stale parts are looked for up to this number.
const MOST_PARTS: usize = 1024;

/// `out/r.csv.gz` becomes `out/r/part-0.csv.gz`. A relation's name may have dots of its own.
fn part_of(whole: &Path, part: usize) -> PathBuf {
    let is_compressed = whole.extension().is_some_and(|it| it == "gz");
    let inner = if is_compressed { whole.with_extension("") } else { whole.to_owned() };
    let mut path = inner.with_extension("").join(format!("part-{part}"));
    path.set_extension(inner.extension().unwrap_or_default());
    if is_compressed {
        path.as_mut_os_string().push(".gz");
    }
    path
}

fn at(path: &Path, cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("cannot write {}: {cause}", path.display()))
}
