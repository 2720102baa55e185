//! The columns of a JSON file, from its rows.

use serde_json::value::RawValue;

use super::parts::Parts;
use super::{Reader, is_plain};
use crate::outline::{Outline, Survey};
use crate::{FactError, Source};

/// Objects inside a row give columns down to this depth.
const DEEPEST: usize = 8;
/// With more columns than this, keys are data.
const WIDEST: usize = 1000;

/// From about `limit` bytes where each line is a row, and else from all.
pub(crate) fn outline(source: &Source, limit: usize) -> Result<Outline, FactError> {
    let (path, mut text) = (source.path(), source.head(limit)?);
    if (Reader { path, text: &text }).values().is_err() {
        text = source.text(&mut Vec::new())?;
    }
    let mut rows = Reader { path, text: &text }.values()?;
    let mut found = Columns::default();
    let only = rows.first().filter(|_| rows.len() == 1).and_then(|only| Parts::of(only));
    if let Some(Parts::List(items)) = only {
        rows = items;
    } else if let Some(columns) = only.and_then(Parts::into_columns) {
        for (name, values) in &columns {
            values.iter().for_each(|value| found.add(name, value, 0));
        }
        return Ok(found.finish(columns[0].1.len(), true));
    }
    for &row in &rows {
        match Parts::of(row).unwrap_or_else(|| Parts::List(vec![row])) {
            Parts::Object(entries) => entries.iter().for_each(|(key, it)| found.add(key, it, 0)),
            Parts::List(items) => (1..)
                .zip(items)
                .for_each(|(at, it)| found.add(&format!("column_{at}"), it, DEEPEST)),
        }
    }
    Ok(found.finish(rows.len(), rows.first().is_some_and(|row| row.get().starts_with('{'))))
}

/// Each with the number of rows that have it.
#[derive(Default)]
struct Columns(Vec<(String, Survey, usize)>);

impl Columns {
    fn add(&mut self, path: &str, value: &RawValue, depth: usize) {
        let raw = value.get();
        if depth < DEEPEST
            && raw.starts_with('{')
            && let Some(Parts::Object(entries)) = Parts::of(value)
        {
            return entries
                .iter()
                .for_each(|(key, it)| self.add(&format!("{path}.{key}"), it, depth + 1));
        }
        let place = self.0.iter().position(|(known, ..)| known == path).unwrap_or(self.0.len());
        self.0.extend(
            (place == self.0.len() && place < WIDEST)
                .then(|| (path.to_owned(), Survey::default(), 0)),
        );
        let Some((_, survey, count)) = self.0.get_mut(place) else { return };
        *count += 1;
        match raw {
            "null" => survey.has_nulls = true,
            _ if !is_plain(value) => survey.is_nested = true,
            _ => survey.add(raw),
        }
    }

    fn finish(self, rows: usize, has_names: bool) -> Outline {
        let names: Vec<String> = self.0.iter().map(|(name, ..)| name.clone()).collect();
        let heading = |(name, mut survey, count): (String, Survey, usize)| {
            survey.has_nulls |= count < rows;
            survey.is_nested |=
                names.iter().any(|it| it.strip_prefix(&name).is_some_and(|it| it.starts_with('.')));
            survey.heading(name)
        };
        Outline {
            columns: self.0.into_iter().map(heading).collect(),
            has_names,
            ..Outline::default()
        }
    }
}
