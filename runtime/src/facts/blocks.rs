//! Cuts a stream into blocks of whole lines.

use std::io::{self, Read};

use memchr::memrchr2;

/// Small enough that a block and what is parsed from it stay in a core's cache.
pub(super) const BLOCK: usize = 64 << 10;

/// Places in a block are 32 bits, and decoding may triple its size.
const LONGEST_LINE: usize = 1 << 30;

/// A stream, read a block at a time.
pub(super) struct Blocks<R> {
    input: R,
    /// The start of a line, read already, that belongs to the next block.
    carried: Vec<u8>,
    finished: bool,
}

impl<R: Read> Blocks<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, carried: Vec::new(), finished: false }
    }

    /// Whether the last block has been handed out.
    pub(super) fn finished(&self) -> bool {
        self.finished
    }

    /// Replaces `block` with the next lines. Only the last block can lack a line end or be empty.
    pub(super) fn next(&mut self, block: &mut Vec<u8>) -> io::Result<()> {
        block.clear();
        block.append(&mut self.carried);
        let result: io::Result<()> = self.fill(block);
        self.finished |= result.is_err();
        result
    }

    fn fill(&mut self, block: &mut Vec<u8>) -> io::Result<()> {
        while block.len() < LONGEST_LINE {
            let start: usize = block.len();
            block.resize(start + BLOCK, 0);
            let count: usize = read_fully(&mut self.input, &mut block[start..])?;
            block.truncate(start + count);
            if count < BLOCK {
                self.finished = true;
                return Ok(());
            }
            // A carriage return at the very end may be the first half of a CRLF.
            let fresh: &[u8] = block[start..].strip_suffix(b"\r").unwrap_or(&block[start..]);
            if let Some(last) = memrchr2(b'\n', b'\r', fresh) {
                self.carried.extend_from_slice(&block[start + last + 1..]);
                block.truncate(start + last + 1);
                return Ok(());
            }
        }
        Err(io::Error::new(io::ErrorKind::InvalidData, "it has a line of more than 1 GiB"))
    }
}

/// Reads until `buffer` is full or the stream ends, and says how much it read.
fn read_fully(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled: usize = 0;
    while filled < buffer.len() {
        match input.read(&mut buffer[filled..]) {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}
