//! Tells a file's encoding, and turns its bytes into UTF-8 text.

use std::io;

use encoding_rs::WINDOWS_1252;
use memchr::{memchr, memchr2};

/// A byte-order mark. Files that were joined end to end have them at the start of later lines.
pub(super) const MARK: &str = "\u{feff}";

/// What the first bytes of a file say of it.
pub(super) enum Start {
    /// Its encoding extends ASCII, and so many bytes are a byte-order mark.
    Narrow {
        mark: usize,
    },
    Wide(Wide),
    Foreign(Foreign),
}

/// UTF-16 or UTF-32.
pub(super) struct Wide {
    unit: usize,
    is_big_endian: bool,
}

/// A kind of file that is not text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Foreign {
    Packed,
    Workbook,
    Sqlite,
    Parquet,
    Binary,
}

pub(super) struct Decoded {
    pub(super) text: String,
    /// Whether some bytes were taken for Windows-1252.
    pub(super) is_legacy: bool,
}

pub(super) fn start(head: &[u8]) -> Start {
    let wide = |unit: usize, is_big_endian: bool| Start::Wide(Wide { unit, is_big_endian });
    match head {
        [0xEF, 0xBB, 0xBF, ..] => Start::Narrow { mark: MARK.len() },
        [0xFF, 0xFE, 0, 0, ..] => wide(4, false),
        [0, 0, 0xFE, 0xFF, ..] => wide(4, true),
        [0xFF, 0xFE, ..] => wide(2, false),
        [0xFE, 0xFF, ..] => wide(2, true),
        [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => Start::Foreign(Foreign::Workbook),
        [0x1F, 0x8B, ..]
        | [0x28, 0xB5, 0x2F, 0xFD, ..]
        | [0xFD, b'7', b'z', b'X', b'Z', 0, ..]
        | [b'B', b'Z', b'h', _, b'1', b'A', b'Y', b'&', ..] => Start::Foreign(Foreign::Packed),
        [b'P', b'A', b'R', b'1', 0x15, ..] => Start::Foreign(Foreign::Parquet),
        _ if head.starts_with(b"SQLite format 3\0") => Start::Foreign(Foreign::Sqlite),
        _ if memchr(0, head).is_none() => Start::Narrow { mark: 0 },
        _ if is_utf16(head, u16::from_le_bytes) => wide(2, false),
        _ if is_utf16(head, u16::from_be_bytes) => wide(2, true),
        // A symbol may hold zero bytes or colour codes, but no text is full of the other controls.
        _ if count(head, |&byte| matches!(byte, 1..=8 | 14..=26)) * 32 > head.len() => {
            Start::Foreign(Foreign::Binary)
        }
        _ => Start::Narrow { mark: 0 },
    }
}

fn count<T>(items: &[T], test: impl Fn(&T) -> bool) -> usize {
    items.iter().filter(|item| test(item)).count()
}

/// Without a mark, UTF-16 shows in its line ends: nearly all are whole units.
fn is_utf16(head: &[u8], unit: fn([u8; 2]) -> u16) -> bool {
    let (units, rest) = head.as_chunks();
    let is_end = |&byte: &u8| matches!(byte, b'\n' | b'\r' | b'\t');
    let ends = count(units, |&pair| matches!(unit(pair), 9 | 10 | 13));
    let ascii = count(units, |&pair| matches!(unit(pair), 1..128));
    let swapped = count(units, |&pair| unit(pair) & 0xFF == 0);
    rest.is_empty() && ends * 4 >= count(head, is_end) * 3 && ascii > 1 + 4 * swapped
}

impl Wide {
    /// The text, without its mark.
    pub(super) fn decode(&self, bytes: &[u8]) -> io::Result<String> {
        let units = bytes.chunks_exact(self.unit).map(|unit| {
            let shift = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
            if self.is_big_endian {
                unit.iter().fold(0, shift)
            } else {
                unit.iter().rfold(0, shift)
            }
        });
        let text: Option<String> = match self.unit {
            2 => char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).collect(),
            _ => units.map(char::from_u32).collect(),
        };
        let Some(mut text) = text.filter(|_| bytes.len().is_multiple_of(self.unit)) else {
            let cause = format!("it starts as UTF-{}, but is not", 8 * self.unit);
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        };
        if text.starts_with(MARK) {
            text.remove(0);
        }
        Ok(text)
    }
}

/// The text of a whole file in any of the encodings that facts may have.
pub fn whole_text(bytes: Vec<u8>) -> io::Result<String> {
    match start(&bytes) {
        Start::Narrow { .. } => Ok(text(bytes).text),
        Start::Wide(wide) => wide.decode(&bytes),
        Start::Foreign(_) => Err(io::Error::new(io::ErrorKind::InvalidData, "it is not text")),
    }
}

/// The text of some bytes, in their own memory unless some line is not UTF-8.
pub(super) fn text(bytes: Vec<u8>) -> Decoded {
    match String::from_utf8(bytes) {
        Ok(text) => Decoded { text, is_legacy: false },
        Err(error) => Decoded { text: by_line(error.as_bytes()), is_legacy: true },
    }
}

/// As [`text`], with one line feed at the end of every line.
pub(super) fn lines(mut block: Vec<u8>) -> Decoded {
    if block.last().is_some_and(|&last| last != b'\n') {
        block.push(b'\n');
    }
    if memchr2(b'\r', MARK.as_bytes()[0], &block).is_none() {
        return text(block);
    }
    unify_line_ends(&mut block);
    let mut decoded = text(block);
    if decoded.text.contains(MARK) {
        let lines = decoded.text.split_inclusive('\n');
        decoded.text = lines.map(|line| line.trim_start_matches(MARK)).collect();
    }
    decoded
}

fn unify_line_ends(block: &mut Vec<u8>) {
    if let Some(first) = memchr(b'\r', block) {
        let mut kept = first;
        let mut after_return = false;
        for at in first..block.len() {
            let byte = block[at];
            block[kept] = if byte == b'\r' { b'\n' } else { byte };
            kept += usize::from(!(after_return && byte == b'\n'));
            after_return = byte == b'\r';
        }
        block.truncate(kept);
    }
}

/// Each line chooses its encoding, so the text does not depend on where blocks are cut.
fn by_line(block: &[u8]) -> String {
    let mut text = String::with_capacity(block.len());
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    for line in block.split_inclusive(|&byte| byte == b'\n' || byte == b'\r') {
        if mostly_utf8(line) {
            for chunk in line.utf8_chunks() {
                text.push_str(chunk.valid());
                text.push_str(&legacy(chunk.invalid()));
            }
        } else {
            text.push_str(&legacy(line));
        }
    }
    text
}

/// Tells UTF-8 with a stray byte from Windows-1252 in which some bytes are UTF-8 by chance.
fn mostly_utf8(line: &[u8]) -> bool {
    let (mut characters, mut strays) = (0, 0);
    for chunk in line.utf8_chunks() {
        characters += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        strays += chunk.invalid().len();
    }
    characters > strays
}
