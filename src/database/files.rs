//! Reads a fact file for a relation whose types may still be open.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use fixplan_compiler::ir::{Column, Type};
use fixplan_compiler::syntax::ast::{Ast, Hint};
use fixplan_runtime::facts::{self, Batch, Format};
use fixplan_runtime::symbols::Symbols;

use super::catalog::{Catalog, Entry, host_relation};
use super::staged::{Staged, hint};
use crate::engine::kind_of;
use crate::{Error, ErrorKind};

/// How much of a file is looked at to tell its types.
const SAMPLE_BYTES: u64 = 1 << 16;

/// Nothing, if the relation is new and the file is empty.
pub(super) fn read(
    catalog: &Catalog,
    relation: &str,
    path: &Path,
    delimiter: Option<&str>,
    symbols: &mut Symbols,
) -> Result<Option<Staged>, Error> {
    let is_csv: bool =
        path.extension().is_some_and(|extension: &std::ffi::OsStr| extension == "csv");
    let entry: Option<&Entry> = catalog.entries.get(relation);
    let sample: String = sample(path)?;
    let delimiter: &str =
        delimiter.unwrap_or(if is_csv && !sample.contains('\t') { "," } else { "\t" });
    let mut columns: Vec<Column> = match (entry, sample.lines().next()) {
        (Some(entry), _) => catalog.program.relations[entry.id].columns.clone(),
        (None, Some(first)) => (1..=first.split(delimiter).count())
            .map(|number: usize| Column { name: format!("column_{number}"), ty: Type::Symbol })
            .collect(),
        (None, None) => return Ok(None),
    };
    if !entry.is_some_and(|entry: &Entry| entry.is_settled) {
        for place in 0..columns.len() {
            let ty: Type = likely_type(
                sample.lines().filter_map(|line: &str| line.split(delimiter).nth(place)),
            );
            if allows(catalog, relation, columns.len(), place, ty) {
                columns[place].ty = ty;
            }
        }
    }
    let format: Format = Format {
        columns: columns
            .iter()
            .map(|column: &Column| (column.name.clone(), kind_of(column.ty)))
            .collect(),
        delimiter: delimiter.to_owned(),
    };
    let batch: Batch = facts::read(path, &format, symbols).map_err(Error::in_facts)?;
    let types: Vec<Type> = columns.iter().map(|column: &Column| column.ty).collect();
    Ok(Some(Staged { relation: relation.to_owned(), batch, types }))
}

/// The first whole lines of a file. A pipe gives none, since it can be read only once.
fn sample(path: &Path) -> Result<String, Error> {
    let mut bytes: Vec<u8> = Vec::new();
    if path.exists() && !path.is_file() && !path.is_dir() {
        return Ok(String::new());
    }
    File::open(path)
        .and_then(|file: File| file.take(SAMPLE_BYTES).read_to_end(&mut bytes))
        .map_err(|cause: std::io::Error| {
            Error::new(ErrorKind::Data, format_args!("cannot read {}: {cause}", path.display()))
        })?;
    if bytes.len() as u64 == SAMPLE_BYTES {
        bytes.truncate(bytes.iter().rposition(|&byte: &u8| byte == b'\n').unwrap_or(bytes.len()));
    }
    Ok(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').to_owned())
}

/// `007` and `1e5` would not print as they were written, so they are symbols.
fn likely_type<'a>(fields: impl Iterator<Item = &'a str> + Clone) -> Type {
    let is_integer = |field: &str| -> bool {
        field.parse::<i64>().is_ok_and(|value: i64| value.to_string() == field)
    };
    let is_float = |field: &str| -> bool {
        is_integer(field) || (field.contains('.') && field.parse::<f64>().is_ok())
    };
    if fields.clone().all(is_integer) {
        Type::Number
    } else if fields.clone().all(is_float) {
        Type::Float
    } else {
        Type::Symbol
    }
}

/// Whether the rules let a column hold values of a type.
fn allows(catalog: &Catalog, relation: &str, width: usize, column: usize, ty: Type) -> bool {
    let mut hints: Vec<Hint> = vec![Hint::Any; width];
    hints[column] = hint(ty);
    let mut ast: Ast = catalog.ast.clone();
    ast.host.relations.insert(0, host_relation(relation, hints));
    fixplan_compiler::check::check(&ast, None).is_ok()
}
