//! A load or an insertion: checked in full, then applied.

use std::sync::Arc;

use fixplan_compiler::ir::{Program, RelId, Type};
use fixplan_compiler::syntax::ast::Hint;
use fixplan_runtime::store;

use super::catalog::{Catalog, Evidence, Fixed, check_name, declared_in, holds_alike};
use super::staged::Staged;
use super::{Database, files};
use crate::engine::room_to_store;
use crate::run::{Call, Input};
use crate::{Error, Value};

#[derive(Default)]
pub(super) struct Change {
    /// The catalog to come, if it differs.
    pub(super) catalog: Option<Catalog>,
    pub(super) rows: Vec<Staged>,
}

/// A catalog that has been replaced, and what it takes to go back to it.
pub(super) struct Former {
    catalog: Arc<Catalog>,
    /// The old and new ids of the stored relations that kept their types.
    moves: Vec<(RelId, RelId)>,
    /// The old relations without those, unless all stayed in place.
    left: Option<Vec<store::Relation>>,
}

impl Former {
    /// Stored rows must be as the change left them.
    pub(super) fn restore(self, db: &mut Database) {
        if let Some(mut relations) = self.left {
            for (from, to) in self.moves {
                std::mem::swap(&mut relations[from], &mut db.store.data.relations[to]);
            }
            db.store.data.relations = relations;
            let fixed = self.catalog.fixed.iter().map(|fixed| fixed.store);
            let stores = self.catalog.given().map(|(_, store)| store).chain(fixed);
            let stays: Vec<(RelId, RelId)> = stores.map(|store| (store, store)).collect();
            db.store.reshape(&self.catalog.program, &stays);
        }
        db.catalog = self.catalog;
    }
}

impl Change {
    pub(super) fn of_rows(db: &Database, mut rows: Staged) -> Result<Self, Error> {
        let mut change = Self::default();
        change.admit(db, &mut rows)?;
        change.rows.push(rows);
        Ok(change)
    }

    /// Makes room in the catalog for rows that are to be inserted.
    pub(super) fn admit(&mut self, db: &Database, rows: &mut Staged) -> Result<(), Error> {
        check_name(&rows.relation, "relation")?;
        self.catalog.as_ref().unwrap_or(&db.catalog).check_known(&rows.relation, &db.options)?;
        let outcome = self.note(db, std::slice::from_ref(rows));
        // The rules were sound before, so the rows are at fault, and the message should say which.
        let catalog: &Catalog = self.catalog.as_ref().unwrap_or(&db.catalog);
        if let (Err(_), Some(entry)) = (&outcome, catalog.entries.get(&rows.relation)) {
            rows.convert_to(&catalog.types(entry.id), &db.store.data.symbols)?;
        }
        outcome
    }

    /// Reads the files that a text asks for, and those of the undeclared relations that it leaves
    /// undefined, where they exist.
    pub(super) fn read_inputs(
        &mut self,
        db: &mut Database,
        program: &Program,
        file: u32,
    ) -> Result<(), Error> {
        for relation in program.relations.iter().filter(|_| db.options.facts.is_some()) {
            for port in relation.inputs.iter().filter(|port| port.span.file == file) {
                let catalog: &Catalog = self.catalog.as_ref().unwrap_or(&db.catalog);
                let input = Input {
                    relation: &relation.name,
                    is_written: !relation.outputs.is_empty(),
                    port,
                    call: Call::new(&db.options, &db.store.control),
                };
                let source = input.open_confined();
                let is_implied = port.span == relation.span;
                if is_implied
                    && (source.is_err()
                        || declared_in(&catalog.ast).contains(relation.name.as_str()))
                {
                    continue;
                }
                let rows = files::read(catalog, input, &source?, &mut db.store.data.symbols)?;
                self.note(db, rows.as_slice())?;
                self.rows.extend(rows);
            }
        }
        Ok(())
    }

    /// Checks the rules again, if rows say something new about types.
    pub(super) fn note(&mut self, db: &Database, rows: &[Staged]) -> Result<(), Error> {
        let catalog: &Catalog = self.catalog.as_ref().unwrap_or(&db.catalog);
        let is_news = |rows: &Staged| {
            let known = catalog.evidence.get(&rows.relation);
            known.is_none_or(|known| merged(known, &rows.hints()) != *known)
        };
        if rows.iter().any(is_news) {
            self.catalog = Some(Catalog::new(
                catalog.ast.clone(),
                catalog.texts.clone(),
                with_evidence_of(catalog, rows),
                &db.sources,
            )?);
        }
        Ok(())
    }

