//! Turns the bytes of a block into UTF-8 text in which every line ends with one line feed.

use std::string::FromUtf8Error;

use encoding_rs::WINDOWS_1252;
use memchr::memchr;

/// A kind of file that is not plain text in an encoding that extends ASCII.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Foreign {
    Gzip,
    Zip,
    Utf16,
    Binary,
}

/// Checks the first block of a file, and removes its byte-order mark.
pub(super) fn open(first: &mut Vec<u8>) -> Result<(), Foreign> {
    let head: &[u8] = &first[..first.len().min(1024)];
    let zeros: usize = head.iter().filter(|&&byte: &&u8| byte == 0).count();
    match head {
        [0x1F, 0x8B, ..] => return Err(Foreign::Gzip),
        [b'P', b'K', 3, 4, ..] => return Err(Foreign::Zip),
        [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] => return Err(Foreign::Utf16),
        // A symbol may hold a stray zero byte, but no text is full of them.
        _ if zeros > 1 && zeros * 16 > head.len() => return Err(Foreign::Binary),
        [0xEF, 0xBB, 0xBF, ..] => drop(first.drain(..3)),
        _ => {}
    }
    Ok(())
}

/// The text of a block, in the block's own memory unless some line is not UTF-8.
pub(super) fn text(mut block: Vec<u8>) -> String {
    unify_line_ends(&mut block);
    String::from_utf8(block).unwrap_or_else(|error: FromUtf8Error| by_line(error.as_bytes()))
}

fn unify_line_ends(block: &mut Vec<u8>) {
    if let Some(first) = memchr(b'\r', block) {
        let mut kept: usize = first;
        let mut after_return: bool = false;
        for at in first..block.len() {
            let byte: u8 = block[at];
            block[kept] = if byte == b'\r' { b'\n' } else { byte };
            kept += usize::from(!(after_return && byte == b'\n'));
            after_return = byte == b'\r';
        }
        block.truncate(kept);
    }
    if block.last().is_some_and(|&last: &u8| last != b'\n') {
        block.push(b'\n');
    }
}

/// Each line chooses its encoding, so the text does not depend on where blocks are cut.
fn by_line(block: &[u8]) -> String {
    let mut text: String = String::with_capacity(block.len());
    let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    for line in block.split_inclusive(|&byte: &u8| byte == b'\n') {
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
    let (mut characters, mut strays): (usize, usize) = (0, 0);
    for chunk in line.utf8_chunks() {
        characters += chunk.valid().chars().filter(|c: &char| !c.is_ascii()).count();
        strays += chunk.invalid().len();
    }
    characters > strays
}
