//! From fact files and the program's own facts to the engine's data.

use fixplan_compiler::ir;
use fixplan_compiler::rewrite::Prepared;
use fixplan_runtime::batch::Batch;
use fixplan_values::Symbols;

use super::{Call, Input};
use crate::Error;
use crate::engine::{Data, room_to_store};

/// Loads the relations that the roots depend on. The others stay empty, and their files unread.
pub(crate) fn load(prepared: &Prepared, call: Call<'_>) -> Result<Data, Error> {
    let mut data = Data::default();
    data.columns.extend_schema(&prepared.program);
    let mut batches = Vec::new();
    for (relation, needed) in
        prepared.program.relations.iter().zip(prepared.program.needed_for(&prepared.roots))
    {
        let mut batch = Batch::empty(relation.arity());
        if needed && !(relation.inputs.is_empty() && relation.facts.is_empty()) {
            call.control.position.load(&relation.name);
            read(relation, call, &mut data.symbols, &mut batch)?;
            call.share.inspect(|share| share.sift(&mut batch, 0));
            // A limit that these rows have passed must not be laid to the next relation.
            call.control.check()?;
        }
        batches.push(batch);
    }

    // All relations are stored at once, and the largest stands for them.
    let loaded = prepared.program.relations.iter().zip(&batches).filter(|(_, it)| it.rows > 0);
    if let Some((largest, _)) = loaded.max_by_key(|(_, it)| it.rows * it.columns.len()) {
        call.control.position.load(&largest.name);
    }
    call.control.reserve(batches.iter().map(room_to_store).max().unwrap_or(0))?;
    data.functions = super::functors::linked(&prepared.program);
    Ok(data.filled(batches)?)
}

pub(crate) fn read(
    relation: &ir::Relation,
    call: Call<'_>,
    symbols: &mut Symbols,
    batch: &mut Batch,
) -> Result<(), Error> {
    for port in &relation.inputs {
        let input = Input {
            relation: &relation.name,
            is_written: !relation.outputs.is_empty(),
            port,
            call,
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
