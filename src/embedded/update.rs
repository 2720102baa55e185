//! Updates of a macro's model.
//!
//! A run keeps nothing for them but its inputs. The first update evaluates the rules again from
//! those, in the form that can be maintained, and so does one whose rows a clone still reads.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use fixplan_compiler::ir::{self, RelId};
use fixplan_runtime::batch::Batch;
use fixplan_runtime::column::RawColumn;
use fixplan_runtime::exec::Domain;
use fixplan_runtime::parallel::Threads;
use fixplan_runtime::store::Difference;

use super::batch::Side;
use super::rows::{Finished, Results, Source};
use super::sites::{self, Site};
use crate::Error;
use crate::engine::{Action, Data, Edit, IncrementalView};

/// What lasts from update to update.
pub(super) struct Kept {
    view: IncrementalView,
    threads: Threads,
}

/// Rows as bits, in the order in which they are applied.
type Staged = Vec<(RelId, Action, Batch)>;

impl Results {
    /// Applies a batch. `outputs` are the model's fields, which read the new results afterwards.
    pub fn update(
        &mut self,
        outputs: &mut [(usize, &mut Source)],
        remove: &dyn Fn(&mut Side),
        insert: &dyn Fn(&mut Side),
        sites: &[Site],
    ) -> Result<(), Error> {
        let started = Instant::now();
        let generated = Arc::clone(&self.finished().generated);
        let mut staged = Vec::new();
        for (action, load) in [(Action::Remove, remove), (Action::Insert, insert)] {
            let side = Side::read(generated.unit, &generated.tables, action, load)?;
            staged.extend(side.into_iter().map(|(relation, rows)| (relation, action, rows)));
        }
        // If the user's code panics from here on, nothing is left that could read half an update.
        outputs.iter_mut().for_each(|(_, source)| source.results.0 = None);
        let mut finished = self.0.take().expect("it was read above");
        let outcome = update(&mut finished, staged, sites, started);
        self.0 = Some(finished);
        for (relation, source) in outputs {
            **source = Source { results: self.clone(), relation: RelId::new(*relation) };
        }
        outcome
    }

    /// What the last update that succeeded chose for each stratum.
    pub fn explain_update(&self) -> &str {
        &self.finished().choices
    }
}

fn update(
    finished: &mut Arc<Finished>,
    staged: Staged,
    sites: &[Site],
    started: Instant,
) -> Result<(), Error> {
    let generated = Arc::clone(&finished.generated);
    let threads = generated.begin();
    if let Some(own) = Arc::get_mut(finished)
        && let Some(mut kept) = own.kept.get_mut().unwrap_or_else(PoisonError::into_inner).take()
    {
        let Kept { view, threads } = &mut kept;
        let outcome = generated.call(threads, started, || own.apply(view, staged));
        own.kept = Mutex::new(Some(kept));
        return outcome;
    }
    let mut fresh = finished.inputs_alone();
    fresh.data.functions = sites::functions(&fresh.checked.front, sites, &generated.tables);
    let view = generated.call(&threads, started, || {
        let (rewritten, data) = (generated.unit.rewritten.clone(), &mut fresh.data);
        // A stratum keeps its inputs as they were given, and joins them itself.
        let underived = RelId::all(data.relations.len()).filter(|&it| !generated.is_derived(it));
        generated.start_lattices(underived, data)?;
        let mut view = IncrementalView::start(rewritten, data, generated.context())?;
        fresh.apply(&mut view, staged).map(|()| view)
    })?;
    fresh.kept = Mutex::new(Some(Kept { view, threads }));
    *finished = Arc::new(fresh);
    Ok(())
}

impl Finished {
    /// As it was before any rule ran.
    fn inputs_alone(&self) -> Self {
        let count = self.generated.program().relations.len();
        let given = self.given.iter().map(|(relation, rows)| (*relation, rows.copy()));
        let columns = self.generated.unit.domains.clone();
        let domains = self.data.domains[..columns.types().len()].iter();
        let data = Data {
            symbols: self.data.symbols.clone(),
            domains: domains.map(|domain| Domain::new(domain.dictionary.clone())).collect(),
            columns,
            relations: RelId::all(count).map(|relation| self.input(relation).copy()).collect(),
            ..Data::default()
        };
        Self::new(Arc::clone(&self.generated), self.checked, data, given.collect())
    }

    /// If it fails, no tuple has changed.
    fn apply(&mut self, view: &mut IncrementalView, staged: Staged) -> Result<(), Error> {
        let edit =
            |(relation, action, rows): (RelId, Action, Batch)| self.edit(relation, action, rows);
        let edits: Vec<Edit> = staged.into_iter().map(edit).collect::<Result<_, _>>()?;
        let edited: Vec<RelId> = edits.iter().map(|edit| edit.relation).collect();
        let mut changes = Vec::new();
        for Edit { relation, action, rows } in &edits {
            let Some(place) = self.given.iter().position(|(of, _)| of == relation) else {
                continue;
            };
            let given = &mut self.given[place].1;
            let mut change = Difference::none(given);
            match action {
                Action::Remove => change.gone = rows.without(&rows.without(given)),
                _ => change.came = rows.without(given),
            }
            change.apply(given);
            changes.push((place, change));
        }
        let outcome = self.maintain(view, edits);
        if outcome.is_ok() {
            self.update_queries(view, &edited);
        } else {
            for (place, change) in changes.into_iter().rev() {
                change.undo(&mut self.given[place].1);
            }
        }
        outcome
    }

    /// The facts that stand in the rules cannot be removed, since every run has them.
    fn edit(&mut self, relation: RelId, action: Action, rows: Batch) -> Result<Edit, Error> {
        let mut edit = self.data.edit(relation, action, rows)?;
        let of = &self.generated.program().relations[relation];
        if action == Action::Remove && !of.facts.is_empty() {
            let column = |column: usize| -> RawColumn {
                of.facts.iter().map(|fact| self.data.value(&fact[column])).collect()
            };
            let facts =
                Batch { rows: of.facts.len(), columns: (0..of.arity()).map(column).collect() };
            edit.rows = edit.rows.without(&self.data.edit(relation, action, facts)?.rows);
        }
        Ok(edit)
    }

    fn maintain(&mut self, view: &mut IncrementalView, mut edits: Vec<Edit>) -> Result<(), Error> {
        let Self { generated, data, given, .. } = self;
        // A lattice that no rule derives has no stratum to join its inputs.
        for (relation, rows) in given.iter().filter(|(it, _)| !generated.is_derived(*it)) {
            if edits.extract_if(.., |edit| edit.relation == *relation).count() > 0 {
                let rows = generated.joined(*relation, rows, data)?;
                edits.push(Edit { relation: *relation, action: Action::Replace, rows });
            }
        }
        view.update(data, edits, generated.context())?;
        let copy = |(relation, of): (RelId, &ir::Relation)| {
            let Difference { came, gone } = view.difference(relation);
            (!of.outputs.is_empty() || of.prints_size)
                .then(|| Difference { came: came.copy(), gone: gone.copy() })
        };
        self.changes = RelId::enumerate(&self.checked.front.program.relations).map(copy).collect();
        self.choices = view.explain();
        Ok(())
    }
}
