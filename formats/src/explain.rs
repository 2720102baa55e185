//! Words for what is wrong with a fact file: the likely cause, and what to do about it.

use std::io;
use std::ops::Range;
use std::path::Path;

use fixplan_values::number::{self, Unreadable};
use fixplan_values::{Type, time};

use super::decode::Foreign;
use super::error::shortened;
use super::field::{self, Misfit, Unfit};
use super::{FactError, Format, header};

/// What people write between thousands.
const GROUPING: [char; 5] = [',', ' ', '\u{a0}', '\u{202f}', '\''];

/// The ways to read a value that is missing.
pub(super) const NULL_HELP: &str = "to leave such rows out, add `nulls=\"skip\"` to the `.input`; to \
    read 0 or the empty symbol, `nulls=\"default\"`; to read `nil`, give the column a type such as \
    `.type Size = [value: number]`";

/// Why a row of text cannot be read. The places are bytes of the file's text.
#[derive(Clone, Debug)]
pub(super) enum Fault {
    /// The row has only `found` of the `needed` fields, and so lacks this declared column.
    Short { row: Range<usize>, found: usize, needed: usize, column: usize },
    /// The row is not as wide as the first.
    Ragged { row: Range<usize>, found: usize, expected: usize },
    /// This header has one field fewer than the rows.
    Narrow { header: Range<usize> },
    /// A delimiter that is only a guess leaves these fields over.
    Extra { place: Range<usize> },
    /// A field is no value of its column.
    Value { place: Range<usize>, column: usize, why: Unfit },
    /// Any other, in these words.
    Other { place: Range<usize>, message: &'static str, label: &'static str, help: &'static str },
}

pub(super) fn unreadable(path: &Path, error: io::Error) -> FactError {
    let help = match error.kind() {
        io::ErrorKind::NotFound => "check the file's name and the fact folder",
        io::ErrorKind::PermissionDenied => "check the permissions of the file and its folder",
        io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => {
            "the file is damaged or cut short: fetch it or save it again"
        }
        io::ErrorKind::Unsupported => "turn that feature of the `fixplan` crate on in Cargo.toml",
        _ => "a fact file is a text file with one row on each line",
    };
    FactError::new(path, format!("cannot read {}: {error}", path.display()), help)
}

pub(super) fn legacy(path: &Path) -> String {
    format!("note: {} is not UTF-8, so it was read as Windows-1252", path.display())
}

pub(super) fn bad_delimiter(path: &Path, delimiter: &str) -> FactError {
    let message = format!("cannot read {} with delimiter {delimiter:?}", path.display());
    FactError::new(path, message, "give a delimiter that is not empty and holds no line end")
}

pub(super) fn foreign(path: &Path, kind: Foreign) -> FactError {
    let (cause, help) = match kind {
        Foreign::Packed => ("it is compressed in a way that is not read", "unpack it, or use gzip"),
        Foreign::Workbook => {
            ("it is a zip archive or a workbook", "save its rows as CSV or tab-separated text")
        }
        Foreign::Sqlite => ("it is a SQLite database", "add `IO=sqlite` to its `.input`"),
        Foreign::Parquet => ("it is a Parquet file", "add `IO=parquet` to its `.input`"),
        Foreign::Binary => ("it is not text", "save it as UTF-8 text"),
    };
    FactError::new(path, format!("cannot read {}: {cause}", path.display()), help)
}

/// Names a declared column, which is at `place` in the file's rows.
pub(super) fn column(format: &Format, column: usize, place: usize) -> String {
    let (name, kind) = &format.columns[column];
    format!("column {} (`{name}: {}`)", place + 1, type_name(*kind))
}

/// A text file under one reading, about which errors are made.
pub(super) struct Context<'a> {
    pub(super) path: &'a Path,
    pub(super) text: &'a str,
    pub(super) format: &'a Format,
    pub(super) delimiter: &'a str,
    /// Where each declared column is in the rows.
    pub(super) places: &'a [usize],
}

