//! Words for what is wrong with a fact file: the likely cause, and what to do about it.

use std::io;
use std::ops::Range;
use std::path::Path;

use super::decode::Foreign;
use super::error::shortened;
use super::number::{self, Unreadable};
use super::parse::{BadRow, fields};
use super::{FactError, Format};
use crate::value::Kind;

pub(super) fn unreadable(path: &Path, error: io::Error) -> FactError {
    let help: &str = match error.kind() {
        io::ErrorKind::NotFound => "check the file's name and the fact folder",
        io::ErrorKind::PermissionDenied => "check the permissions of the file and its folder",
        _ => "a fact file is a text file with one row on each line",
    };
    FactError::new(path, format!("cannot read {}: {error}", path.display()), help)
}

pub(super) fn bad_delimiter(path: &Path, delimiter: &str) -> FactError {
    let message: String = format!("cannot read {} with delimiter {delimiter:?}", path.display());
    FactError::new(path, message, "give a delimiter that is not empty and holds no line end")
}

pub(super) fn foreign(path: &Path, kind: Foreign) -> FactError {
    let (cause, help): (&str, &str) = match kind {
        Foreign::Gzip => ("it is compressed with gzip", "unpack it first, with `gunzip`"),
        Foreign::Zip => {
            ("it is a zip archive or a workbook", "save its rows as tab-separated text")
        }
        Foreign::Utf16 => ("it is encoded as UTF-16", "save it as UTF-8"),
        Foreign::Binary => ("it is full of zero bytes, like UTF-16", "save it as UTF-8 text"),
    };
    FactError::new(path, format!("cannot read {}: {cause}", path.display()), help)
}

/// Fails if the first line of `text` spells the column names, which must not pass for a fact.
pub(super) fn refuse_header(path: &Path, format: &Format, text: &str) -> Result<(), FactError> {
    let line: &str = text.split('\n').next().unwrap_or_default();
    let mut fields = fields(line, &format.delimiter);
    let spelled = |(name, _): &(String, Kind)| {
        let field: Option<&str> = fields.next().map(|place: Range<usize>| &line[place]);
        let word: &str = field.unwrap_or_default().trim_matches([' ', '"']);
        !word.is_empty() && word.eq_ignore_ascii_case(name)
    };
    if format.columns.is_empty() || !format.columns.iter().all(spelled) {
        return Ok(());
    }
    let help: &str = "remove this line; if it is a fact, rename a column in the declaration";
    let error: FactError = FactError::new(path, "the first row is a header".to_owned(), help);
    Err(error.at(1, line, 0..line.len(), "these are the declared column names".to_owned()))
}

/// The error for a bad row of a block that has `earlier` rows of the file before it.
pub(super) fn bad_row(path: &Path, format: &Format, earlier: usize, bad: &BadRow) -> FactError {
    let (name, kind): &(String, Kind) = &format.columns[bad.column];
    let column: String = format!("column {} (`{name}: {}`)", bad.column + 1, type_name(*kind));
    let line: usize = earlier + bad.row + 1;
    let (message, marked, label, help): (String, Range<usize>, String, String) = match &bad.field {
        None => (
            format!("this row has {} of its {} columns", bad.column, format.columns.len()),
            bad.line.len()..bad.line.len(),
            format!("{column} is missing"),
            format!("add the missing value, after {}", delimiter_name(&format.delimiter)),
        ),
        Some((place, why)) => {
            let field: &str = &bad.line[place.clone()];
            let help: String = field_help(field, *kind, *why, line).to_owned();
            (field_message(field, *kind, *why), place.clone(), format!("in {column}"), help)
        }
    };
    let help: String = row_help(&bad.line, format).unwrap_or(help);
    FactError::new(path, message, help).at(line, &bad.line, marked, label)
}

fn field_message(field: &str, kind: Kind, why: Unreadable) -> String {
    let article: &str = if kind == Kind::Unsigned { "an" } else { "a" };
    let expected: String = format!("{article} `{}`", type_name(kind));
    match why {
        _ if field.is_empty() => format!("expected {expected}, found nothing"),
        Unreadable::Malformed => format!("expected {expected}, found `{}`", shortened(field)),
        Unreadable::OutOfRange => format!("`{}` is out of range for {expected}", shortened(field)),
    }
}

/// Advice for a line that is not a row of this format at all.
fn row_help(line: &str, format: &Format) -> Option<String> {
    if line.replace(&format.delimiter, "").trim().is_empty() {
        return Some("this row is blank: remove it".to_owned());
    }
    if line.starts_with(['#', '%']) || line.starts_with("//") {
        return Some("this line looks like a comment: remove it".to_owned());
    }
    let arity: usize = format.columns.len();
    if arity < 2 || line.contains(&format.delimiter) {
        return None;
    }
    let splits = |other: &&str| line.trim().split(other).count() >= arity;
    let other: &str = ["\t", ";", ",", "|", " "].into_iter().find(splits)?;
    Some(format!(
        "this row seems to have {} between columns, not {}: if the whole file does, \
         add `delimiter={other:?}` to its `.input`",
        delimiter_name(other),
        delimiter_name(&format.delimiter),
    ))
}

fn field_help(field: &str, kind: Kind, why: Unreadable, line: usize) -> &'static str {
    let numeric = |text: &str| number::float(text).is_ok();
    match (why, kind) {
        (Unreadable::OutOfRange, Kind::Float) => "a `float` is at most about 1.8e308 in size",
        (Unreadable::OutOfRange, Kind::Unsigned) => {
            "an `unsigned` is from 0 to 2^64 - 1; declare the column `number` or `symbol`"
        }
        (Unreadable::OutOfRange, _) => {
            "a `number` is from -2^63 to 2^63 - 1; declare the column `unsigned` or `symbol`"
        }
        _ if field.trim().is_empty() => "fill in the value, or remove the row",
        _ if field != field.trim() && numeric(field.trim()) => {
            "remove the padding around the value"
        }
        _ if field.contains(['"', '\'']) && numeric(field.trim_matches(['"', '\''])) => {
            "remove the quotes around the value"
        }
        _ if field.contains(',') && numeric(&field.replace(',', "")) => {
            "write numbers without commas: a point for decimals, and nothing between thousands"
        }
        _ if numeric(field) => "write a whole number in digits, or declare the column `float`",
        _ if line == 1 => {
            "if this line is a title or a header, remove it; \
             otherwise correct the value or declare the column `symbol`"
        }
        _ => "correct the value, or declare the column `symbol`",
    }
}

fn type_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Number => "number",
        Kind::Unsigned => "unsigned",
        Kind::Float => "float",
        Kind::Symbol => "symbol",
    }
}

fn delimiter_name(delimiter: &str) -> String {
    match delimiter {
        "\t" => "a tab".to_owned(),
        " " => "a space".to_owned(),
        "," => "a comma".to_owned(),
        ";" => "a semicolon".to_owned(),
        other => format!("{other:?}"),
    }
}
