//! The inputs that share a SQLite database with an output, whose file cannot tell who changed it.

use std::collections::BTreeMap;
use std::path::PathBuf;

use fixplan_compiler::ir::{Medium, Port, Relation};
use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use fixplan_values::Symbols;

use crate::run::files::Reader;
use crate::run::{self, Call, CheckedProgram};

/// Rows as they were read, with the texts of their symbols.
pub(super) type Contents = Option<(Vec<RawColumn>, usize, Vec<String>)>;

/// What each such input holds now, unless the program writes its very table.
pub(super) fn beside_outputs(
    program: &CheckedProgram,
    call: Call<'_>,
) -> BTreeMap<Reader, Contents> {
    let options = call.options;
    let relations = &program.prepared.program.relations;
    let written: Vec<_> = (relations.iter())
        .flat_map(|of| tables(of, &of.outputs, options.output_folder().to_owned(), "csv"))
        .collect();
    let is_beside = |of: &&Relation| {
        let read: Vec<_> =
            tables(of, &of.inputs, options.fact_folder().to_owned(), "facts").collect();
        read.iter().any(|(file, _)| written.iter().any(|(other, _)| file == other))
            && !read.iter().any(|table| written.contains(table))
    };
    let mut quiet = options.clone();
    quiet.on_note(|_| ());
    let contents = |of: &Relation| {
        let (mut symbols, mut rows) = (Symbols::default(), Batch::empty(of.arity()));
        run::read_inputs(of, Call { options: &quiet, ..call }, &mut symbols, &mut rows).ok()?;
        let texts = (0..symbols.len()).map(|symbol| symbols.text(symbol as u64).to_owned());
        Some((rows.columns, rows.rows, texts.collect()))
    };
    let beside = relations.iter().filter(is_beside);
    beside.map(|of| (Reader::Input(of.name.clone()), contents(of))).collect()
}

/// The real path of each database that exists, with the table's name as SQLite compares it.
fn tables<'a>(
    of: &'a Relation,
    ports: &'a [Port],
    folder: PathBuf,
    extension: &'a str,
) -> impl Iterator<Item = (PathBuf, String)> + 'a {
    ports.iter().filter(|port| port.medium == Medium::Sqlite).filter_map(move |port| {
        let file = folder.join(port.file(&of.name, extension)).canonicalize().ok()?;
        Some((file, port.table(&of.name).to_ascii_lowercase()))
    })
}
