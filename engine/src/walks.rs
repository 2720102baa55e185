//! Runs a stratum's walks: before each round, they take its new tuples as far as they go.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use fixplan_compiler::check::Stratum;
use fixplan_compiler::decide::{execution, takeover};
use fixplan_compiler::ir::RelId;
use fixplan_compiler::plan::DeltaRule;
use fixplan_compiler::plan::walk::{self, Lookup, Part, Walk};
use fixplan_runtime::parallel::prelude::*;
use fixplan_runtime::store::{Relation, Table};
use fixplan_runtime::walk::{Edges, Id, Mask};

use super::data::Data;
use super::rounds::{self, Worker};
use crate::Error;
use crate::{Evaluator, Tally};

/// The delta rules of a stratum that could be walks.
#[derive(Default)]
pub(super) struct Walks {
    candidates: Vec<Candidate>,
    /// The relations that are still to be walked before the next round.
    legs: Vec<Leg>,
}

struct Candidate {
    walk: Walk,
    /// The places of its delta rule and of its relation in the stratum.
    delta_rule: usize,
    place: usize,
    /// The ids of each of its lookups' keys, and of what each mask tests.
    keys: Vec<Vec<Id>>,
    tested: Vec<Id>,
    /// Whether it takes the place of its delta rule's loops, and the sizes that decided that.
    is_on: bool,
    epoch: Option<[u32; 2]>,
    tally: Tally,
    keys_walked: u64,
}

/// The next slots of the delta at a place in the stratum.
struct Leg {
    place: usize,
    slots: Range<usize>,
}

impl Walks {
    pub(super) fn new(evaluator: &Evaluator, stratum: &Stratum, delta_rules: &[DeltaRule]) -> Self {
        let is_lattice = |&relation: &RelId| {
            evaluator.context.backend.is_some_and(|backend| backend.merges(relation))
        };
        if stratum.relations.iter().any(is_lattice) {
            return Self::default();
        }
        let candidate = |(delta_rule, &of): (usize, &DeltaRule)| -> Option<Candidate> {
            let walk = Walk::of(evaluator.program, stratum, of)?;
            Some(Candidate {
                delta_rule,
                place: stratum.place_of(walk.relation),
                walk,
                keys: Vec::new(),
                tested: Vec::new(),
                is_on: false,
                epoch: None,
                tally: Tally::default(),
                keys_walked: 0,
            })
        };
        let candidates: Vec<Candidate> =
            delta_rules.iter().enumerate().filter_map(candidate).collect();
        Self { candidates, legs: Vec::new() }
    }

    /// Whether a walk does the work of the delta rule at this place.
    pub(super) fn covers(&self, delta_rule: usize) -> bool {
        (self.candidates.binary_search_by_key(&delta_rule, |candidate| candidate.delta_rule))
            .is_ok_and(|place| self.candidates[place].is_on)
    }

    /// Whether a walk reads this layout of a relation.
    pub(super) fn needs(&self, relation: RelId, set_column: usize) -> bool {
        (self.on().flat_map(|candidate| candidate.walk.lookups()))
            .any(|lookup| (lookup.relation, lookup.set_column) == (relation, set_column))
    }

    fn on(&self) -> impl Iterator<Item = &Candidate> {
        self.candidates.iter().filter(|candidate| candidate.is_on)
    }

    /// Decides anew which run, after a layout has changed.
    pub(super) fn forget(&mut self) {
        self.candidates.iter_mut().for_each(|candidate| candidate.epoch = None);
    }

    /// Takes on the deltas that a round has left.
    pub(super) fn start(&mut self, evaluator: &mut Evaluator, deltas: &[Relation]) {
        self.legs.clear();
        for candidate in &mut self.candidates {
            let (place, keys) = (candidate.place, deltas[candidate.place].primary().len());
            if keys > 0 {
                candidate.decide(evaluator);
                if candidate.is_on && self.legs.iter().all(|leg| leg.place != place) {
                    let most = takeover::first_leg(candidate.tally.runs);
                    self.legs.push(Leg { place, slots: 0..keys.min(most) });
                }
            }
        }
    }

    /// The expected time of the next leg, if one is left.
    pub(super) fn next_time(&self, data: &Data) -> Option<f64> {
        let leg = self.legs.last()?;
        let per_key = |candidate: &Candidate| {
            let edges = match candidate.keys_walked {
                0 => data.relations[candidate.walk.edges.relation].len().isqrt() as f64,
                keys => candidate.tally.firings as f64 / keys as f64,
            };
            takeover::time_of_walk(edges)
        };
        let own = self.on().filter(|candidate| candidate.place == leg.place);
        Some(own.map(per_key).sum::<f64>() * leg.slots.len() as f64)
    }

