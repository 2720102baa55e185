//! From fact files and the program's own facts to the engine's data.

use std::sync::Arc;

use fixplan_compiler::ir;
use fixplan_compiler::rewrite::{self, Prepared, Selection};
use fixplan_formats::Format;
use fixplan_runtime::batch::{Batch, Sieve};
use fixplan_values::Symbols;

use super::sieve::Selected;
use super::{Call, Input};
use crate::Error;
use crate::engine::{Data, room_to_store};

/// Loads the relations that the roots depend on. The others stay empty, and their files unread.
/// Also returns the relations of which only a selection was kept.
pub(crate) fn load(prepared: &Prepared, call: Call<'_>) -> Result<(Data, Vec<String>), Error> {
    let mut data = Data::default();
    data.columns.extend_schema(&prepared.program);
    let (mut batches, mut sifted) = (Vec::new(), Vec::new());
    let needed = prepared.program.needed_for(&prepared.roots);
    let selections = needed.into_iter().zip(rewrite::selections(prepared));
    for (relation, (needed, selection)) in prepared.program.relations.iter().zip(selections) {
        let mut batch = Batch::empty(relation.arity());
        if needed && !(relation.inputs.is_empty() && relation.facts.is_empty()) {
            call.control.position.load(&relation.name);
            if read_selected(relation, selection, call, &mut data.symbols, &mut batch)? {
                sifted.push(relation.name.clone());
            }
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
    data.functions = super::functors::linked(&prepared.program, call.functions);
    Ok((data.filled(batches)?, sifted))
}

/// Adds a relation's inputs and facts to a batch.
pub(crate) fn read(
    relation: &ir::Relation,
    call: Call<'_>,
    symbols: &mut Symbols,
    batch: &mut Batch,
) -> Result<(), Error> {
    read_selected(relation, None, call, symbols, batch).map(drop)
}

/// A process of a cluster keeps its share of them, and any other the selection of a large file.
/// Returns whether that was made.
fn read_selected(
    relation: &ir::Relation,
    selection: Option<Selection>,
    call: Call<'_>,
    symbols: &mut Symbols,
    batch: &mut Batch,
) -> Result<bool, Error> {
    let mut is_sifted = false;
    let share = call.share.map(|share| Arc::new(share) as Arc<dyn Sieve>);
    let selected = selection.map(|it| Arc::new(Selected(it)) as Arc<dyn Sieve>);
    for port in &relation.inputs {
        let input = Input {
            relation: &relation.name,
            is_written: !relation.outputs.is_empty(),
            port,
            call,
        };
        let source = input.open()?;
        let selected = selected.clone().filter(|_| call.options.policy().sifts(source.size()));
        is_sifted |= selected.is_some() && share.is_none();
        let format = Format {
            sieve: share.clone().or(selected),
            ..input.format(&relation.columns, relation.layouts.each())
        };
        let mut file = input.read(&source, &format, symbols)?;
        format.sieve.inspect(|sieve| sieve.sift(&mut file, 0, symbols));
        batch.rows += file.rows;
        batch.columns.iter_mut().zip(file.columns).for_each(|(column, more)| column.append(more));
    }
    let from = batch.rows;
    for fact in relation.facts.iter() {
        batch.rows += 1;
        batch
            .columns
            .iter_mut()
            .zip(fact)
            .for_each(|(column, constant)| column.push(constant.intern(symbols)));
    }
    share.inspect(|share| share.sift(batch, from, symbols));
    Ok(is_sifted)
}
