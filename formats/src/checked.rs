//! Files of numbers and texts in blocks with checksums, which are replaced whole or not at all.
//!
//! After a signature and a version come blocks: a length, the bytes, and a CRC-32 of the block's
//! number and its bytes. An empty block ends the file. All numbers are little-endian.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use flate2::Crc;

use super::OutputFiles;
use super::output::naming;

/// A block stays in a core's cache while it is checked and copied.
const BLOCK: usize = 256 << 10;

/// What a kind of file starts with.
#[derive(Clone, Copy)]
pub struct Heading {
    /// Tells it from other files.
    pub signature: &'static [u8],
    /// The latest, which is the one that is written.
    pub version: u32,
}

/// Why a file cannot be read.
#[derive(Debug)]
pub enum Flaw {
    /// The system would not read it.
    Unreadable(io::Error),
    /// It has another signature.
    Foreign,
    /// It has this later version.
    Newer(u32),
    /// It ends early.
    Cut,
    /// A checksum is wrong, or what it holds cannot be.
    Damaged,
}

impl From<io::Error> for Flaw {
    fn from(cause: io::Error) -> Self {
        if cause.kind() == io::ErrorKind::UnexpectedEof {
            Self::Cut
        } else {
            Self::Unreadable(cause)
        }
    }
}

fn checksum(number: u64, bytes: &[u8]) -> [u8; 4] {
    let mut crc = Crc::new();
    crc.update(&number.to_le_bytes());
    crc.update(bytes);
    crc.sum().to_le_bytes()
}

/// Takes the contents of a file.
pub struct Encoder<'a> {
    file: &'a mut File,
    block: Vec<u8>,
    blocks: u64,
}

