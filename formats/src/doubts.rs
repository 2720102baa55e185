//! Warns of a file that Soufflé reads without error, though hardly as its writer meant.
//!
//! A symbol takes any text, so quotes, headers and comments can pass for facts. They must do so
//! here too, but not in silence.

use std::path::Path;

use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use fixplan_values::records::NIL;
use fixplan_values::{Symbols, Type};

use super::error::{line_of, shortened};
use super::rows::Rows;
use super::split::{Row, Splitter};
use super::{Format, Medium, Source, field, guess, header, text};

/// How many rows are looked at.
const SAMPLE: usize = 200;

/// How far down a header may be.
const TOP: usize = 5;

const BLANK_HELP: &str = "remove it, unless its symbols are meant to be empty";

/// A warning about the first doubtful row among the first ones of `text`.
pub(super) fn of(path: &Path, text: &str, has_header: bool, format: &Format) -> Option<String> {
    let places = format.places();
    let takes_anything = !format.kinds().any(field::is_typed);
    let seeks_header = takes_anything && !has_header && format.headers.is_none();
    let (mut rows, mut row) = (Splitter::new(text, text::dialect(format)), Row::default());
    if has_header {
        rows.next(&mut row);
    }
    for number in 0..SAMPLE {
        if !rows.next(&mut row) || row.covers(&places).is_err() {
            break;
        }
        let line = &text[row.place.clone()];
        let is_in_quotes = |(kind, &place): (Type, &usize)| {
            let field = &row.fields[place];
            kind == Type::Symbol && field.text.starts_with('"')
        };
        let is_padded = |(kind, &place): (Type, &usize)| {
            let field = &row.fields[place];
            kind == Type::Symbol && !field.is_blank() && field.text.trim_matches(' ') != field.text
        };
        let named =
            (seeks_header && number < TOP).then(|| header::places(format, row.texts())).flatten();
        let (what, help) = if let Some(named) = named.filter(|_| number == 0) {
            let option = header::option(&named);
            (
                "has the column names in other places, and was read as a fact",
                format!(
                    "if it is a header, add `headers=true` and {option} to the `.input`; if not, `headers=false`"
                ),
            )
        } else if seeks_header && number < TOP && header::names_some(format, row.texts()) {
            let help = "if it is a header, make it the first line and add `headers=true` to the `.input`; if not, add `headers=false`";
            ("looks like a header, but was read as a fact", help.to_owned())
        } else if format.quotes.is_none() && format.kinds().zip(&places).any(is_in_quotes) {
            ("has quotes, which were kept as part of a symbol", quotes_help(format))
        } else if format.quotes.is_none() && format.kinds().zip(&places).any(is_padded) {
            ("has spaces around a symbol, which were kept", "remove them, or add `rfc4180=false` to the `.input` to say that all characters count".to_owned())
        } else if takes_anything && row.width() == 0 {
            ("is blank, and was read as a fact", BLANK_HELP.to_owned())
        } else if takes_anything
            && number == 0
            && (line.starts_with("# ") || line.starts_with("% "))
        {
            ("looks like a comment, but was read as a fact", "if it is one, remove it".to_owned())
        } else if row.fields.len() == 1
            && format.delimiter.is_none()
            && format.quotes != Some(true)
            && guess::is_csv(path)
            && number == 0
            && line.contains([',', ';'])
        {
            ("was read as one column", "to split it, give the `.input` its `delimiter`; to keep it whole, `delimiter=\"\\t\"`".to_owned())
        } else {
            continue;
        };
        let line = line_of(text, row.place.start);
        return Some(format!(
            "warning: line {line} of {} {what}\n  = help: {help}",
            path.display()
        ));
    }
    None
}

