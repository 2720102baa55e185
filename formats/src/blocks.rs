//! Cuts a stream into blocks of whole lines.

use std::io::{self, Read};

use fixplan_values::budget;
use memchr::{memchr_iter, memrchr2};

/// Small enough that a block and what is parsed from it stay in a core's cache.
pub(super) const BLOCK: usize = 64 << 10;

/// The longest line of a program or a fact file, in bytes.
const LONGEST_LINE: usize = 64 << 20;

/// What is read at a time of a stream that is needed whole.
const PIECE: usize = 1 << 20;

/// A stream, read a block at a time.
pub(super) struct Blocks<R> {
    input: R,
    /// The start of a line, read already, that belongs to the next block.
    carried: Vec<u8>,
    finished: bool,
    /// Whether a line end between quotes is part of a row.
    quotes: bool,
}

impl<R: Read> Blocks<R> {
    pub(super) fn new(input: R, quotes: bool) -> Self {
        Self { input, carried: Vec::new(), finished: false, quotes }
    }

    /// Whether the last block has been handed out.
    pub(super) fn finished(&self) -> bool {
        self.finished
    }

    /// Replaces `block` with the next lines. Only the last block can lack a line end or be empty.
    pub(super) fn next(&mut self, block: &mut Vec<u8>) -> io::Result<()> {
        block.clear();
        block.append(&mut self.carried);
        let result = self.fill(block);
        self.finished |= result.is_err();
        result
    }

    fn fill(&mut self, block: &mut Vec<u8>) -> io::Result<()> {
        while block.len() < LONGEST_LINE {
            let start = block.len();
            if budget::is_stopped() {
                return Err(stopped());
            }
            block.resize(start + BLOCK, 0);
            let count = read_fully(&mut self.input, &mut block[start..])?;
            block.truncate(start + count);
            if count < BLOCK {
                self.finished = true;
                return Ok(());
            }
            // A carriage return at the very end may be the first half of a CRLF.
            let fresh = block[start..].strip_suffix(b"\r").unwrap_or(&block[start..]);
            let Some(last) = memrchr2(b'\n', b'\r', fresh) else { continue };
            // A quote may be an ordinary character, so the search for its partner ends somewhere.
            let minds_quotes = self.quotes && block.len() < PIECE;
            let lines = &block[..=start + last];
            if let Some(end) = if minds_quotes { end_of_rows(lines) } else { Some(lines.len()) } {
                self.carried.extend_from_slice(&block[end..]);
                block.truncate(end);
                return Ok(());
            }
        }
        Err(too_long("a line of ", LONGEST_LINE))
    }
}

/// The end of the last of some lines that has an even number of quotes before it.
fn end_of_rows(mut lines: &[u8]) -> Option<usize> {
    let count = |bytes: &[u8]| memchr_iter(b'"', bytes).count();
    let mut quotes = count(lines);
    while quotes % 2 == 1 {
        let (before, last) = lines.split_at(1 + memrchr2(b'\n', b'\r', &lines[..lines.len() - 1])?);
        (lines, quotes) = (before, quotes - count(last));
    }
    Some(lines.len())
}

/// Appends all of a stream, as long as the run goes on and the bytes fit its budget twice over.
pub(super) fn read_whole(input: &mut impl Read, bytes: &mut Vec<u8>) -> io::Result<()> {
    while input.by_ref().take(PIECE as u64).read_to_end(bytes)? == PIECE {
        if !budget::admits(2 * bytes.len()) || budget::is_stopped() {
            return Err(stopped());
        }
    }
    Ok(())
}

/// All of a stream whose lines keep to the limit, unless it has more than `most` bytes.
pub fn read_lines(mut input: impl Read, most: usize) -> io::Result<Vec<u8>> {
    let (mut bytes, mut line) = (Vec::with_capacity(4 << 10), 0);
    while input.by_ref().take(PIECE as u64).read_to_end(&mut bytes)? == PIECE {
        let last = memrchr2(b'\n', b'\r', &bytes[bytes.len() - PIECE..]);
        line = last.map_or(line + PIECE, |last| PIECE - 1 - last);
        if line >= LONGEST_LINE {
            return Err(too_long("a line of ", LONGEST_LINE));
        } else if bytes.len() > most {
            return Err(too_long("", most));
        }
    }
    Ok(bytes)
}

fn too_long(what: &str, most: usize) -> io::Error {
    let message = format!("it has {what}more than {} MiB", most >> 20);
    io::Error::new(io::ErrorKind::InvalidData, message)
}

/// Whoever stopped the run has the reason.
fn stopped() -> io::Error {
    io::Error::other("the run was stopped")
}

/// Reads until `buffer` is full or the stream ends, and says how much it read.
fn read_fully(input: &mut impl Read, buffer: &mut [u8]) -> io::Result<usize> {
    let mut filled = 0;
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
