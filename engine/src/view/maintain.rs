//! Brings one stratum up to date from the changes below it: doubt, remove, derive.

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::maintenance;
use fixplan_compiler::ir::RelId;
use fixplan_compiler::maintain::{Changes, Phase, Phases};
use fixplan_runtime::store::{Difference, Relation};

use super::log::Log;
use super::removal::{Method, Race};
use super::rows::Rows;
use super::steps::{Steps, Stop};
use crate::Evaluator;

/// One stratum in one batch. However it ends, the log has all that it did to the stratum's relations.
pub(super) struct Maintainer<'a, 'e> {
    pub(super) steps: Steps<'a, 'e>,
    pub(super) log: &'a mut Log,
    pub(super) stratum: &'a Stratum,
    pub(super) phases: &'a Phases,
}

/// What became of the rows that lost a derivation.
#[derive(Clone, Copy, Default)]
pub(super) struct Removal {
    /// How many were taken out, at least for a while.
    pub(super) taken: u64,
    /// Absent unless the stratum is recursive.
    pub(super) method: Option<Method>,
}

impl Maintainer<'_, '_> {
    /// `full` is the time to compute the stratum again, in nanoseconds. See [`Race::run`] for
    /// `favour`.
    pub(super) fn run(mut self, full: f64, favour: &mut f64) -> Result<Removal, Stop> {
        let evaluator: &Evaluator = self.steps.evaluator;
        evaluator.announce(self.stratum);
        self.reset_helpers();
        let outcome: Result<Removal, Stop> = self.remove_and_derive(full, favour);
        self.reset_helpers();
        outcome
    }

    fn remove_and_derive(&mut self, full: f64, favour: &mut f64) -> Result<Removal, Stop> {
        let Phases { changes, recursion, doubted } = self.phases;
        let (mut lost, mut method) = (self.doubt()?, None);
        if let Some(recursion) = recursion.as_ref().filter(|_| !lost.is_empty()) {
            let (rows, winner) =
                Race::new(recursion, doubted, lost).run(&mut self.steps, favour)?;
            (lost, method) = (rows, Some(winner));
        }
        let (lost, size) = (
            lost.moved(doubted, &self.stratum.relations),
            self.steps.evaluator.size_of(self.stratum),
        );
        let taken = lost.len();
        self.steps.afford(maintenance::price_of_removal(full, taken, size))?;
        for (relation, rows) in &lost.0 {
            self.steps.evaluator.data.relations[*relation].remove(rows);
            self.log.of_mut(*relation).note_loss(rows);
        }
        let mut new = Rows::default();
        let came = self.changed(&changes.derive_by_gain, |it| &it.came);
        let gone = self.changed(&changes.derive_by_loss, |it| &it.gone);
        let seeds = [
            (&changes.rederive, lost),
            (&changes.derive_by_gain, came),
            (&changes.derive_by_loss, gone),
        ];
        let mut outcome = self.fire_and_store(seeds, &mut new);
        loop {
            if let (Ok(()), Some(recursion), false) = (&outcome, recursion, new.is_empty()) {
                outcome = self.steps.walk(&recursion.grow, &mut new);
            }
            for (relation, rows) in &new.0 {
                self.log.of_mut(*relation).note_gain(rows);
            }
            let (Ok(()), Some(recursion), false) = (&outcome, recursion, new.is_empty()) else {
                return outcome.map(|()| Removal { taken, method });
            };
            new = self.steps.fire(&recursion.grow, new)?;
            self.steps.store(&mut new);
        }
    }

    /// Stores and returns the rows that have lost a derivation through a change below.
    fn doubt(&mut self) -> Result<Rows, Stop> {
        let mut restored: Vec<RelId> = Vec::new();
        for relations in &self.phases.changes.joined {
            let changed = relations.iter().filter(|&&of: &&RelId| !self.log.of(of).is_empty());
            if changed.clone().count() > 1 {
                restored.extend(changed);
            }
        }
        restored.sort_unstable();
        restored.dedup();
        for &of in &restored {
            self.steps.evaluator.data.relations[of].extend(&mut self.log.of_mut(of).gone);
        }
        let doubted: Result<Rows, Stop> = self.doubt_in_restored();
        for &of in &restored {
            self.steps.evaluator.data.relations[of].remove(&self.log.of(of).gone);
        }
        doubted
    }

    fn doubt_in_restored(&mut self) -> Result<Rows, Stop> {
        let Changes { touch, doubt_by_loss, doubt_by_gain, .. } = &self.phases.changes;
        let came = self.changed(touch, |it| &it.came);
        let gone = self.changed(touch, |it| &it.gone);
        self.fire_and_store([(touch, came), (touch, gone)], &mut Rows::default())?;
        let came = self.changed(doubt_by_gain, |it| &it.came);
        let gone = self.changed(doubt_by_loss, |it| &it.gone);
        let mut doubted = Rows::default();
        self.fire_and_store([(doubt_by_gain, came), (doubt_by_loss, gone)], &mut doubted)?;
        Ok(doubted)
    }

    /// Fires each phase on its rows. What they find is stored, and added to `found`.
    fn fire_and_store<const N: usize>(
        &mut self,
        work: [(&Phase, Rows); N],
        found: &mut Rows,
    ) -> Result<(), Stop> {
        for (phase, rows) in work {
            let mut new = self.steps.fire(phase, rows)?;
            self.steps.store(&mut new);
            found.append(new);
        }
        Ok(())
    }

    /// The deltas of a phase: one part of the changes to lower relations, and the touched groups.
    fn changed(&self, phase: &Phase, part: fn(&Difference) -> &Relation) -> Rows {
        let Changes { touch, touched, .. } = &self.phases.changes;
        let rows = |&of: &RelId| {
            let rows = if touched.binary_search(&of).is_err() {
                part(self.log.of(of))
            } else {
                &self.steps.evaluator.data.relations[of]
            };
            let is_head =
                self.stratum.has(of) || phase.number == touch.number && touched.contains(&of);
            (!is_head && !rows.is_empty()).then(|| (of, rows.copy()))
        };
        phase.stratum.relations.iter().filter_map(rows).collect()
    }

    /// Empties the helpers, and lays them out like the relations that they stand for.
    fn reset_helpers(&mut self) {
        let Phases { changes, recursion, doubted } = self.phases;
        let evaluator: &mut Evaluator = self.steps.evaluator;
        let lists = recursion.iter().flat_map(|it| [&it.suspected, &it.asked, &it.proved]);
        let helpers =
            (lists.chain([doubted])).flat_map(|list| list.iter().zip(&self.stratum.relations));
        for (&helper, &model) in helpers.chain(changes.touched.iter().zip(&changes.touched)) {
            let relations = &mut evaluator.data.relations;
            if !relations[helper].is_empty()
                || relations[helper].set_column() != relations[model].set_column()
            {
                relations[helper] = relations[model].empty_like();
                evaluator.cache.measured.note_loss(evaluator.data, helper);
            }
        }
    }
}