    /// Runs the next leg, and adds what it finds to the relation and to its delta.
    pub(super) fn run(
        &mut self,
        evaluator: &mut Evaluator,
        deltas: &mut [Relation],
    ) -> Result<(), Error> {
        let (clock, time) = (Instant::now(), self.next_time(evaluator.data).unwrap_or(0.0));
        let Some(Leg { place, slots }) = self.legs.pop() else { return Ok(()) };
        let mut own: Vec<&mut Candidate> = (self.candidates.iter_mut())
            .filter(|candidate| candidate.is_on && candidate.place == place)
            .collect();
        for lookup in own.iter().flat_map(|candidate| candidate.walk.lookups()) {
            let relation = &mut evaluator.data.relations[lookup.relation];
            relation.ensure(lookup.set_column, None);
            relation.index_directly(lookup.set_column, None, time as usize / 4);
        }
        let (relation, delta) = (own[0].walk.relation, &mut deltas[place]);
        let edges: Vec<Edges> =
            own.iter().map(|candidate| candidate.edges(evaluator.data)).collect();
        let domain = evaluator.data.columns.of(relation)[delta.set_column()];
        let (ids, known) = (
            evaluator.data.domains[domain].dictionary.len(),
            evaluator.data.relations[relation].primary(),
        );
        let (next, share) = (AtomicUsize::new(slots.start), slots.len().div_ceil(256));
        let search = |worker: &mut Worker| {
            let mut searches = worker.walker.along(&edges, ids, &evaluator.context.control.flag);
            while let first = next.fetch_add(share, Ordering::Relaxed)
                && first < slots.end
            {
                for slot in first..slots.end.min(first + share) {
                    let (key, seeds) = (delta.primary().key(slot), delta.primary().row(slot));
                    worker.pending[place].add(key, searches.from(key, seeds, known.get(key)));
                }
            }
        };
        if !execution::is_worth_threads(time) || slots.len() == 1 {
            search(&mut evaluator.cache.workers[0]);
        } else {
            evaluator.cache.workers.par_iter_mut().with_max_len(1).for_each(search);
        }
        for worker in &mut evaluator.cache.workers {
            for (candidate, followed) in own.iter_mut().zip(worker.walker.followed.drain(..)) {
                candidate.tally.firings += followed;
                candidate.tally.turns += followed;
            }
        }
        let each = clock.elapsed() / own.len() as u32;
        for candidate in own {
            candidate.tally.time += each;
            candidate.tally.runs += u64::from(slots.start == 0);
            candidate.keys_walked += slots.len() as u64;
        }
        evaluator.context.control.check()?;

        let mut found = Relation::new(delta.columns(), delta.set_column());
        rounds::reserve_merge(evaluator, place, relation)?;
        rounds::collect(&mut evaluator.cache.workers, place, &mut found);
        evaluator.data.relations[relation].extend(&mut found);
        delta.retain(|_, _| false);
        delta.extend(&mut found);
        let end = delta.primary().len().min(slots.end * 4);
        self.legs.extend((slots.end < end).then_some(Leg { place, slots: slots.end..end }));
        Ok(())
    }

    /// The walks that ran, and the tally of each.
    pub(super) fn record(&self) -> (Vec<Walk>, Vec<Tally>) {
        let ran = self.candidates.iter().filter(|candidate| candidate.tally.runs > 0);
        ran.map(|one| (one.walk.clone(), one.tally)).unzip()
    }
}

impl Candidate {
    /// Asks the planner again when the edges or the keys have doubled.
    fn decide(&mut self, evaluator: &mut Evaluator) {
        let edges = evaluator.data.relations[self.walk.edges.relation].len();
        let keys = evaluator.data.relations[self.walk.relation].primary().len();
        let epoch = Some([edges.max(1).ilog2(), keys.max(1).ilog2()]);
        if std::mem::replace(&mut self.epoch, epoch) == epoch {
            return;
        }
        evaluator.measure(self.walk.delta_rule.rule);
        self.is_on = self.walk.suits(&evaluator.cache.measured.statistics);
        let data = &*evaluator.data;
        let id = |part: &Part, relation: RelId, column: usize| match part {
            Part::Key(place) => Id::Key(*place),
            Part::From => Id::From,
            Part::To => Id::To,
            Part::Const(constant) => {
                Id::Fixed(data.id(constant, data.columns.of(relation)[column]))
            }
        };
        let key = |lookup: &Lookup| -> Vec<Id> {
            let columns = (0..).filter(|&column| column != lookup.set_column);
            (lookup.key.iter().zip(columns))
                .map(|(part, column)| id(part, lookup.relation, column))
                .collect()
        };
        self.keys = self.walk.lookups().map(key).collect();
        self.tested = (self.walk.masks.iter())
            .map(|mask| id(&mask.id, mask.row.relation, mask.row.set_column))
            .collect();
    }

    fn edges<'a>(&'a self, data: &'a Data) -> Edges<'a> {
        let table = |lookup: &Lookup| -> &'a Table {
            let table = data.relations[lookup.relation].table(lookup.set_column, None);
            table.expect("a walk's tables are built before it runs")
        };
        let mask = |(place, mask): (usize, &walk::Mask)| {
            let (key, id) = (&self.keys[place + 1], self.tested[place]);
            Mask { table: table(&mask.row), key, id, holds: mask.holds }
        };
        let masks: Vec<Mask> = self.walk.masks.iter().enumerate().map(mask).collect();
        Edges { table: table(&self.walk.edges), key: &self.keys[0], masks }
    }
}
