//! Reads well-formed fact files, and panics on any other.

use std::path::Path;

use fixplan_compiler::ir::{Column, Constant, Relation, Type};

use crate::Row;

/// The rows that the `.input` directives of `relation` name.
pub fn read(relation: &Relation, folder: &Path) -> Vec<Row> {
    let mut rows: Vec<Row> = Vec::new();
    for port in &relation.inputs {
        let name: String = port.filename.clone().unwrap_or(format!("{}.facts", relation.name));
        let text: String = std::fs::read_to_string(folder.join(&name)).expect(&name);
        for line in text.lines() {
            let fields = line.split(port.delimiter.as_deref().unwrap_or("\t"));
            rows.push(relation.columns.iter().zip(fields).map(parse).collect());
        }
    }
    rows
}

fn parse((column, field): (&Column, &str)) -> Constant {
    match column.ty {
        Type::Number => Constant::Number(field.parse().expect(field)),
        Type::Unsigned => Constant::Unsigned(field.parse().expect(field)),
        Type::Float => Constant::float(field.parse().expect(field)),
        Type::Symbol => Constant::Symbol(field.into()),
    }
}
