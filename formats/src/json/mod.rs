//! Rows as JSON: an array of arrays or of objects, one of these to a line, or an object of columns.

mod outline;
mod parts;
mod records;
mod write;

use std::borrow::Cow;
use std::path::Path;

use fixplan_values::Symbols;
use serde_json::value::RawValue;

pub(super) use self::outline::outline;
use self::parts::Parts;
pub use self::write::write_json;
use super::field::{self, Cell, Entry, Misfit, Target};
use super::plain::{Apart, BYTES_PER_THREAD, Lines, Plain};
use super::rows::Rows;
use super::{FactError, Format, Source, explain};

#[derive(Clone, Copy)]
struct Reader<'a> {
    path: &'a Path,
    text: &'a str,
}

/// A declared column, and where a row has it.
struct Column<'a> {
    number: usize,
    place: usize,
    key: &'a str,
    target: Target<'a>,
    format: &'a Format,
}

fn columns(format: &Format) -> Vec<Column<'_>> {
    let all = format.targets().zip(format.places()).enumerate();
    all.map(|(number, (target, place))| {
        let key = format.keys.as_ref().map_or(&format.columns[number].0, |keys| &keys[number]);
        Column { number, place, key, target, format }
    })
    .collect()
}

pub(super) fn read(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Rows, FactError> {
    let known = symbols.len();
    if let Some(rows) = in_blocks(source, format, symbols, notes) {
        return Ok(rows);
    }
    symbols.truncate(known);
    let text = source.text(notes)?;
    if text.trim().is_empty() {
        notes.push(format!(
            "warning: {} is empty, where `[]` would mean no rows",
            source.path().display()
        ));
    }
    let reader = Reader { path: source.path(), text: &text };
    let values = reader.values()?;
    let as_rows = reader.read(&rows_among(&values, format), format, symbols);
    match (as_rows, &values[..]) {
        (Err(_), [only]) if let Some(columns) = Parts::of(only).and_then(Parts::into_columns) => {
            reader.read_columns(only, &columns, format, symbols)
        }
        (outcome, _) => outcome,
    }
}

/// The rows of a large file that has one on each line. Nothing if it has not, or if one is bad.
fn in_blocks(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Option<Rows> {
    let path = source.path();
    let head = (source.size() > BYTES_PER_THREAD).then(|| source.head(1 << 16).ok())??;
    Reader { path, text: &head }.values().ok().filter(|values| values.len() > 1)?;
    let read = |text: &str, own: &mut Symbols| {
        let reader = Reader { path, text };
        reader.read(&reader.values().ok()?, format, own).ok()
    };
    let plain = Plain::start(source.stream().ok()?, Lines::Rows).ok()?;
    let streamed = plain.finish(format, symbols, || Apart::new(format, read)).ok()?;
    notes.extend(streamed.is_legacy.then(|| explain::legacy(path)));
    Some(streamed.rows)
}

/// The items of the one array of a file, or else its values.
fn rows_among<'a>(values: &[&'a RawValue], format: &Format) -> Vec<&'a RawValue> {
    let [only] = values else { return values.to_vec() };
    let Some(Parts::List(items)) = Parts::of(only) else { return values.to_vec() };
    // An array with a plain value in it is the only line of a file that has a row on each.
    let is_row = items.len() == format.columns.len() && items.iter().any(|item| is_plain(item));
    if is_row { values.to_vec() } else { items }
}

fn is_plain(value: &RawValue) -> bool {
    !value.get().starts_with(['[', '{'])
}

fn scalar(value: &RawValue, target: Target<'_>, symbols: &mut Symbols) -> Result<Entry, Misfit> {
    let raw = value.get();
    let text: Cow<'_, str> = match raw.as_bytes()[0] {
        b'n' => return Cell::Null.entry(target, symbols),
        b'[' | b'{' => {
            return Err((
                "expected one value, found several".to_owned(),
                "give each a column or a row of its own; `columns=\"a.b:c\"` reads one by its path",
            ));
        }
        b'"' => parts::text_of(value)
            .ok_or_else(|| ("this string is not Unicode".to_owned(), "correct its escapes"))?,
        // JSON has one type of number, so `12.0` is an integer too.
        _ if field::is_numeric(target.plain()) => {
            let whole = |(_, fraction): &(&str, &str)| fraction.bytes().all(|digit| digit == b'0');
            raw.split_once('.').filter(whole).map_or(raw, |(whole, _)| whole).into()
        }
        _ => raw.into(),
    };
    Cell::Text(&text).entry(target, symbols)
}

