//! Reads delimited text: as Soufflé does if that works, and else as its writer seems to have meant.

use std::io;
use std::path::Path;

use fixplan_values::{Nulls, Symbols, Type};

use super::doubts::Totals;
use super::explain::{self, Context, Fault};
use super::parse::Parser;
use super::plain::{Apart, BYTES_PER_THREAD, Failure, Lines, Plain, Streamed};
use super::rows::Rows;
use super::split::{Dialect, Field, Row, Splitter};
use super::{FactError, Format, Source, doubts, field, guess, header};

/// How many rows a header's width is compared with.
const SAMPLE: usize = 30;

/// What the first row of a text is.
#[derive(PartialEq, Eq)]
enum First {
    Fact,
    Header,
    /// A header, in another dialect than the one that the `.input` implies, or of another width.
    Foreign,
}

pub(super) fn read(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
) -> Result<Rows, FactError> {
    let mut streamed = None;
    let rows = rows(source, format, symbols, notes, &mut streamed)?;
    let totals = streamed.unwrap_or_else(|| {
        let mut totals = Totals::default();
        totals.add(format, &rows.batch, 0);
        totals
    });
    notes.extend(doubts::empty_archive(source));
    notes.extend(totals.warning(source.path(), format, symbols));
    Ok(rows)
}

/// Sets `totals` if it read the text in blocks, whose rows may have been sifted.
fn rows(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
    totals: &mut Option<Totals>,
) -> Result<Rows, FactError> {
    let (path, delimiter) = (source.path(), format.delimiter());
    if delimiter.is_empty() || delimiter.contains(['\n', '\r']) {
        return Err(explain::bad_delimiter(path, delimiter));
    }
    let (known, mut remarks, mut whole, mut rows) = (symbols.len(), Vec::new(), None, None);
    if is_simple(format) {
        rows = in_blocks(source, format, symbols, &mut remarks, totals)?;
    } else if source.size() > BYTES_PER_THREAD {
        // A row may be longer than any block.
        rows = in_blocks(source, format, symbols, &mut remarks, totals).ok().flatten();
    }
    if rows.is_none() && !is_simple(format) {
        symbols.truncate(known);
        remarks.clear();
        let text = whole.insert(source.text(notes)?);
        let first = first_row(path, text, format, &mut remarks);
        let read = || row_by_row(text, first == First::Header, format, symbols).ok();
        rows = (first != First::Foreign).then(read).flatten();
    }
    if let Some(rows) = rows {
        if !remarks.iter().any(|remark| remark.starts_with("warning")) {
            remarks.extend(doubts::later(path, format, symbols, known));
        }
        notes.append(&mut remarks);
        return Ok(rows);
    }
    symbols.truncate(known);
    let text = whole.map_or_else(|| source.text(notes), Ok)?;
    if format.columns.is_empty() {
        // There is nothing to guess from, and only quotes can be at fault.
        let context = Context { path, text: &text, format, delimiter, places: &[] };
        return row_by_row(&text, false, format, symbols).map_err(|fault| context.error(fault));
    }
    guess::read(path, &text, format, symbols, notes)
}

/// Whether the fast parser can read it.
fn is_simple(format: &Format) -> bool {
    format.quotes != Some(true)
        && format.places.is_none()
        && !format.has_records()
        && (format.nulls, format.time) == (Nulls::Refuse, None)
}

/// The dialect that Soufflé reads a file in.
pub(super) fn dialect(format: &Format) -> Dialect<'_> {
    let quotes = format.quotes == Some(true);
    Dialect { delimiter: format.delimiter(), quotes, ..Dialect::default() }
}

/// Whether Soufflé reads a text without error.
pub(super) fn is_plain(text: &str, format: &Format) -> bool {
    row_by_row(text, format.headers == Some(true), format, &mut Symbols::default()).is_ok()
}

/// Whether the first line of a text would be read as no fact.
pub(super) fn has_header(text: &str, format: &Format) -> bool {
    first_row(Path::new(""), text, format, &mut Vec::new()) != First::Fact
}