/// A warning about the symbols that a file added, for rows further down than [`of`] looks.
pub(super) fn later(
    path: &Path,
    format: &Format,
    symbols: &Symbols,
    known: usize,
) -> Option<String> {
    let minds_quotes = format.quotes.is_none() && !format.has_records();
    let minds_blanks = format.columns.len() == 1;
    (known..symbols.len()).find_map(|symbol| {
        let (what, help) = match symbols.text(symbol as u64) {
            "" if minds_blanks => {
                ("a blank row, which was read as a fact".to_owned(), BLANK_HELP.to_owned())
            }
            text if minds_quotes && text.starts_with('"') => (
                format!("quotes, which were kept as part of the symbol `{}`", shortened(text)),
                quotes_help(format),
            ),
            _ => return None,
        };
        Some(format!("warning: {} has {what}\n  = help: {help}", path.display()))
    })
}

fn quotes_help(format: &Format) -> String {
    let delimiter = format.delimiter();
    format!(
        "to remove them, add `rfc4180=true, delimiter={delimiter:?}` to the `.input`; to keep \
         them, `rfc4180=false`"
    )
}

/// What became of the nulls of a file.
pub(super) fn nulls(path: &Path, format: &Format, rows: &Rows) -> Vec<String> {
    let (path, plural) = (path.display(), |count: usize| if count == 1 { "" } else { "s" });
    let mut notes = Vec::new();
    if let count @ 1.. = rows.skipped {
        notes.push(format!(
            "note: {path} was read without {count} row{} with a missing value",
            plural(count)
        ));
    }
    if let count @ 1.. = rows.filled {
        notes.push(format!(
            "note: {path} was read with 0 or the empty symbol for {count} missing value{}",
            plural(count)
        ));
    }
    let columns = format.targets().zip(&format.columns).zip(&rows.batch.columns);
    for ((target, (name, _)), values) in
        columns.filter(|_| format.medium == Medium::Json && rows.batch.rows > 1)
    {
        let is_read = format.sieve.is_none() && target.plain() != target.kind;
        if is_read && values.iter().all(|bits| bits == NIL) {
            notes.push(format!("note: no row of {path} has a value for `{name}`"));
        }
    }
    notes
}

/// A warning, if a `.gz` file has no bytes. Even gzip of no rows has a header.
pub(super) fn empty_archive(source: &Source) -> Option<String> {
    let path = source.path();
    (source.size() == 0 && path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz"))).then(|| {
        format!(
            "warning: {} has no bytes, so it is not gzip, and was read as no rows\n  = help: if it \
             should have rows, fetch it or save it again",
            path.display()
        )
    })
}

/// What tells whether a file ends in a row that sums the others, as a spreadsheet's may.
#[derive(Default)]
pub(super) struct Totals {
    rows: usize,
    /// Of each column, with the last row.
    sums: Vec<f64>,
    last: Vec<u64>,
}

impl Totals {
    /// Takes in the rows of a batch from one on, before any are dropped.
    pub(super) fn add(&mut self, format: &Format, batch: &Batch, from: usize) {
        if from == batch.rows || format.kinds().next() != Some(Type::Symbol) {
            return;
        }
        self.rows += batch.rows - from;
        self.last = batch.columns.iter().filter_map(RawColumn::last).collect();
        self.sums.resize(batch.columns.len(), 0.0);
        for ((kind, column), sum) in format.kinds().zip(&batch.columns).zip(&mut self.sums) {
            if field::is_numeric(kind) {
                *sum += (from..batch.rows).map(|row| amount(kind, column.get(row))).sum::<f64>();
            }
        }
    }

    pub(super) fn warning(
        &self,
        path: &Path,
        format: &Format,
        symbols: &Symbols,
    ) -> Option<String> {
        let label = symbols.text(*self.last.first().filter(|_| self.rows > 2)?).to_lowercase();
        let is_sum = |((kind, &last), &all): ((Type, &u64), &f64)| {
            let (last, others) = (amount(kind, last), all - amount(kind, last));
            field::is_numeric(kind) && (last - others).abs() <= 1e-6 * others.abs()
        };
        let mut columns = format.kinds().zip(&self.last).zip(&self.sums);
        ((label.contains("total") || label == "sum") && columns.any(is_sum)).then(|| {
            format!(
                "warning: the last row of {} is a total of the others, but was read as a fact",
                path.display()
            )
        })
    }
}

fn amount(kind: Type, bits: u64) -> f64 {
    if kind == Type::Float { f64::from_bits(bits) } else { bits as i64 as f64 }
}