impl Encoder<'_> {
    /// Has `write` fill a file, which takes the place of any at `path` once it is on the disk.
    pub fn replace(
        path: &Path,
        heading: Heading,
        write: impl FnOnce(&mut Encoder<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut files = OutputFiles::default();
        let fill = |file: &mut File| {
            file.write_all(&[heading.signature, &heading.version.to_le_bytes()].concat())?;
            let mut encoder = Encoder { file, block: Vec::new(), blocks: 0 };
            write(&mut encoder)?;
            if !encoder.block.is_empty() {
                encoder.end_block()?;
            }
            encoder.end_block()?;
            if encoder.file.metadata()?.is_file() { encoder.file.sync_all() } else { Ok(()) }
        };
        fill(files.create(path)?).map_err(|cause| naming(path, cause))?;
        files.commit()?;
        // The new name lasts only once its folder is on the disk too.
        match path.canonicalize().ok().as_deref().and_then(Path::parent) {
            Some(folder) if cfg!(unix) && path.is_file() => {
                File::open(folder).and_then(|it| it.sync_all()).map_err(|it| naming(path, it))
            }
            _ => Ok(()),
        }
    }

    /// Adds a count or a value.
    pub fn number(&mut self, number: u64) -> io::Result<()> {
        self.bytes(&number.to_le_bytes())
    }

    /// Adds the length of a text and its bytes.
    pub fn text(&mut self, text: &str) -> io::Result<()> {
        self.number(text.len() as u64)?;
        self.bytes(text.as_bytes())
    }

    /// Adds the length of a list and its items.
    pub fn list<const N: usize>(
        &mut self,
        len: usize,
        mut items: impl Iterator<Item = [u8; N]>,
    ) -> io::Result<()> {
        self.number(len as u64)?;
        items.try_for_each(|item| self.bytes(&item))
    }

    #[inline]
    fn bytes(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while let Some(part) = bytes.split_off(..BLOCK - self.block.len()) {
            self.block.extend_from_slice(part);
            self.end_block()?;
        }
        self.block.extend_from_slice(bytes);
        Ok(())
    }

    fn end_block(&mut self) -> io::Result<()> {
        if fixplan_values::budget::is_stopped() {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let (len, sum) = (self.block.len() as u32, checksum(self.blocks, &self.block));
        self.file.write_all(&[&len.to_le_bytes(), &self.block[..], &sum].concat())?;
        self.block.clear();
        self.blocks += 1;
        Ok(())
    }
}

/// Gives what an [`Encoder`] took, and nothing of a block before its checksum has passed.
pub struct Decoder {
    file: File,
    block: Vec<u8>,
    /// The place in that block.
    at: usize,
    blocks: u64,
    /// Of the file, which no list can be longer than.
    size: u64,
}

impl Decoder {
    /// Opens a file of this kind.
    pub fn open(path: &Path, heading: Heading) -> Result<Self, Flaw> {
        let (mut file, mut start) = (File::open(path)?, Vec::new());
        (&mut file).take(heading.signature.len() as u64).read_to_end(&mut start)?;
        if !heading.signature.starts_with(&start) {
            return Err(Flaw::Foreign);
        }
        let size = file.metadata()?.len();
        let mut decoder = Self { file, block: Vec::new(), at: 0, blocks: 0, size };
        match u32::from_le_bytes(decoder.unchecked()?) {
            0 => Err(Flaw::Damaged),
            version if version > heading.version => Err(Flaw::Newer(version)),
            _ => Ok(decoder),
        }
    }

    /// The next count or value.
    pub fn number(&mut self) -> Result<u64, Flaw> {
        self.item().map(u64::from_le_bytes)
    }

    /// The next text.
    pub fn text(&mut self) -> Result<String, Flaw> {
        String::from_utf8(self.list(u8::from_le_bytes)?).map_err(|_| Flaw::Damaged)
    }

    /// The next list, each of whose items is what `convert` makes of some bytes.
    pub fn list<const N: usize, T>(
        &mut self,
        convert: impl Fn([u8; N]) -> T,
    ) -> Result<Vec<T>, Flaw> {
        let len = self.number()?;
        let len = if len <= self.size / N as u64 { len as usize } else { return Err(Flaw::Cut) };
        let mut items = Vec::with_capacity(len);
        while items.len() < len {
            let (whole, _) = self.block[self.at..].as_chunks::<N>();
            match &whole[..whole.len().min(len - items.len())] {
                [] => items.push(convert(self.item()?)),
                some => {
                    items.extend(some.iter().map(|&item| convert(item)));
                    self.at += N * some.len();
                }
            }
        }
        Ok(items)
    }

    /// Fails unless all has been read.
    pub fn finish(mut self) -> Result<(), Flaw> {
        let is_read = self.at == self.block.len();
        self.next_block()?;
        let is_over = is_read && self.block.is_empty() && self.file.read(&mut [0])? == 0;
        if is_over { Ok(()) } else { Err(Flaw::Damaged) }
    }

    fn item<const N: usize>(&mut self) -> Result<[u8; N], Flaw> {
        let mut item = [0; N];
        for byte in &mut item {
            if self.at == self.block.len() {
                self.next_block()?;
            }
            *byte = *self.block.get(self.at).ok_or(Flaw::Damaged)?;
            self.at += 1;
        }
        Ok(item)
    }

    fn next_block(&mut self) -> Result<(), Flaw> {
        let len = u32::from_le_bytes(self.unchecked()?) as usize;
        if len > BLOCK {
            return Err(Flaw::Damaged);
        } else if fixplan_values::budget::is_stopped() {
            return Err(Flaw::Unreadable(io::ErrorKind::Interrupted.into()));
        }
        self.block.resize(len, 0);
        self.file.read_exact(&mut self.block)?;
        if self.unchecked()? != checksum(self.blocks, &self.block) {
            return Err(Flaw::Damaged);
        }
        (self.at, self.blocks) = (0, self.blocks + 1);
        Ok(())
    }

    fn unchecked(&mut self) -> io::Result<[u8; 4]> {
        let mut bytes = [0; 4];
        self.file.read_exact(&mut bytes).map(|()| bytes)
    }
}
