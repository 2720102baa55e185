//! From fact files and the program's own facts to the engine's data.

use std::sync::Arc;

use fixplan_compiler::ir::{self, RelId};
use fixplan_compiler::rewrite::{self, Prepared, Selection};
use fixplan_formats::Format;
use fixplan_runtime::batch::{Batch, Sieve};
use fixplan_values::Symbols;

use super::doubts::{self, Read};
use super::sieve::{First, Selected};
use super::{Call, Input};
use crate::Error;
use crate::engine::{Data, room_to_store};

/// Loads the relations that the roots depend on. The others stay empty, and their files unread.
/// Also returns the relations of which only a selection was kept.
pub(crate) fn load(prepared: &Prepared, call: Call<'_>) -> Result<(Data, Vec<String>), Error> {
    let mut data = Data::default();
    data.columns.extend_schema(&prepared.program);
    let (mut batches, mut sifted, mut files) = (Vec::new(), Vec::new(), Vec::new());
    let needed = prepared.program.needed_for(&prepared.roots);
    let selections = needed.into_iter().zip(rewrite::selections(prepared));
    for ((id, relation), (needed, selection)) in
        RelId::enumerate(&prepared.program.relations).zip(selections)
    {
        let mut batch = Batch::empty(relation.arity());
        if needed && !(relation.inputs.is_empty() && relation.facts.is_empty()) {
            call.control.position.load(&relation.name);
            let selected = selected(prepared, id, selection, call);
            let own = read_selected(relation, selected, call, &mut data.symbols, &mut batch)?;
            sifted.extend(own.iter().any(|it| it.is_sifted).then(|| relation.name.clone()));
            files.extend(own.into_iter().map(|file| (id, file)));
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
    let data = data.filled(batches)?;
    doubts::tell(prepared, &files, &data, call);
    Ok((data, sifted))
}

/// What is needed of a relation, if that is less than all.
fn selected(
    prepared: &Prepared,
    id: RelId,
    selection: Option<Selection>,
    call: Call<'_>,
) -> Option<Selected> {
    let of = &prepared.program.relations[id];
    let first = call.options.ranking.as_ref().and_then(|ranking| {
        let (&(ref name, is_descending), count) = (ranking.keys.first()?, ranking.limit?.max(1));
        let (source, column) = rewrite::source_of_answers(prepared, name)?;
        let ty = of.columns.get(column).filter(|_| source == id && of.merge.is_plain())?.ty;
        ty.is_numeric().then(|| First {
            column,
            ty,
            is_descending,
            count,
            seen: Default::default(),
        })
    });
    let all = || Selection { alternatives: vec![Vec::new()], is_read: vec![true; of.arity()] };
    Some(Selected { selection: selection.or_else(|| first.as_ref().map(|_| all()))?, first })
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
fn read_selected<'a>(
    relation: &'a ir::Relation,
    selected: Option<Selected>,
    call: Call<'a>,
    symbols: &mut Symbols,
    batch: &mut Batch,
) -> Result<Vec<Read<'a>>, Error> {
    let mut files = Vec::new();
    let share = call.share.map(|share| Arc::new(share) as Arc<dyn Sieve>);
    let selected = selected.map(|it| Arc::new(it) as Arc<dyn Sieve>);
    for port in &relation.inputs {
        let input = Input {
            relation: &relation.name,
            is_written: !relation.outputs.is_empty(),
            port,
            call,
        };
        let source = input.open()?;
        let selected = selected.clone().filter(|_| call.options.policy().sifts(source.size()));
        let is_sifted = selected.is_some() && share.is_none();
        let format = Format {
            sieve: share.clone().or(selected),
            ..input.format(&relation.columns, relation.layouts.each())
        };
        let mut file = input.read(&source, &format, symbols)?;
        format.sieve.iter().for_each(|sieve| sieve.sift(&mut file, 0, symbols));
        files.push(Read { input, format, rows: file.rows, is_sifted, is_held: source.is_held() });
        batch.append(file);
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
    Ok(files)
}