/// Nothing, if some row is bad.
fn in_blocks(
    source: &Source,
    format: &Format,
    symbols: &mut Symbols,
    notes: &mut Vec<String>,
    totals: &mut Option<Totals>,
) -> Result<Option<Rows>, FactError> {
    let unreadable = |error: io::Error| explain::unreadable(source.path(), error);
    let lines = if format.quotes == Some(true) { Lines::Quoted } else { Lines::Rows };
    let mut plain = Plain::start(source.stream()?, lines).map_err(unreadable)?;
    let first = &mut plain.first.text;
    match first_row(source.path(), first, format, notes) {
        First::Fact => {}
        First::Header => {
            let (mut rows, mut header) = (Splitter::new(first, dialect(format)), Row::default());
            if rows.next(&mut header) && header.fault.is_some() {
                return Ok(None);
            }
            drop(first.drain(..rows.place()));
        }
        First::Foreign => return Ok(None),
    }
    let hasher = symbols.hasher();
    let read = |text: &str, own: &mut Symbols| row_by_row(text, false, format, own).ok();
    let outcome = match is_simple(format) {
        true => plain.finish(format, symbols, || Parser::new(format, hasher.clone())),
        false => plain.finish(format, symbols, || Apart::new(format, read)),
    };
    match outcome {
        Ok(Streamed { rows, is_legacy, totals: all }) => {
            *totals = Some(all);
            notes.extend(is_legacy.then(|| explain::legacy(source.path())));
            Ok(Some(rows))
        }
        Err(Failure::BadRow) => Ok(None),
        Err(Failure::Io(error)) => Err(unreadable(error)),
    }
}

fn row_by_row(
    text: &str,
    has_header: bool,
    format: &Format,
    symbols: &mut Symbols,
) -> Result<Rows, Fault> {
    let places = format.places();
    let (mut all, targets) = (Rows::new(format), Vec::from_iter(format.targets()));
    let (mut rows, mut row) = (Splitter::new(text, dialect(format)), Row::default());
    if has_header {
        rows.next(&mut row);
    }
    while rows.next(&mut row) {
        row.covers(&places)?;
        all.add(targets.iter().enumerate().map(|(column, target)| {
            let Field { text, place, .. } = &row.fields[places[column]];
            target.parse(text, symbols).map_err(|why| Fault::Value {
                place: place.clone(),
                column,
                why,
            })
        }))?;
    }
    Ok(all)
}

/// Looks at the start of a text, and notes what reading it as Soufflé does would assume or miss.
fn first_row(path: &Path, text: &str, format: &Format, notes: &mut Vec<String>) -> First {
    let split = |dialect: Dialect<'_>| -> Vec<String> {
        let mut row = Row::default();
        Splitter::new(text, dialect).next(&mut row);
        row.texts().map(str::to_owned).collect()
    };
    let is_named = |fields: &[String]| {
        header::places(format, fields.iter().map(String::as_str)) == Some(format.places())
    };
    let fields = split(dialect(format));
    // A lone column takes any line whole, so a file with commas would never fail.
    let is_open = format.columns.len() == 1 && fields.len() == 1 && format.delimiter.is_none();
    let names_it = |delimiter: &str| {
        let fields = split(Dialect { delimiter, quotes: true, is_lax: true, ..Dialect::default() });
        let named = header::places(format, fields.iter().map(String::as_str));
        fields.len() > 1 && named.is_some_and(|places| places == [0] || guess::is_csv(path))
    };
    let has_symbols = format.kinds().any(|kind| kind == Type::Symbol);
    let first = match format.headers {
        Some(true) => First::Header,
        Some(false) => First::Fact,
        None if is_named(&fields) && format.quotes.is_none() && text.starts_with('"') => {
            First::Foreign
        }
        None if is_named(&fields) => First::Header,
        None if is_open && has_symbols && [",", ";"].into_iter().any(names_it) => First::Foreign,
        None => First::Fact,
    };
    if first == First::Header && format.places.is_none() && has_narrow_header(text, format) {
        // Soufflé fails on a name where it expects a value, so its reading binds nobody.
        if format.headers.is_none() && format.kinds().any(field::is_typed) {
            return First::Foreign;
        }
        notes.extend(
            (fields.len() >= format.columns.len().max(1))
                .then(|| header::narrow_warning(path, &format.places())),
        );
    }
    if first == First::Header && format.headers.is_none() {
        notes.push(format!(
            "note: line 1 of {} spells the column names, so it was read as a header; \
             `headers=false` keeps it as a fact",
            path.display()
        ));
    } else if first == First::Header {
        notes.extend(header::disorder(path, format, fields.iter().map(String::as_str)));
    }
    if has_symbols {
        notes.extend(doubts::of(path, text, first == First::Header, format));
    }
    first
}

fn has_narrow_header(text: &str, format: &Format) -> bool {
    let (mut splitter, mut row) = (Splitter::new(text, dialect(format)), Row::default());
    let rows: Vec<Row<'_>> =
        std::iter::from_fn(|| splitter.next(&mut row).then(|| row.clone())).take(SAMPLE).collect();
    rows.first().is_some_and(|first| header::is_narrow(first, rows[1..].iter()))
}
