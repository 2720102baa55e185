//! Places and files, as the protocol names them.

use std::ops::Range;
use std::path::{Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};

/// An editor hides that of a file, and the library does not count it.
pub const BYTE_ORDER_MARK: char = '\u{feff}';
const RESERVED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');

/// A text with its lines. The protocol counts them from 0, and their columns in UTF-16 units.
pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        let later = text.match_indices('\n').map(|(byte, _)| byte + 1);
        Self { text, starts: std::iter::once(0).chain(later).collect() }
    }

    pub fn line(&self, byte: usize) -> usize {
        self.starts.partition_point(|&start| start <= byte).saturating_sub(1)
    }

    /// The line and the column of a byte.
    pub fn place(&self, byte: usize) -> (usize, usize) {
        let line = self.line(byte);
        (line, self.text.get(self.starts[line]..byte).map_or(0, |it| it.encode_utf16().count()))
    }

    pub fn position(&self, byte: usize) -> Value {
        let (line, character) = self.place(byte);
        json!({ "line": line, "character": character })
    }

    pub fn range(&self, bytes: &Range<usize>) -> Value {
        json!({ "start": self.position(bytes.start), "end": self.position(bytes.end) })
    }

    /// The byte at a position. One past the end of its line or of the text is at that end.
    pub fn byte(&self, position: &Value) -> usize {
        let number = |key: &str| position[key].as_u64().unwrap_or(0) as usize;
        self.advance(number("line"), number("character"), char::len_utf16)
    }

    /// The byte at one of the library's places, which count lines and characters from 1.
    pub fn byte_at(&self, line: usize, column: usize) -> usize {
        let mark = usize::from(line == 1 && self.text.starts_with(BYTE_ORDER_MARK));
        self.advance(line - 1, column - 1 + mark, |_| 1)
    }

    fn advance(&self, line: usize, mut columns: usize, width: fn(char) -> usize) -> usize {
        let Some(&start) = self.starts.get(line) else { return self.text.len() };
        let passed = self.text[start..].chars().take_while(|&letter| {
            let fits = letter != '\n' && width(letter) <= columns;
            columns = columns.saturating_sub(width(letter));
            fits
        });
        start + passed.map(char::len_utf8).sum::<usize>()
    }
}

/// A text that is no file gets a name that no file has.
pub fn path_of(uri: &str) -> PathBuf {
    let Some(rest) = uri.strip_prefix("file://") else { return uri.into() };
    let path = percent_decode_str(rest.trim_start_matches("localhost")).decode_utf8_lossy();
    Path::new(if cfg!(windows) { path.trim_start_matches('/') } else { &path }).to_owned()
}

pub fn uri_of(path: &Path) -> String {
    if path.is_relative() {
        return path.to_string_lossy().into_owned();
    }
    let path = path.to_string_lossy();
    let path = if cfg!(windows) {
        path.trim_start_matches(r"\\?\").replace('\\', "/")
    } else {
        path.into()
    };
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), RESERVED))
}

/// The one name of a file that has several, also before it is first saved.
pub fn real(path: &Path) -> PathBuf {
    let unsaved = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(unsaved).unwrap_or_else(|| path.to_owned())
}
