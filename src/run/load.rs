//! From fact files and the program's own facts to the engine's data.

use fixplan_compiler::ir;
use fixplan_compiler::rewrite::Prepared;
use fixplan_runtime::batch::Batch;
use fixplan_values::Symbols;

use super::Input;
use crate::engine::{Control, Data, room_to_store};
use crate::{Error, Options};

/// Loads the relations that the roots depend on. The others stay empty, and their files unread.
pub(crate) fn load(prepared: &Prepared, options: &Options) -> Result<Data, Error> {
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
    data.functions = crate::program::functors::linked(&prepared.program);
    Ok(data.filled(batches)?)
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
            &input.format(&relation.columns, relation.layouts.each()),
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
            .for_each(|(column, constant)| column.push(constant.intern(symbols)));
    }
    Ok(())
}
