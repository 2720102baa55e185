//! Reads well-formed fact files, and panics on any other.

use std::path::Path;

use fixplan_compiler::ir::{Constant, Constructor, Field, Layouts, Relation, Type};

use crate::Row;

/// The rows that the `.input` directives of `relation` name.
pub fn read(relation: &Relation, folder: &Path) -> Vec<Row> {
    let mut rows = Vec::new();
    for port in &relation.inputs {
        let name = port.filename.clone().unwrap_or(format!("{}.facts", relation.name));
        let text = std::fs::read_to_string(folder.join(&name)).expect(&name);
        for line in text.lines() {
            let fields = line.split(port.delimiter.as_deref().unwrap_or("\t"));
            let value = |(column, mut field): (usize, &str)| {
                let layout = relation.layouts.columns.get(column).copied().flatten();
                match layout {
                    Some(layout) => record(&mut field, layout, &relation.layouts),
                    None => parse(relation.columns[column].ty, field),
                }
            };
            rows.push(fields.take(relation.arity()).enumerate().map(value).collect());
        }
    }
    rows
}

/// Takes a record from the start of `rest`. Its symbols hold no comma and no bracket.
fn record(rest: &mut &str, layout: usize, layouts: &Layouts) -> Constant {
    let start = word(rest);
    if start == "nil" {
        return Constant::Record(None);
    }
    let branch = start.strip_prefix('$');
    let is_it = |one: &&Constructor| one.branch.as_deref() == branch;
    let constructor = layouts.types[layout].iter().find(is_it).expect(start);
    let mut fields = Vec::new();
    for Field { ty, layout, .. } in &constructor.fields {
        *rest = &rest[1..];
        fields.push(match ty {
            Type::Record => record(rest, *layout, layouts),
            _ => parse(*ty, word(rest)),
        });
    }
    *rest = &rest[usize::from(!fields.is_empty())..];
    Constant::record(branch, fields)
}

fn word<'a>(rest: &mut &'a str) -> &'a str {
    let word: &str;
    (word, *rest) = rest.split_at(rest.find([',', '[', ']', '(', ')']).unwrap_or(rest.len()));
    word.trim_start()
}

fn parse(ty: Type, field: &str) -> Constant {
    match ty {
        Type::Record => panic!("{field} has no layout"),
        Type::Number => Constant::Number(field.parse().expect(field)),
        Type::Unsigned => Constant::Unsigned(field.parse().expect(field)),
        Type::Float => Constant::float(field.parse().expect(field)),
        Type::Symbol => Constant::Symbol(field.into()),
    }
}
