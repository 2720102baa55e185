//! Stored relations that updates keep up to date.
//!
//! Those that the rules derive in full are shared with goals. The helpers, and the relations that are
//! derived only on demand, are held apart and join the stored ones for the length of a batch.

use std::mem::swap;

use fixplan_compiler::ir::{Program, RelId};
use fixplan_compiler::plan::{Domains, Policy};
use fixplan_compiler::rewrite;
use fixplan_compiler::source::Sources;
use fixplan_runtime::store::Relation;

use super::{Data, Edit, IncrementalView, Store, statistics};
use crate::{Context, Error};

pub(super) struct FollowedView {
    view: IncrementalView,
    apart: Apart,
    /// For each stored relation, whether it is derived in full.
    pub(super) is_shared: Vec<bool>,
}

/// What goals must not see.
struct Apart {
    helpers: Vec<Relation>,
    partial: Vec<(RelId, Relation)>,
    columns: Domains,
}

impl Apart {
    fn lend<T>(&mut self, data: &mut Data, work: impl FnOnce(&mut Data) -> T) -> T {
        let count = data.relations.len();
        data.relations.append(&mut self.helpers);
        self.exchange(data);
        let outcome = work(data);
        self.exchange(data);
        self.helpers.extend(data.relations.drain(count..));
        outcome
    }

    fn exchange(&mut self, data: &mut Data) {
        swap(&mut self.columns, &mut data.columns);
        for (relation, rows) in &mut self.partial {
            swap(rows, &mut data.relations[*relation]);
        }
    }
}

impl Store {
    /// What keeps relations up to date, if anything does.
    pub fn view(&self) -> Option<&IncrementalView> {
        self.following.as_ref().map(|following| &following.view)
    }

    /// Derives `roots`, which [`Store::update`] keeps up to date from then on.
    pub fn follow(
        &mut self,
        program: &Program,
        roots: Vec<RelId>,
        policy: Policy,
        sources: &Sources,
    ) -> Result<(), Error> {
        self.forget_derived();
        let (prepared, count) = (rewrite::prepare(program.clone(), roots), self.complete.len());
        RelId::all(count).for_each(|relation| self.measured.refresh(&self.data, relation));
        let mut inputs = self.measured.statistics.clone();
        statistics::extend_schema(&mut inputs, &prepared.program, &self.data);
        let rewritten = rewrite::rewrite(&prepared, &inputs, &policy);
        let mut apart =
            Apart { helpers: Vec::new(), partial: Vec::new(), columns: self.data.columns.clone() };
        let mut is_shared = vec![false; count];
        let derived = rewritten.strata.iter().flat_map(|stratum| &stratum.relations);
        for &relation in derived.filter(|&&relation| relation.index() < count) {
            let mut demand = rewritten.decision.patterns.iter();
            is_shared[relation] = demand.all(|pattern| pattern.relation != relation);
            if !is_shared[relation] {
                apart.partial.push((relation, self.data.relations[relation].empty_like()));
            }
        }
        let context = Context::new(policy, &self.control, sources);
        let started = apart.lend(&mut self.data, |data| {
            data.extend_schema(&rewritten.program)?;
            IncrementalView::start(rewritten, data, context)
        });
        let view = started.inspect_err(|_| self.forget_derived())?;
        for (is_complete, &is_shared) in self.complete.iter_mut().zip(&is_shared) {
            *is_complete |= is_shared;
        }
        self.following = Some(FollowedView { view, apart, is_shared });
        Ok(())
    }

    /// Edits stored relations, and brings the followed ones up to date. If that fails, nothing has
    /// changed.
    pub fn update(
        &mut self,
        edits: Vec<Edit>,
        policy: Policy,
        sources: &Sources,
    ) -> Result<(), Error> {
        let FollowedView { view, apart, .. } =
            self.following.as_mut().expect("relations are followed before they are updated");
        let mut edited: Vec<RelId> = edits.iter().map(|edit| edit.relation).collect();
        let context = Context::new(policy, &self.control, sources);
        apart.lend(&mut self.data, |data| view.update(data, edits, context))?;
        edited.retain(|&relation| !view.difference(relation).is_empty());
        let gone = edited.iter().map(|&relation| &view.difference(relation).gone);
        self.released += gone.map(|rows| rows.len() * rows.columns() as u64).sum::<u64>();
        self.version += 1;
        self.invalidate_readers(&edited);
        Ok(())
    }
}
