//! From fact files and the program's own facts to relations of dense ids.

use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::rewrite::Prepared;
use fixplan_runtime::column::RawColumn;
use fixplan_runtime::dictionary::{Dictionary, TooManyValues};
use fixplan_runtime::exec::Domain;
use fixplan_runtime::facts::Batch;
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::store::Relation;
use fixplan_runtime::symbols::Symbols;

use super::inputs::Input;
use super::{Control, Data, intern, kind_of, layouts_of};
use crate::{Error, Options};

/// Loads the relations that the roots depend on. The others stay empty, and their files unread.
pub(super) fn load(prepared: &Prepared, options: &Options) -> Result<Data, Error> {
    let mut data = Data::default();
    data.columns.extend_schema(&prepared.program);
    let mut batches = Vec::new();
    for (relation, needed) in
        prepared.program.relations.iter().zip(prepared.program.needed_for(&prepared.roots))
    {
        let mut batch = Batch::empty(relation.arity());
        if needed && !(relation.inputs.is_empty() && relation.facts.is_empty()) {
            options.control.iter().for_each(|control| control.position.load(&relation.name));
            read(relation, options, &mut data.symbols, &mut batch)?;
            options.share.inspect(|share| share.sift(&mut batch, 0));
            // A limit that these rows have passed must not be laid to the next relation.
            options.control.as_deref().map_or(Ok(()), Control::check)?;
        }
        batches.push(batch);
    }
    if let Some(control) = &options.control {
        // All relations are stored at once, and the largest stands for them.
        let loaded = prepared.program.relations.iter().zip(&batches).filter(|(_, it)| it.rows > 0);
        if let Some((largest, _)) = loaded.max_by_key(|(_, it)| it.rows * it.columns.len()) {
            control.position.load(&largest.name);
        }
        control.reserve(batches.iter().map(room_to_store).max().unwrap_or(0))?;
    }
    fill(data, batches)
}

/// About how many more bytes it takes to sort some rows into a table.
pub(crate) fn room_to_store(batch: &Batch) -> usize {
    batch.rows * 12
}

/// Numbers the values in a batch for each relation, and stores them.
pub(super) fn fill(mut data: Data, batches: Vec<Batch>) -> Result<Data, Error> {
    data.domains = number_values(&data, &batches).map_err(Error::too_many_values)?;
    data.relations = batches
        .into_par_iter()
        .enumerate()
        .map(|(relation, batch)| store(&data, relation, batch))
        .collect();
    Ok(data)
}

pub(crate) fn read(
    relation: &ir::Relation,
    options: &Options,
    symbols: &mut Symbols,
    batch: &mut Batch,
) -> Result<(), Error> {
    for port in &relation.inputs {
        let input = Input {
            relation: &relation.name,
            is_written: !relation.outputs.is_empty(),
            port,
            options,
        };
        let file = input.read(
            &input.open()?,
            &input.format(&relation.columns, layouts_of(relation)),
            symbols,
        )?;
        batch.rows += file.rows;
        batch.columns.iter_mut().zip(file.columns).for_each(|(column, more)| column.append(more));
    }
    for fact in &relation.facts {
        batch.rows += 1;
        batch
            .columns
            .iter_mut()
            .zip(fact)
            .for_each(|(column, constant)| column.push(intern(constant, symbols)));
    }
    Ok(())
}

fn number_values(data: &Data, batches: &[Batch]) -> Result<Vec<Domain>, TooManyValues> {
    let mut members = vec![Vec::new(); data.columns.types().len()];
    for (relation, batch) in batches.iter().enumerate() {
        batch
            .columns
            .iter()
            .zip(data.columns.of(relation))
            .for_each(|(column, &domain)| members[domain].push(column));
    }
    let build = |(columns, &ty): (&Vec<&RawColumn>, &ir::Type)| {
        Dictionary::build(kind_of(ty), columns).map(Domain::new)
    };
    members.par_iter().zip(data.columns.types()).map(build).collect()
}

fn store(data: &Data, relation: RelId, batch: Batch) -> Relation {
    let encode =
        |(column, &domain): (RawColumn, &usize)| data.domains[domain].dictionary.encode(column);
    let mut columns: Vec<Vec<u32>> =
        batch.columns.into_iter().zip(data.columns.of(relation)).map(encode).collect();
    if columns.is_empty() {
        columns.push(vec![0; batch.rows.min(1)]);
    }
    Relation::from_columns(&columns, columns.len() - 1)
}
