//! Removals, and batches that bring derived relations up to date.

use fixplan_compiler::ir::RelId;
use fixplan_runtime::store::Relation;

use super::batch::Part;
use super::catalog::Entry;
use super::change::Change;
use super::staged::Staged;
use super::{Batch, Changes, Database, IntoRow};
use crate::Error;
use crate::engine::{Action, Edit};

impl Database {
    /// Takes out rows that were inserted, or loaded as facts. Any other row is ignored, and one that
    /// rules derive too stays for as long as they do.
    ///
    /// Like [`insert`](Self::insert), it drops what was derived from the relation.
    /// [`update`](Self::update) keeps that up to date instead.
    pub fn remove<R: IntoRow>(
        &mut self,
        relation: &str,
        rows: impl IntoIterator<Item = R>,
    ) -> Result<(), Error> {
        self.undoing_failure(|db| {
            let Some(rows) = db.stage(relation, rows)? else { return Ok(()) };
            db.on_threads(|db| {
                if let Some(Edit { relation, rows, .. }) = db.edit(Action::Remove, rows)? {
                    db.store.remove(relation, &rows);
                }
                Ok(())
            })
        })
    }

    /// Applies a batch, brings derived relations up to date, and says which rows came and went.
    ///
    /// ```
    /// let mut db = fixplan::Database::new();
    /// db.load("idle(x) :- worker(x), !busy(x).")?;
    /// db.insert("worker", ["ann", "bob"])?;
    /// db.insert("busy", ["ann"])?;
    ///
    /// let mut batch = fixplan::Batch::new();
    /// batch.remove("busy", ["ann"]).insert("busy", ["bob"]);
    /// let changes = db.update(&batch)?;
    /// assert_eq!(changes.added("idle")?.to_string(), "ann\n");
    /// assert_eq!(changes.removed("idle")?.to_string(), "bob\n");
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    ///
    /// It keeps every relation up to date unless [`follow`](Self::follow) has named some. The first
    /// update derives them before it applies its batch, and so does the first after a `load`, an
    /// `insert` or a `remove`. A batch that fails or is cancelled changes nothing.
    pub fn update(&mut self, batch: &Batch) -> Result<Changes<'_>, Error> {
        self.undoing_failure(|db| db.on_threads(|db| db.apply(batch)))?;
        let view = self.store.view().expect("the update has followed its relations");
        Ok(Changes { db: self, view })
    }

    /// Derives some relations now, and makes them the only ones that [`update`](Self::update) keeps
    /// up to date. What they need of the others is derived on demand where that pays.
    ///
    /// ```
    /// let mut db = fixplan::Database::new();
    /// db.load("path(x, y) :- edge(x, y). path(x, z) :- edge(x, y), path(y, z).")?;
    /// db.load("reached(y) :- path(1, y).")?;
    /// db.insert("edge", [(1, 2), (3, 4)])?;
    /// db.follow(&["reached"])?;
    /// let changes = db.update(fixplan::Batch::new().insert("edge", [(2, 3)]))?;
    /// assert_eq!(changes.added("reached")?.to_vec::<u8>()?, [3, 4]);
    /// # Ok::<(), fixplan::Error>(())
    /// ```
    pub fn follow(&mut self, relations: &[&str]) -> Result<(), Error> {
        let names = Some(relations.iter().map(|&name| name.to_owned()).collect());
        let roots = self.roots(names.as_deref())?;
        self.undoing_failure(|db| db.on_threads(|db| db.start(roots)))?;
        self.followed = names;
        Ok(())
    }

    /// The relations with these names, or else all.
    fn roots(&self, names: Option<&[String]>) -> Result<Vec<RelId>, Error> {
        match names {
            Some(names) => names.iter().map(|name| Ok(self.catalog.entry(name)?.id)).collect(),
            None => Ok(self.catalog.entries.values().map(|entry| entry.id).collect()),
        }
    }

    fn start(&mut self, roots: Vec<RelId>) -> Result<(), Error> {
        Ok(self.store.follow(&self.catalog.program, roots, self.options.policy(), &self.sources)?)
    }

    /// If it fails, no relation holds a value that came during the call.
    fn apply(&mut self, batch: &Batch) -> Result<(), Error> {
        let mut change = Change::default();
        let mut parts = Vec::new();
        for part @ Part { relation, action, .. } in &batch.parts {
            let (layouts, symbols) = (self.catalog.layouts(relation), &mut self.store.data.symbols);
            let Some(mut rows) = Staged::of_values(relation, part.rows(), &layouts, symbols)?
            else {
                self.check_declared(relation)?;
                continue;
            };
            if *action == Action::Insert {
                change.admit(self, &mut rows)?;
            }
            parts.push((*action, rows));
        }
        let former = change.apply_undoably(self)?;
        let had_view = self.store.view().is_some();
        self.apply_staged(parts).inspect_err(|_| {
            if !had_view {
                self.store.forget_derived();
            }
            former.into_iter().for_each(|former| former.restore(self));
        })
    }

    fn apply_staged(&mut self, parts: Vec<(Action, Staged)>) -> Result<(), Error> {
        let mut edits = Vec::new();
        for (action, rows) in parts {
            edits.extend(self.edit(action, rows)?);
        }
        if self.store.view().is_none() {
            // Replaced rules may have taken a followed relation with them.
            let mut names = self.followed.clone();
            names
                .iter_mut()
                .for_each(|it| it.retain(|name| self.catalog.entries.contains_key(name)));
            self.start(self.roots(names.as_deref())?)?;
        }
        Ok(self.store.update(edits, self.options.policy(), &self.sources)?)
    }

    /// Rows as ids. Nothing, if they are to be removed from a relation that was never given any.
    fn edit(&mut self, action: Action, mut rows: Staged) -> Result<Option<Edit>, Error> {
        let Entry { store, is_settled, .. } = self.catalog.entry(&rows.relation)?;
        let types = self.catalog.types(store);
        if is_settled || types.len() != rows.types.len() {
            rows.convert_to(&types, &self.store.data.symbols)?;
        }
        if !is_settled || self.store.is_derived(store) {
            return Ok(None);
        }
        let columns = match action {
            Action::Remove => self.store.find(&rows.batch, &types),
            _ => self.store.encode(rows.batch, &types)?,
        };
        let set_column = self.store.data.relations[store].set_column();
        Ok(Some(Edit {
            relation: store,
            action,
            rows: Relation::from_columns(&columns, set_column),
        }))
    }
}