impl Context<'_> {
    pub(super) fn error(&self, fault: Fault) -> FactError {
        let named = |index: usize| column(self.format, index, self.places[index]);
        let (message, marked, label, help) = match fault {
            Fault::Short { row, found, needed, column } => (
                format!("this row has {found} of its {needed} columns"),
                row.end..row.end,
                format!("{} is missing", named(column)),
                self.row_help(row.start).unwrap_or_else(|| {
                    format!("add the missing value, after {}", delimiter_name(self.delimiter))
                }),
            ),
            Fault::Ragged { row, found, expected } => (
                format!("this row has {found} columns, and the first has {expected}"),
                row,
                format!("read with {} between columns", delimiter_name(self.delimiter)),
                "put quotes around a value that holds the delimiter, or add the missing one"
                    .to_owned(),
            ),
            Fault::Narrow { header } => (
                "this header has one column fewer than the rows below it".to_owned(),
                header,
                format!("read with {} between columns", delimiter_name(self.delimiter)),
                header::narrow_help(self.places),
            ),
            Fault::Extra { place } => (
                format!(
                    "with {} between columns, this row has more than are declared",
                    delimiter_name(self.delimiter)
                ),
                place,
                "this would be lost".to_owned(),
                format!(
                    "put quotes around a value that holds the delimiter; to skip columns, add {} \
                     to the `.input`",
                    header::option(self.places)
                ),
            ),
            Fault::Value { place, column, why } => {
                let (field, kind) = (
                    self.text[place.clone()].trim().trim_matches('"'),
                    self.format.targets().nth(column).map_or(Type::Symbol, field::Target::plain),
                );
                let is_first = !self.text[..place.start].contains(['\n', '\r']);
                let (message, help) = unfit(field, kind, &why, is_first);
                let help = self.row_help(place.start).unwrap_or(help.to_owned());
                // Where quotes have not moved it, the very place in a record is known.
                let start = match why {
                    Unfit::Record(why) if field.len() == place.len() => place.start + why.at,
                    _ => place.start,
                };
                (message, start..place.end, format!("in {}", named(column)), help)
            }
            Fault::Other { place, message, label, help } => {
                (message.to_owned(), place, label.to_owned(), help.to_owned())
            }
        };
        FactError::new(self.path, message, help).at(self.text, marked, label)
    }

    /// Advice for the line around byte `at`, if it is not a row of this format at all.
    fn row_help(&self, at: usize) -> Option<String> {
        let start = self.text[..at].rfind(['\n', '\r']).map_or(0, |end| end + 1);
        let line = self.text[start..].split(['\n', '\r']).next()?;
        let arity = self.format.columns.len();
        let fields = line.split(['\t', ',', ';']);
        if start == 0 && header::names_some(self.format, fields.clone()) {
            let mut found = header::find(self.format, fields).into_iter().zip(&self.format.columns);
            if let Some((_, (name, _))) = found.find(|(place, _)| place.is_none()) {
                return Some(format!(
                    "this header lacks `{name}`: add that column, or remove it from the declaration"
                ));
            }
        }
        if arity < 2 || line.contains(self.delimiter) {
            return None;
        }
        let splits = |other: &&str| line.trim().split(other).count() >= arity;
        let Some(other) = ["\t", ";", ",", "|", " "].into_iter().find(splits) else {
            let help = "add the missing values; if this line is a title, remove it or add \
                `headers=true` to the `.input`";
            return (start == 0).then(|| help.to_owned());
        };
        Some(format!(
            "this row seems to have {} between columns, not {}: if the whole file does, \
             add `delimiter={other:?}` to its `.input`",
            delimiter_name(other),
            delimiter_name(self.delimiter),
        ))
    }
}

