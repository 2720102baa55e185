//! Sends each result where its `.output` directives say.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use fixplan_compiler::ir::{Medium, Port};
use fixplan_formats::{OutputFiles, Table};
use fixplan_runtime::batch::Visit;
use fixplan_values::records::{self, Event};
use fixplan_values::{Symbols, Type};

use super::order::Column;
use super::sorted::Sorted;
use super::{Model, Relation, write};

/// Writes each output beside the file that `path_of` makes of its own, which a commit then replaces.
pub(super) fn stage(
    model: &Model,
    path_of: impl Fn(PathBuf) -> io::Result<PathBuf>,
) -> io::Result<OutputFiles> {
    let mut files = OutputFiles::default();
    let mut written = HashSet::new();
    for relation in model.relations() {
        for port in relation.declared().outputs.iter().filter(|port| !port.standard_stream) {
            let path = path_of(model.folder.join(port.file(relation.name(), "csv")))?;
            let failed = |cause: io::Error| {
                io::Error::new(cause.kind(), format!("cannot write {}: {cause}", path.display()))
            };
            if written.is_empty() {
                fs::create_dir_all(&model.folder).map_err(failed)?;
            }
            if !written.insert(path.clone()) && port.medium != Medium::Sqlite {
                let (path, name) = (path.display(), relation.name());
                model
                    .notes
                    .tell(&format!("warning: {path} is written twice, and keeps only `{name}`"));
            }
            let sorted = Sorted::new(relation);
            let output = Output { relation, sorted: &sorted, port };
            if port.medium == Medium::Sqlite {
                let name = port.table(relation.name());
                output.as_table(|table| files.replace_table(&path, name, table))?;
            } else {
                output.to_file(files.create(&path)?).map_err(failed)?;
            }
            // Whoever asks for Soufflé's files has chosen their form.
            if model.follows_souffle || port.medium != Medium::Text {
                continue;
            }
            if port.quotes.is_none() && output.breaks_rows() {
                let (path, name) = (path.display(), relation.name());
                model.notes.tell(&format!(
                    "warning: a symbol of `{name}` holds a delimiter or a line end, so {path} will not \
                     read back equal\n  = help: add `rfc4180=true` to its `.output`, or \
                     `rfc4180=false` to keep Soufflé's form"
                ));
            }
            if port.headers.is_none() && output.starts_like_header() {
                let (path, name) = (path.display(), relation.name());
                model.notes.tell(&format!(
                    "warning: the first row of `{name}` spells its column names, so {path} will read \
                     back without it\n  = help: add `headers=false` to its `.output`, and to each \
                     `.input` that reads the file"
                ));
            }
        }
    }
    Ok(files)
}

/// Prints a relation for each `.output` to standard output, and with `all` for the others too.
pub(super) fn print(relation: Relation<'_>, all: bool, out: &mut dyn Write) -> io::Result<()> {
    let redirected = |port: &Port| match (port.standard_stream, port.medium) {
        (true, _) => Some(port.clone()),
        (false, Medium::Text) => all.then(|| Port { headers: Some(true), ..port.clone() }),
        (false, _) => all.then(|| Port { headers: Some(true), ..Port::default() }),
    };
    for port in relation.declared().outputs.iter().filter_map(redirected) {
        let output = Output { relation, sorted: &Sorted::new(relation), port: &port };
        if port.medium == Medium::Json {
            output.rows(out)?;
            continue;
        }
        writeln!(out, "---------------\n{}", relation.name())?;
        output.header(out)?;
        writeln!(out, "===============")?;
        output.rows(out)?;
        writeln!(out, "===============")?;
    }
    Ok(())
}

/// A relation, for one of its directives.
#[derive(Clone, Copy)]
struct Output<'a> {
    relation: Relation<'a>,
    sorted: &'a Sorted<'a>,
    port: &'a Port,
}

