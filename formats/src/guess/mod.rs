//! Reads text that Soufflé refuses, by trying the dialects that people's tools write.
//!
//! A dialect counts only if it reads every row. If two do and their rows differ, neither is taken.

mod body;
mod damaged;
mod head;

use std::path::Path;

use fixplan_values::{Symbols, Type};

use self::body::{Failure, Reading};
use self::head::Head;
use super::explain::{Context, delimiter_name};
use super::field::Target;
use super::rows::Rows;
use super::split::{Dialect, Row};
use super::{FactError, Format, field};

/// A text, and one way to cut it.
#[derive(Clone, Copy)]
struct Attempt<'a> {
    path: &'a Path,
    text: &'a str,
    format: &'a Format,
    dialect: Dialect<'a>,
}

pub(super) fn is_csv(path: &Path) -> bool {
    path.to_string_lossy().to_lowercase().trim_end_matches(".gz").ends_with(".csv")
}

pub(super) fn read(
    path: &Path,
    text: &str,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Rows, FactError> {
    let mut readings = Vec::new();
    let mut failures = Vec::new();
    for (attempt, head) in attempts(path, text, format) {
        if !attempt.is_declared() && !readings.is_empty() && text.contains(format.delimiter()) {
            break;
        }
        let known = symbols.len();
        match body::read(attempt, &head, symbols) {
            Ok(reading) => readings.push((attempt, reading)),
            Err(failure) => {
                symbols.truncate(known);
                failures.push((attempt, head, failure));
            }
        }
    }
    // Spaces are in all kinds of text, so they give way to a delimiter that is more than chance.
    let has_rival = (readings.len() > 1 && is_csv(path))
        || failures.iter().any(|(.., failure)| failure.is_mostly_good());
    readings.retain(|(attempt, _)| !(attempt.dialect.runs && has_rival));
    // Beside commas and semicolons, quotes are never part of a symbol.
    if let [(bare, _), (quoted, _), ..] = &readings[..]
        && (bare.dialect.delimiter == quoted.dialect.delimiter && bare.dialect.delimiter != "\t")
    {
        readings.remove(0);
    }

    let is_doubt = |(.., failure): &(Attempt<'_>, Head, Failure)| failure.is_doubt;
    if readings.is_empty() || failures.iter().any(is_doubt) {
        let merit = |(.., failure): &(Attempt<'_>, Head, Failure)| failure.merit();
        let (attempt, head, failure) =
            failures.into_iter().rev().max_by_key(merit).expect("one was tried");
        let (delimiter, places) = (attempt.dialect.delimiter, &head.places);
        return Err(Context { path, text, format, delimiter, places }.error(failure.fault));
    }
    let (attempt, reading) = readings.remove(0);
    let differs = |(_, other): &&(Attempt<'_>, Reading)| other.rows.batch != reading.rows.batch;
    if let Some((other, _)) = readings.iter().find(differs) {
        return Err(attempt.or(*other));
    }
    if !reading.assumed.is_empty() {
        notes.push(format!(
            "note: {} was read with {}",
            path.display(),
            reading.assumed.join(", ")
        ));
    }
    notes.extend(reading.warning);
    Ok(reading.rows)
}

/// The dialects that the `.input` leaves open, its own first. A header that names the columns
/// rules out the others.
fn attempts<'a>(path: &'a Path, text: &'a str, format: &'a Format) -> Vec<(Attempt<'a>, Head)> {
    let own = format.delimiter();
    let may_quote = format.quotes.unwrap_or(text.contains('"'));
    let dialect = |delimiter: &'a str, quotes: bool| Dialect {
        delimiter,
        runs: false,
        quotes,
        is_lax: true,
        nests: format.has_records(),
    };
    let mut dialects = Vec::new();
    dialects.extend((format.quotes != Some(true)).then(|| dialect(own, false)));
    dialects.extend(may_quote.then(|| dialect(own, true)));
    for other in ["\t", ",", ";", " "] {
        let is_open = if other == own { own == " " } else { format.delimiter.is_none() };
        if is_open && text.contains(other) {
            dialects.push(Dialect { runs: other == " ", ..dialect(other, may_quote) });
        }
    }
    let with_head = |dialect: Dialect<'a>| {
        let attempt = Attempt { path, text, format, dialect };
        (attempt, Head::of(attempt))
    };
    let mut attempts: Vec<(Attempt<'a>, Head)> = dialects.into_iter().map(with_head).collect();
    let best = attempts.iter().map(|(_, head)| head.proof).max();
    attempts.retain(|(_, head)| Some(head.proof) == best);
    attempts
}

/// Whether a text without padding looks like a value of this kind.
fn may_be(kind: Type, text: &str) -> bool {
    match kind {
        Type::Symbol => true,
        Type::Record => text == "nil" || text.starts_with(['[', '$']),
        Type::Float if body::with_decimal_comma(text).is_some() => true,
        _ => field::number(kind, text).is_ok(),
    }
}

impl Attempt<'_> {
    /// Whether its delimiter is the one that the `.input` gives or implies.
    fn is_declared(&self) -> bool {
        self.dialect.delimiter == self.format.delimiter() && !self.dialect.runs
    }

    /// Whether a row has a value for each column at `places`.
    fn fits(&self, row: &Row<'_>, places: &[usize]) -> bool {
        let fits = |(target, &place): (Target<'_>, &usize)| {
            let text = row.fields[place].text.trim();
            may_be(target.kind, text) || target.is_lenient_with(text)
        };
        row.covers(places).is_ok() && self.format.targets().zip(places).all(fits)
    }

    /// The error for a text that both attempts read.
    fn or(self, other: Self) -> FactError {
        let (one, two) = (self.dialect.delimiter, other.dialect.delimiter);
        let (ways, help, mark) = if one == two {
            let help = format!(
                "add `rfc4180=true, delimiter={one:?}` to its `.input` to remove the quotes, or \
                 `rfc4180=false` to keep them"
            );
            ("quotes may enclose its fields, or be part of its symbols".to_owned(), help, "\"")
        } else {
            let ways = format!(
                "{} or {} may stand between its columns",
                delimiter_name(one),
                delimiter_name(two)
            );
            (ways, format!("add `delimiter={one:?}` or `delimiter={two:?}` to its `.input`"), two)
        };
        let at = self.text.find(mark).expect("a dialect is tried only if its mark occurs");
        let message = format!("this file can be read in two ways: {ways}");
        FactError::new(self.path, message, help).at(
            self.text,
            at..at + mark.len(),
            "the readings differ on this",
        )
    }
}