impl<'a> Reader<'a> {
    fn values(self) -> Result<Vec<&'a RawValue>, FactError> {
        let values = serde_json::Deserializer::from_str(self.text).into_iter::<&RawValue>();
        values.collect::<Result<_, _>>().map_err(|error| self.malformed(&error))
    }

    fn read(
        self,
        values: &[&'a RawValue],
        format: &Format,
        symbols: &mut Symbols,
    ) -> Result<Rows, FactError> {
        let (mut rows, columns) = (Rows::new(format), columns(format));
        for &row in values {
            let parts = match (Parts::of(row), columns.len()) {
                (Some(parts), _) => parts,
                // Soufflé writes the one row of a relation without columns as `null`.
                (None, 0 | 1) => Parts::List(vec![row]),
                (None, _) => {
                    let help = "write each row as an array or an object";
                    return Err(self.error(
                        row.get(),
                        ("this is not a row".to_owned(), help),
                        String::new(),
                    ));
                }
            };
            rows.add(
                columns.iter().map(|it| self.entry(parts.get(it.place, it.key), row, it, symbols)),
            )?;
        }
        Ok(rows)
    }

    /// The same from the values of each column, by its name.
    fn read_columns(
        self,
        whole: &'a RawValue,
        all: &[(Cow<'a, str>, Vec<&'a RawValue>)],
        format: &Format,
        symbols: &mut Symbols,
    ) -> Result<Rows, FactError> {
        let (mut rows, columns) = (Rows::new(format), columns(format));
        let mut row = Parts::Object(all.iter().map(|(name, _)| (name.clone(), whole)).collect());
        for number in 0..all[0].1.len() {
            if let Parts::Object(entries) = &mut row {
                entries.iter_mut().zip(all).for_each(|(entry, column)| entry.1 = column.1[number]);
            }
            rows.add(
                columns.iter().map(|it| self.entry(row.get(it.place, it.key), whole, it, symbols)),
            )?;
        }
        Ok(rows)
    }

    /// What was `found` for a column in a row. A key that is absent counts as null.
    fn entry(
        self,
        found: Result<Option<&'a RawValue>, Misfit>,
        row: &'a RawValue,
        &Column { number, place, key, target, format }: &Column<'_>,
        symbols: &mut Symbols,
    ) -> Result<Entry, FactError> {
        let entry = match (found, target.layout) {
            (Err(misfit), _) => Err((row.get(), misfit)),
            (Ok(None), _) => target.null(symbols).ok_or_else(|| {
                let help = "add it, or rename the column; if it may be absent, add `nulls=\"skip\"` or \
                    `nulls=\"default\"` to the `.input`";
                (row.get(), (format!("this object has no key `{key}`"), help))
            }),
            (Ok(Some(value)), Some(layout)) if !is_plain(value) || records::is_nil(value, layout) => {
                records::read(value.get(), layout, symbols).map(Entry::Value)
            }
            (Ok(Some(value)), _) => scalar(value, target, symbols).map_err(|it| (value.get(), it)),
        };
        entry.map_err(|(text, misfit)| {
            self.error(text, misfit, format!("for {}", explain::column(format, number, place)))
        })
    }

    /// Points at `part`, which lies in the text.
    fn error(&self, part: &str, (message, help): Misfit, label: String) -> FactError {
        let start = part.as_ptr().addr() - self.text.as_ptr().addr();
        FactError::new(self.path, message, help).at(self.text, start..start + part.len(), label)
    }

    fn malformed(&self, error: &serde_json::Error) -> FactError {
        let before = self.text.split_inclusive('\n').take(error.line().saturating_sub(1));
        let at = before.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
        let at = self.text.floor_char_boundary(at);
        let cause = error.to_string();
        let cause = cause.split(" at line ").next().unwrap_or_default();
        let help = "write an array of rows; JSON has no comments and no comma after a last \
            item, and `nan` and `inf` need quotes";
        FactError::new(self.path, "this is not JSON".to_owned(), help).at(self.text, at..at, cause)
    }
}