    pub(super) fn apply(self, db: &mut Database) -> Result<(), Error> {
        self.apply_undoably(db).map(drop)
    }

    /// If it has no rows, what it returns can undo it.
    pub(super) fn apply_undoably(mut self, db: &mut Database) -> Result<Option<Former>, Error> {
        let moves = self.carry_over(db)?;
        let catalog: &Catalog = self.catalog.as_ref().unwrap_or(&db.catalog);
        let is_reshaped = self.catalog.as_ref().is_some_and(|it| !it.is_like(&db.catalog));
        let mut encoded = Vec::new();
        let mut room = 0;
        for Fixed { store, facts, .. } in catalog.fixed.iter().filter(|_| is_reshaped) {
            let of = &catalog.program.relations[*store];
            let Staged { batch, types, .. } =
                Staged::of_facts(of, facts, &mut db.store.data.symbols);
            encoded.push((*store, db.store.encode(batch, &types)?));
        }
        for mut rows in self.rows {
            let store = catalog.entries[&rows.relation].store;
            let types = catalog.types(store);
            rows.convert_to(&types, &db.store.data.symbols)?;
            room += room_to_store(&rows.batch);
            encoded.push((store, db.store.encode(rows.batch, &types)?));
        }
        db.store.control.reserve(room)?;
        db.store.control.check()?;
        // Nothing fails from here on.
        let former = self.catalog.map(|catalog| {
            let left = is_reshaped.then(|| db.store.reshape(&catalog.program, &moves));
            Former { catalog: std::mem::replace(&mut db.catalog, catalog.into()), moves, left }
        });
        for (store, columns) in encoded {
            db.store.insert(store, columns);
        }
        Ok(former)
    }

    /// The old and new ids of the stored relations that keep their types. The rows of the others
    /// are staged again.
    fn carry_over(&mut self, db: &mut Database) -> Result<Vec<(RelId, RelId)>, Error> {
        let Some(catalog) = &self.catalog else { return Ok(Vec::new()) };
        let mut moves = Vec::new();
        for (name, hints) in
            db.catalog.evidence.iter().filter(|it| catalog.evidence.contains_key(it.0))
        {
            let (old, new) = (db.catalog.entries[name], catalog.entries[name]);
            if holds_alike(
                &db.catalog.program.relations[old.id],
                &catalog.program.relations[new.id],
            ) {
                moves.push((old.store, new.store));
                continue;
            }
            let (types, batch) = (db.catalog.types(old.store), db.store.decode(old.store));
            let symbols = &mut db.store.data.symbols;
            let as_given = |row: usize, column: usize| match Value::of_bits(
                types[column],
                batch.columns[column].get(row),
                symbols,
            ) {
                // Only a rule made these floats.
                Value::Float(whole) if hints[column] == Hint::Numeric => {
                    Value::Number(whole as i64)
                }
                value => value,
            };
            let row =
                |row: usize| Vec::from_iter((0..types.len()).map(|column| as_given(row, column)));
            let rows: Vec<Vec<Value>> = (0..batch.rows).map(row).collect();
            let rows = rows.iter().map(Vec::as_slice);
            self.rows.extend(Staged::of_values(name, rows, &catalog.layouts(name), symbols)?);
        }
        Ok(moves)
    }
}

pub(super) fn with_evidence_of(catalog: &Catalog, rows: &[Staged]) -> Evidence {
    let mut evidence = catalog.evidence.clone();
    for rows in rows {
        let known = evidence.entry(rows.relation.clone()).or_insert_with(|| rows.hints());
        *known = merged(known, &rows.hints());
    }
    evidence
}

/// The narrower of each pair of hints. Where they conflict the known one stays, so that the new rows
/// are refused when they are converted.
fn merged(known: &[Hint], new: &[Hint]) -> Vec<Hint> {
    let narrower = |(&known, &new): (&Hint, &Hint)| match (known, new) {
        (Hint::Any, _) | (Hint::Numeric, Hint::Exactly(Type::Unsigned | Type::Float)) => new,
        _ => known,
    };
    if known.len() == new.len() {
        known.iter().zip(new).map(narrower).collect()
    } else {
        known.to_vec()
    }
}
