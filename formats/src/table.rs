//! A result on its way into a file, a row at a time.

use std::io::{self, BufWriter, Write};

use fixplan_runtime::batch::Visit;
use fixplan_values::records::{self, Layout};
use fixplan_values::text::{Digits, append_value};
use fixplan_values::{Symbols, Type};

use super::{Format, blocks, field, text};

/// Rows to write.
pub struct Table<'a> {
    /// The name and kind of each column.
    pub columns: Vec<(String, Type)>,
    /// The type of each column that holds records. It may be empty if none does.
    pub layouts: Vec<Option<Layout>>,
    /// What the values refer to.
    pub symbols: &'a Symbols,
    /// How its floats are written, where they are text.
    pub digits: Digits,
    /// Visits each row in order, until a visit fails.
    pub rows: &'a dyn Fn(Visit<'_>) -> io::Result<()>,
}

impl Table<'_> {
    /// Whether the first row, written as text with these options, would be read as a header.
    pub fn starts_like_header(&self, delimiter: Option<String>, quotes: Option<bool>) -> bool {
        let format =
            Format { columns: self.columns.clone(), delimiter, quotes, ..Format::default() };
        let mut fields = Vec::new();
        // The error only ends the visits.
        let _ = (self.rows)(&mut |row: &[u64]| {
            let mut text = Vec::new();
            for (&bits, kind) in row.iter().zip(format.kinds()) {
                self.spell(kind, bits, &mut text);
                let text = String::from_utf8_lossy(&text).into_owned();
                fields.push(match quotes {
                    Some(true) => format!("\"{}\"", text.replace('"', "\"\"")),
                    _ => text,
                });
            }
            Err(io::ErrorKind::Interrupted.into())
        });
        !fields.is_empty() && text::has_header(&fields.join(format.delimiter()), &format)
    }

    /// Replaces `text` with a value, with quotes around the symbols of a record.
    pub(super) fn spell(&self, kind: Type, bits: u64, text: &mut Vec<u8>) {
        text.clear();
        match kind {
            Type::Record => records::append(bits, self.symbols, true, self.digits, text),
            _ => append_value(kind, bits, self.symbols, self.digits, text),
        }
    }

    /// Visits each row as [`stored_columns`] has it.
    #[cfg(any(feature = "sqlite", feature = "parquet"))]
    pub(super) fn stored_rows(&self, visit: Visit<'_>) -> io::Result<()> {
        (self.rows)(&mut |row: &[u64]| visit(if row.is_empty() { &[1] } else { row }))
    }
}

/// For files that need at least one column, and names that differ in more than their case.
/// A relation without columns gets one that holds 1.
#[cfg(any(feature = "sqlite", feature = "parquet"))]
pub(super) fn stored_columns(columns: &[(String, Type)]) -> Vec<(String, Type)> {
    let mut stored = Vec::new();
    for (mut name, kind) in columns.iter().cloned() {
        while stored.iter().any(|(other, _): &(String, Type)| other.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        stored.push((name, kind));
    }
    stored.extend(columns.is_empty().then(|| ("holds".to_owned(), Type::Number)));
    stored
}

/// Writes rows as RFC 4180 has them, with quotes around all but numbers, as Soufflé does.
pub fn write_quoted(table: &Table<'_>, delimiter: &str, out: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(blocks::BLOCK, out);
    let is_in_numbers =
        delimiter.contains(|c: char| c.is_ascii_alphanumeric() || "+-.".contains(c));
    let mut text = Vec::new();
    (table.rows)(&mut |row: &[u64]| {
        for (place, (&bits, &(_, kind))) in row.iter().zip(&table.columns).enumerate() {
            out.write_all(if place == 0 { b"" } else { delimiter.as_bytes() })?;
            table.spell(kind, bits, &mut text);
            if field::is_numeric(kind) && !is_in_numbers {
                out.write_all(&text)?;
                continue;
            }
            write_in_quotes(&text, &mut out)?;
        }
        out.write_all(if row.is_empty() { b"()\n" } else { b"\n" })
    })?;
    out.flush()
}

/// Writes a header and rows as RFC 4180 has them, with quotes only where they are needed. A text that
/// a spreadsheet would take for a formula gets a `'` in front. Returns how many did.
pub fn write_for_spreadsheets(table: &Table<'_>, out: &mut dyn Write) -> io::Result<usize> {
    let mut out = BufWriter::with_capacity(blocks::BLOCK, out);
    let names: Vec<&str> = table.columns.iter().map(|(name, _)| name.as_str()).collect();
    writeln!(out, "{}", names.join(","))?;
    let (mut text, mut guarded) = (Vec::new(), 0);
    (table.rows)(&mut |row: &[u64]| {
        for (place, (&bits, &(_, kind))) in row.iter().zip(&table.columns).enumerate() {
            out.write_all(if place == 0 { b"" } else { b"," })?;
            table.spell(kind, bits, &mut text);
            let is_formula = |first: Option<&u8>| first.is_some_and(|it| b"=+-@\t\r".contains(it));
            if kind == Type::Symbol
                && (is_formula(text.first()) || is_formula(text.trim_ascii_start().first()))
            {
                text.insert(0, b'\'');
                guarded += 1;
            }
            // A lone empty field would be a blank line.
            match text.is_empty() && row.len() == 1
                || text.iter().any(|it| b",;\"\n\r\t".contains(it))
            {
                true => write_in_quotes(&text, &mut out)?,
                false => out.write_all(&text)?,
            }
        }
        out.write_all(b"\n")
    })?;
    out.flush().map(|()| guarded)
}

fn write_in_quotes(text: &[u8], out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"\"")?;
    for piece in text.split_inclusive(|&byte| byte == b'"') {
        out.write_all(piece)?;
        out.write_all(if piece.ends_with(b"\"") { b"\"" } else { b"" })?;
    }
    out.write_all(b"\"")
}