impl Output<'_> {
    fn to_file(self, file: &mut File) -> io::Result<()> {
        let text = |out: &mut dyn Write| self.header(out).and_then(|()| self.rows(out));
        match self.port.medium {
            Medium::Parquet => self.as_table(|table| fixplan_formats::write_parquet(table, file)),
            _ if self.port.compress => fixplan_formats::compressed(file, text),
            _ => text(file),
        }
    }

    fn header(self, out: &mut dyn Write) -> io::Result<()> {
        if self.port.headers != Some(true) || self.port.medium != Medium::Text {
            return Ok(());
        }
        let names: Vec<&str> = self.relation.columns().collect();
        writeln!(out, "{}", names.join(self.port.written_delimiter()))
    }

    fn rows(self, out: &mut dyn Write) -> io::Result<()> {
        let Self { relation, sorted, port } = self;
        let delimiter = port.written_delimiter();
        match (port.medium, port.quotes) {
            (Medium::Json, _) => {
                self.as_table(|table| fixplan_formats::write_json(table, port.objects, out))
            }
            (_, Some(true)) => {
                self.as_table(|table| fixplan_formats::write_quoted(table, delimiter, out))
            }
            _ => write::write(relation, sorted, delimiter, out),
        }
    }

    fn as_table<T>(self, write: impl FnOnce(&Table<'_>) -> T) -> T {
        let kinds = self.sorted.columns.iter().map(|column| column.kind);
        write(&Table {
            columns: self.relation.columns().map(str::to_owned).zip(kinds).collect(),
            layouts: self.relation.declared().layouts.each(),
            symbols: &self.relation.model.evaluation.data.symbols,
            digits: self.relation.model.digits(self.port.medium),
            rows: &|visit: Visit<'_>| self.sorted.each_row(visit),
        })
    }

    fn starts_like_header(self) -> bool {
        let Port { delimiter, quotes, .. } = self.port;
        self.as_table(|table| table.starts_like_header(delimiter.clone(), *quotes))
    }

    /// Whether some symbol would end its field early, since plain text has no escapes.
    fn breaks_rows(self) -> bool {
        let (columns, delimiter) = (&self.sorted.columns, self.port.written_delimiter());
        let breaks = |(column, &bits): (&Column<'_>, &u64)| match column.kind {
            Type::Symbol => ends_field(column.symbols.text(bits), delimiter),
            Type::Record => breaks_record(bits, column.symbols, delimiter),
            _ => false,
        };
        // Where a domain is smaller than the relation, its values are the quicker to look through.
        let may_break = |column: &Column<'_>| {
            let values = column.dictionary.values();
            matches!(column.kind, Type::Symbol | Type::Record)
                && (self.relation.model.elsewhere.is_some()
                    || values.len() as u64 > self.relation.len()
                    || values.iter().any(|bits| breaks((column, bits))))
        };
        let mut stop_at_one = |row: &[u64]| match columns.iter().zip(row).any(breaks) {
            true => Err(io::ErrorKind::InvalidData.into()),
            false => Ok(()),
        };
        columns.iter().any(may_break) && self.sorted.each_row(&mut stop_at_one).is_err()
    }
}

fn ends_field(symbol: &str, delimiter: &str) -> bool {
    let first = delimiter.as_bytes()[0];
    // With no early exit, this is compiled to vector instructions.
    let is_suspect = |so_far: bool, it: u8| so_far | (it == b'\n') | (it == b'\r') | (it == first);
    symbol.bytes().fold(false, is_suspect)
        && (symbol.contains(['\n', '\r']) || symbol.contains(delimiter))
}

/// Whether a record holds a symbol that needs the quotes which plain text does not write.
fn breaks_record(record: u64, symbols: &Symbols, delimiter: &str) -> bool {
    let (mut closers, mut breaks) = (Vec::new(), false);
    records::walk(record, symbols, |event| match event {
        Event::Open(opened) => closers.push(if opened.branch.is_some() { ')' } else { ']' }),
        Event::Close(_) => closers.truncate(closers.len() - 1),
        Event::Plain(Type::Symbol, bits) => {
            let text = symbols.text(bits);
            breaks |= ends_field(text, delimiter)
                || text.starts_with([' ', '"'])
                || text.contains([',', closers[closers.len() - 1]]);
        }
        _ => {}
    });
    breaks
}
