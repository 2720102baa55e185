//! Reads a fact file for a relation whose types may still be open.

use fixplan_compiler::ir::{Column, Type};
use fixplan_compiler::syntax::ast::Hint;
use fixplan_formats::{Format, Source};
use fixplan_runtime::column::RawColumn;
use fixplan_values::Symbols;

use super::catalog::{Catalog, host_relation};
use super::staged::{Staged, hint};
use crate::run::Input;

use crate::{Error, ErrorKind};

/// How much of a text is looked at to tell its types.
const SAMPLE_BYTES: usize = 1 << 16;

/// Nothing, if the relation is new and the file is empty.
pub(super) fn read(
    catalog: &Catalog,
    input: Input<'_>,
    source: &Source,
    symbols: &mut Symbols,
) -> Result<Option<Staged>, Error> {
    let relation = input.relation;
    let entry = catalog.entries.get(relation);
    let mut columns =
        entry.map_or(Vec::new(), |entry| catalog.program.relations[entry.id].columns.clone());
    if !entry.is_some_and(|entry| entry.is_settled) {
        let mut format = input.format(&columns, Vec::new());
        let sample = sample(source, &mut format)?;
        if entry.is_none() {
            if sample.is_none() {
                let path = source.path().display();
                let message = format!("`{relation}` needs a `.decl` before it is read from {path}");
                return Err(Error::new(ErrorKind::Data, message));
            } else if format.columns.is_empty() {
                return Ok(None);
            }
            columns = format
                .columns
                .iter()
                .map(|(name, _)| Column { name: name.clone(), ty: Type::Symbol })
                .collect();
        }
        for (place, ty) in
            likely_types(sample.as_ref().unwrap_or(source), format).into_iter().enumerate()
        {
            if allows(catalog, relation, columns.len(), place, ty) {
                columns[place].ty = ty;
            }
        }
    }
    let batch = input.read(source, &input.format(&columns, catalog.layouts(relation)), symbols)?;
    let types: Vec<Type> = columns.iter().map(|column| column.ty).collect();
    Ok(Some(Staged { relation: relation.to_owned(), batch, types }))
}

/// The first lines of a text, without blank ones and comments. If `format` has no columns yet, it
/// gets one for each field of the first. Nothing for other kinds of file.
fn sample(source: &Source, format: &mut Format) -> Result<Option<Source>, Error> {
    if format.medium != fixplan_formats::Medium::Text {
        return Ok(None);
    }
    let head = source.head(SAMPLE_BYTES).map_err(Error::in_facts)?;
    let is_fact =
        |line: &&str| !(line.trim().is_empty() || line.starts_with("# ") || line.starts_with("% "));
    let lines: Vec<&str> = head.lines().filter(is_fact).collect();
    if let (Some(first), true) = (lines.first(), format.columns.is_empty()) {
        let name = source.path().to_string_lossy().to_lowercase();
        let others: &[&str] =
            if name.trim_end_matches(".gz").ends_with(".csv") { &[";", ","] } else { &[] };
        let is_everywhere = |other: &&&str| lines.iter().all(|line| line.contains(**other));
        let delimiter = [format.delimiter()]
            .iter()
            .chain(others)
            .find(is_everywhere)
            .map_or("\t", |found| found);
        let outside_quotes = first.split('"').step_by(if delimiter == "\t" { 1 } else { 2 });
        let width = 1 + outside_quotes.map(|part| part.matches(delimiter).count()).sum::<usize>();
        format.columns =
            (1..=width).map(|number| (format!("column_{number}"), Type::Symbol)).collect();
    }
    Source::hold(source.path(), lines.join("\n").as_bytes()).map(Some).map_err(Error::in_facts)
}

/// Reads every column as symbols, to see what they hold. No types, if that fails.
fn likely_types(sample: &Source, mut format: Format) -> Vec<Type> {
    format.columns.iter_mut().for_each(|(_, kind)| *kind = Type::Symbol);
    let mut texts = Symbols::default();
    let batch =
        fixplan_formats::read(sample, &format, &mut texts, &mut Vec::new()).unwrap_or_default();
    let of = |column: &RawColumn| likely_type(column.iter().map(|symbol| texts.text(symbol)));
    batch.columns.iter().map(of).collect()
}

/// `007` and `1e5` would not print as they were written, so they are symbols.
fn likely_type<'a>(fields: impl Iterator<Item = &'a str> + Clone) -> Type {
    let is_integer =
        |field: &str| field.parse::<i64>().is_ok_and(|value| value.to_string() == field);
    let is_float =
        |field: &str| is_integer(field) || (field.contains('.') && field.parse::<f64>().is_ok());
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
    let mut hints = vec![Hint::Any; width];
    hints[column] = hint(ty);
    let mut ast = catalog.ast.clone();
    ast.host.relations.insert(0, host_relation(relation, hints));
    fixplan_compiler::check::check(&ast, None).is_ok()
}
