//! The bytes of an executable: this binary, a body, the body's length, and [`MARK`].
//!
//! The body is a list of three lists: the words, the libraries and the program. Each item of a list
//! comes after its length. Only the binary that wrote a body reads it.

use std::ffi::OsString;
use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use fixplan::Bundle;

use super::Contents;
use crate::failure::Failure;

/// It ends in the version of this layout.
const MARK: [u8; 16] = *b"\0fixplan-body-v1";
const TRAILER: usize = size_of::<u64>() + MARK.len();

impl Contents {
    /// Those behind the running binary, if `-o` wrote it.
    pub fn own() -> Result<Option<Self>, Failure> {
        // A binary that may be run but not read has none.
        let Ok(Some((file, length))) = own_trailer() else { return Ok(None) };
        match read_body(file, length).as_deref().and_then(Self::from_body) {
            Some(contents) => Ok(Some(contents)),
            None => Err(Failure::told(format_args!(
                "this executable is damaged; write it again with `fixplan -o`"
            ))),
        }
    }

    /// Replaces the file at `path` in one step, so a failure leaves an earlier one whole.
    pub(super) fn write(&self, path: &Path) -> io::Result<()> {
        if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let temporary = path.with_added_extension(format!("{}.tmp", std::process::id()));
        let mut options = OpenOptions::new();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o777);
        let file = options.write(true).create_new(true).open(&temporary)?;
        let written = self.fill(file).and_then(|()| fs::rename(&temporary, path));
        written.inspect_err(|_| _ = fs::remove_file(&temporary))
    }

    fn fill(&self, mut file: File) -> io::Result<()> {
        let words = joined(self.words.iter().map(|word| word.as_encoded_bytes()));
        let libraries = joined(self.libraries.iter().map(|it| it.as_os_str().as_encoded_bytes()));
        let body = joined([&words[..], &libraries, &self.program.to_bytes()].into_iter());
        io::copy(&mut own_file()?, &mut file)?;
        file.write_all(&[&body[..], &(body.len() as u64).to_le_bytes(), &MARK].concat())
    }

    fn from_body(body: &[u8]) -> Option<Self> {
        let [words, libraries, program] = items(body)?[..] else { return None };
        let words: Vec<OsString> = items(words)?.into_iter().map(os_string).collect();
        (words.get(1)? == "run").then_some(Self {
            words,
            libraries: items(libraries)?.into_iter().map(|it| os_string(it).into()).collect(),
            program: Bundle::from_bytes(program)?,
        })
    }
}

fn own_file() -> io::Result<File> {
    // The first is this binary even after another has taken its name.
    File::open("/proc/self/exe").or_else(|_| File::open(std::env::current_exe()?))
}

/// The binary and the length of its body, if it ends in the mark.
fn own_trailer() -> io::Result<Option<(File, u64)>> {
    let (mut file, mut trailer) = (own_file()?, [0; TRAILER]);
    file.seek(SeekFrom::End(-(TRAILER as i64)))?;
    file.read_exact(&mut trailer)?;
    let length = trailer.strip_suffix(&MARK).and_then(<[u8]>::first_chunk);
    Ok(length.map(|length| (file, u64::from_le_bytes(*length))))
}

fn read_body(mut file: File, length: u64) -> Option<Vec<u8>> {
    let start = file.metadata().ok()?.len().checked_sub(length)?.checked_sub(TRAILER as u64)?;
    let mut body = vec![0; length.try_into().ok()?];
    file.seek(SeekFrom::Start(start)).and_then(|_| file.read_exact(&mut body)).ok()?;
    Some(body)
}

fn joined<'a>(items: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let mut list = Vec::new();
    for item in items {
        list.extend((item.len() as u64).to_le_bytes());
        list.extend(item);
    }
    list
}

fn items(mut list: &[u8]) -> Option<Vec<&[u8]>> {
    let mut items = Vec::new();
    while let Some((length, rest)) = list.split_first_chunk() {
        let (item, rest) = rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?)?;
        items.push(item);
        list = rest;
    }
    list.is_empty().then_some(items)
}

fn os_string(bytes: &[u8]) -> OsString {
    #[cfg(unix)]
    return std::os::unix::ffi::OsStringExt::from_vec(bytes.to_owned());
    #[cfg(not(unix))]
    String::from_utf8_lossy(bytes).into_owned().into()
}
