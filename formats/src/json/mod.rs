//! Rows as JSON: an array of arrays or of objects, or one of these to a line.

mod records;
mod write;

use std::borrow::Cow;
use std::fmt;
use std::path::Path;

use fixplan_runtime::batch::Batch;
use fixplan_values::Symbols;
use serde::de::{Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

pub use self::write::write_json;
use super::field::{self, Cell, Misfit, Target};
use super::{FactError, Format, Source, explain, header};

/// What is directly inside an array or an object. Values stay text, so that they keep their
/// places and all their digits.
enum Parts<'a> {
    List(Vec<&'a RawValue>),
    Object(Vec<(String, &'a RawValue)>),
}

struct PartsVisitor;

impl<'a> Visitor<'a> for PartsVisitor {
    type Value = Parts<'a>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an array or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut items: A) -> Result<Parts<'a>, A::Error> {
        std::iter::from_fn(|| items.next_element().transpose())
            .collect::<Result<_, _>>()
            .map(Parts::List)
    }

    fn visit_map<A: MapAccess<'a>>(self, mut items: A) -> Result<Parts<'a>, A::Error> {
        std::iter::from_fn(|| items.next_entry().transpose())
            .collect::<Result<_, _>>()
            .map(Parts::Object)
    }
}

impl<'a> Deserialize<'a> for Parts<'a> {
    fn deserialize<D: Deserializer<'a>>(from: D) -> Result<Self, D::Error> {
        from.deserialize_any(PartsVisitor)
    }
}

impl<'a> Parts<'a> {
    fn of(value: &'a RawValue) -> Option<Self> {
        serde_json::from_str(value.get()).ok()
    }

    /// The value at `place` in an array, or under `name` in an object.
    fn get(&self, place: usize, name: &str) -> Result<&'a RawValue, Misfit> {
        let entries = match self {
            Parts::Object(entries) => entries,
            Parts::List(items) => {
                let missing =
                    || (format!("this array has no value for `{name}`"), "add the missing value");
                return items.get(place).copied().ok_or_else(missing);
            }
        };
        let has_exact = entries.iter().any(|(key, _)| key == name);
        let is_it = |(key, _): &&(String, &RawValue)| {
            if has_exact { key == name } else { header::spells(key, name) }
        };
        let mut found = entries.iter().filter(is_it);
        match (found.next(), found.next()) {
            (Some(&(_, value)), None) => Ok(value),
            (None, _) => {
                Err((format!("this object has no key `{name}`"), "add it, or rename the column"))
            }
            _ => Err((format!("this object has the key `{name}` twice"), "remove one")),
        }
    }
}

struct Reader<'a> {
    path: &'a Path,
    text: &'a str,
}

pub(super) fn read(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Batch, FactError> {
    let text = source.text(notes)?;
    if text.trim().is_empty() {
        notes.push(format!(
            "warning: {} is empty, where `[]` would mean no rows",
            source.path().display()
        ));
    }
    let reader = Reader { path: source.path(), text: &text };
    let places = format.places();
    let mut batch = Batch::empty(places.len());
    for row in reader.rows(format)? {
        batch.rows += 1;
        // Soufflé writes the one row of a relation without columns as `null`.
        if places.is_empty() {
            continue;
        }
        let no_row = || ("this is not a row".to_owned(), "write each row as an array or an object");
        let parts =
            Parts::of(row).ok_or_else(|| reader.error(row.get(), no_row(), String::new()))?;
        for (column, target) in format.targets().enumerate() {
            let at = |(text, misfit): (&str, Misfit)| {
                reader.error(
                    text,
                    misfit,
                    format!("for {}", explain::column(format, column, places[column])),
                )
            };
            let value = (parts.get(places[column], &format.columns[column].0))
                .map_err(|misfit| at((row.get(), misfit)))?;
            let bits = match target.layout {
                Some(layout) => records::read(value.get(), layout, symbols),
                None => scalar(value, target, symbols).map_err(|misfit| (value.get(), misfit)),
            };
            batch.columns[column].push(bits.map_err(at)?);
        }
    }
    Ok(batch)
}

fn scalar(value: &RawValue, target: Target<'_>, symbols: &mut Symbols) -> Result<u64, Misfit> {
    let raw = value.get();
    let text: Cow<'_, str> = match raw.as_bytes()[0] {
        b'n' => return Cell::Null.bits(target, symbols),
        b'[' | b'{' => {
            return Err((
                "expected one value, found several".to_owned(),
                "give each a column or a row of its own",
            ));
        }
        b'"' if !raw.contains('\\') => raw[1..raw.len() - 1].into(),
        b'"' => (serde_json::from_str::<String>(raw).map(Cow::Owned))
            .map_err(|_| ("this string is not Unicode".to_owned(), "correct its escapes"))?,
        // JSON has one type of number, so `12.0` is an integer too.
        _ if field::is_numeric(target.kind) => {
            let whole = |(_, fraction): &(&str, &str)| fraction.bytes().all(|digit| digit == b'0');
            raw.split_once('.').filter(whole).map_or(raw, |(whole, _)| whole).into()
        }
        _ => raw.into(),
    };
    Cell::Text(&text).bits(target, symbols)
}

impl<'a> Reader<'a> {
    fn rows(&self, format: &Format) -> Result<Vec<&'a RawValue>, FactError> {
        let values = serde_json::Deserializer::from_str(self.text).into_iter::<&RawValue>();
        let values: Vec<&RawValue> =
            values.collect::<Result<_, _>>().map_err(|error| self.malformed(&error))?;
        let Some(Parts::List(items)) =
            values.first().filter(|_| values.len() == 1).and_then(|only| Parts::of(only))
        else {
            return Ok(values);
        };
        // An array with a plain value in it is the only line of a file that has a row on each.
        let is_plain = |item: &&RawValue| !item.get().starts_with(['[', '{']);
        let is_row =
            items.len() == format.columns.len() && !items.is_empty() && items.iter().any(is_plain);
        Ok(if is_row { values } else { items })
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
