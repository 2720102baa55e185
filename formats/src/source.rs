//! The bytes of a fact file, unpacked and in an encoding that extends ASCII.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use super::blocks::read_whole;
use super::decode::{self, Start};
use super::{FactError, explain, files};

/// How many bytes tell a file's kind.
const HEAD: u64 = 1024;

/// About how much gzip shrinks a fact file.
const GZIP_RATIO: u64 = 3;

/// A fact file that can be read more than once.
#[derive(Debug)]
pub struct Source {
    path: PathBuf,
    content: Content,
}

#[derive(Debug)]
enum Content {
    /// With its size.
    File(File, u64),
    /// All that came out of a pipe.
    Held(Vec<u8>),
    /// The files of a folder or a pattern, of which there is at least one, with their size.
    Parts(Vec<PathBuf>, u64),
}

type Bytes<'a> = Box<dyn Read + Send + 'a>;

/// One pass over a [`Source`].
pub(super) struct Stream<'a> {
    pub(super) bytes: Bytes<'a>,
    /// A guess at how many there are.
    pub(super) size: u64,
}

impl Source {
    /// Opens a file, or the [`files`] that a path stands for. A pipe is read to its end at once.
    pub fn open(path: &Path) -> Result<Self, FactError> {
        let parts = files(path);
        if parts == [path] {
            return Self::of_file(path);
        } else if parts.is_empty() {
            let message = format!("cannot read {}: no file is there", path.display());
            return Err(FactError::new(path, message, "check the name and the fact folder"));
        }
        let size = parts.iter().flat_map(|part| part.metadata()).map(|it| it.len()).sum();
        Ok(Self { path: path.to_owned(), content: Content::Parts(parts, size) })
    }

    /// Visits itself, or each of its parts.
    pub(super) fn each_file(
        &self,
        visit: &mut dyn FnMut(&Source) -> Result<(), FactError>,
    ) -> Result<(), FactError> {
        let Content::Parts(parts, _) = &self.content else { return visit(self) };
        parts.iter().try_for_each(|part| visit(&Self::of_file(part)?))
    }

    /// Whether its bytes are in memory, since they could be read only once.
    pub fn is_held(&self) -> bool {
        matches!(self.content, Content::Held(_))
    }

    fn of_file(path: &Path) -> Result<Self, FactError> {
        let unreadable = |error: io::Error| explain::unreadable(path, error);
        let file = File::open(path).map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        match metadata.is_file() {
            true => {
                Ok(Self { path: path.to_owned(), content: Content::File(file, metadata.len()) })
            }
            false => Self::hold(path, file),
        }
    }

    /// Reads `input` to its end. Messages call it `name`.
    pub fn hold(name: &Path, mut input: impl Read) -> Result<Self, FactError> {
        let mut bytes = Vec::new();
        read_whole(&mut input, &mut bytes).map_err(|error| explain::unreadable(name, error))?;
        Ok(Self { path: name.to_owned(), content: Content::Held(bytes) })
    }

    /// What messages call it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Its bytes before it is unpacked.
    pub fn size(&self) -> u64 {
        match &self.content {
            Content::File(_, size) | Content::Parts(_, size) => *size,
            Content::Held(bytes) => bytes.len() as u64,
        }
    }

    /// The whole lines in about its first `limit` bytes, decoded.
    pub fn head(&self, limit: usize) -> Result<String, FactError> {
        let mut bytes = Vec::new();
        (self.stream()?.bytes.take(limit as u64).read_to_end(&mut bytes))
            .map_err(|error| explain::unreadable(&self.path, error))?;
        if let Some(end) = memchr::memrchr2(b'\n', b'\r', &bytes).filter(|_| bytes.len() == limit) {
            bytes.truncate(end);
        }
        Ok(decode::lines(bytes).text)
    }

    /// All of it, decoded, with its own line ends.
    pub(super) fn text(&self, notes: &mut Vec<String>) -> Result<String, FactError> {
        let Stream { bytes: mut input, size } = self.stream()?;
        let mut bytes = Vec::new();
        if fixplan_values::budget::is_ample(size as usize) {
            let _ = bytes.try_reserve_exact(size as usize + 1);
        }
        read_whole(&mut input, &mut bytes)
            .map_err(|error| explain::unreadable(&self.path, error))?;
        let decoded = decode::text(bytes);
        notes.extend(decoded.is_legacy.then(|| explain::legacy(&self.path)));
        Ok(decoded.text)
    }

    /// Of its first part, if it has parts.
    pub(super) fn stream(&self) -> Result<Stream<'_>, FactError> {
        let unreadable = |error: io::Error| explain::unreadable(&self.path, error);
        let (mut rest, mut size): (Bytes<'_>, u64) = match &self.content {
            Content::File(file, size) => {
                let mut file = file;
                file.rewind().map_err(unreadable)?;
                (Box::new(file), *size)
            }
            Content::Parts(parts, size) => {
                (Box::new(File::open(&parts[0]).map_err(unreadable)?), *size)
            }
            Content::Held(bytes) => (Box::new(&bytes[..]), bytes.len() as u64),
        };
        let mut head = first_bytes(&mut rest).map_err(unreadable)?;
        if head.starts_with(&[0x1F, 0x8B]) {
            rest = Box::new(MultiGzDecoder::new(Cursor::new(head).chain(rest)));
            head = first_bytes(&mut rest).map_err(unreadable)?;
            size *= GZIP_RATIO;
        }
        match decode::start(&head) {
            Start::Narrow { mark } => {
                head.drain(..mark);
                Ok(Stream { bytes: Box::new(Cursor::new(head).chain(rest)), size })
            }
            Start::Wide(wide) => {
                read_whole(&mut rest, &mut head).map_err(unreadable)?;
                let text = wide.decode(&head).map_err(unreadable)?;
                Ok(Stream { size: text.len() as u64, bytes: Box::new(Cursor::new(text)) })
            }
            Start::Foreign(kind) => Err(explain::foreign(&self.path, kind)),
        }
    }
}

fn first_bytes(input: &mut Bytes<'_>) -> io::Result<Vec<u8>> {
    let mut head = Vec::with_capacity(HEAD as usize);
    input.take(HEAD).read_to_end(&mut head).map(|_| head)
}