/// What is wrong with a field, and what to do. `is_first` says that it is on the first line.
pub(super) fn unfit(field: &str, kind: Type, why: &Unfit, is_first: bool) -> Misfit {
    match why {
        Unfit::Number(why) => {
            (field_message(field, kind, *why), field_help(field, kind, *why, is_first))
        }
        Unfit::Record(why) => (
            format!("expected {} in `{}`", why.expected, shortened(field)),
            "write a record as `[1, \"a\"]` or `nil`, and a branch as `$Name(1, \"a\")`",
        ),
    }
}

fn field_message(field: &str, kind: Type, why: Unreadable) -> String {
    let article = if kind == Type::Unsigned { "an" } else { "a" };
    let expected = format!("{article} `{}`", type_name(kind));
    match why {
        _ if field.is_empty() => format!("expected {expected}, found nothing"),
        Unreadable::Malformed => format!("expected {expected}, found `{}`", shortened(field)),
        Unreadable::OutOfRange => format!("`{}` is out of range for {expected}", shortened(field)),
    }
}

fn field_help(field: &str, kind: Type, why: Unreadable, is_first: bool) -> &'static str {
    let numeric = |text: &str| number::float(text).is_ok();
    match (why, kind) {
        (Unreadable::OutOfRange, Type::Float) => "a `float` is at most about 1.8e308 in size",
        (Unreadable::OutOfRange, Type::Unsigned) => {
            "an `unsigned` is from 0 to 2^64 - 1; declare the column `number` or `symbol`"
        }
        (Unreadable::OutOfRange, _) => {
            "a `number` is from -2^63 to 2^63 - 1; declare the column `unsigned` or `symbol`"
        }
        _ if field.trim().is_empty() || !is_first && field::is_absent(field) => NULL_HELP,
        _ if time::parse(field).is_some() => {
            "to read dates and times as microseconds, add `time=\"us\"` to the `.input`; or declare \
             the column `symbol`"
        }
        _ if field.contains(['"', '\'']) && numeric(field.trim_matches(['"', '\''])) => {
            "remove the quotes around the value"
        }
        _ if field.contains(GROUPING) && numeric(&field.replace(GROUPING, "")) => {
            "write numbers without commas: a point for decimals, and nothing between thousands"
        }
        _ if numeric(field) => "write a whole number in digits, or declare the column `float`",
        _ if field.contains(char::is_numeric)
            && !field.starts_with(|c: char| c == '#' || c.is_alphabetic()) =>
        {
            "write a number in the digits 0 to 9 and with no unit, after `-` if it is negative; \
             or declare the column `symbol`"
        }
        _ if is_first => {
            "if this line is a title or a header, add `headers=true` to the `.input`; \
             otherwise correct the value or declare the column `symbol`"
        }
        _ => "correct the value, or declare the column `symbol`",
    }
}

fn type_name(kind: Type) -> &'static str {
    match kind {
        Type::Number => "number",
        Type::Unsigned => "unsigned",
        Type::Float => "float",
        Type::Symbol => "symbol",
        Type::Record => "record",
    }
}

pub(super) fn delimiter_name(delimiter: &str) -> String {
    match delimiter {
        "\t" => "a tab".to_owned(),
        " " => "a space".to_owned(),
        "," => "a comma".to_owned(),
        ";" => "a semicolon".to_owned(),
        other => format!("{other:?}"),
    }
}

/// The error for a value in `whole`, a file or a table that has no lines.
#[cfg(any(feature = "sqlite", feature = "parquet"))]
pub(super) fn misfit(
    path: &Path,
    whole: &str,
    row: usize,
    column: &str,
    (message, help): Misfit,
) -> FactError {
    FactError::new(path, format!("{message}\n --> {whole}, row {row}, {column}"), help)
}

#[cfg(any(feature = "sqlite", feature = "parquet"))]
pub(super) fn too_narrow(path: &Path, whole: &str, found: usize, needed: usize) -> FactError {
    let message = format!("{whole} has {found} of the {needed} columns that are read");
    FactError::new(path, message, "declare fewer columns, or correct `columns=` in the `.input`")
}
