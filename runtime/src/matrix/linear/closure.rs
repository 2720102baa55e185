//! The closure on the condensation: a component's row is the union of its own seeds and the rows
//! of its successors.

use fixplan_values::budget::Tally;

use super::components::Condensation;
use super::graph::Graph;
use super::union::Union;
use super::{Place, Solution};
use crate::parallel::prelude::*;
use crate::rows::{self, Word};

/// The words that one batch of components reads. Its rows then fit in the second-level cache.
const BATCH_WORDS: usize = 1 << 14;
/// What a component costs apart from its rows, in words.
const COMPONENT_WORDS: usize = 64;
/// The most words in an arena that collects small batches.
const ARENA_WORDS: usize = 1 << 18;

pub(super) fn close(graph: &Graph) -> Option<Solution> {
    // Most nodes of many graphs lead nowhere, and their rows are all the same: empty.
    let condense = || Condensation::merging(&graph.edges, graph.wanted(), graph.dead_ends());
    let (condensation, transitive) = if graph.edges.items().len() < BATCH_WORDS {
        (condense(), graph.is_transitive())
    } else {
        crate::parallel::join(condense, || graph.is_transitive())
    };
    let id = |component: usize| graph.locate(condensation.members.get(component)[0]).1;
    let mut closure = Closure {
        graph,
        condensation: &condensation,
        transitive,
        ids: (0..condensation.members.len()).map(id).collect(),
        places: vec![Place::default(); condensation.members.len()],
        arenas: vec![Vec::new()],
        open: 0,
        unions: 0,
        tally: Tally::default(),
    };
    let mut worker = Worker::default();
    for level in 0..condensation.levels.len() {
        closure.add_level(condensation.levels.get(level), &mut worker)?;
    }
    let components = &condensation.component[..graph.wanted()];
    Some(Solution {
        places: components.iter().map(|&component| closure.places[component as usize]).collect(),
        arenas: closure.arenas,
        steps: graph.edge_count + graph.product_unions + closure.unions,
    })
}

struct Closure<'a> {
    graph: &'a Graph<'a>,
    condensation: &'a Condensation,
    /// Whether a row that holds a node's id holds all of that node's row.
    transitive: bool,
    /// The id of one node of each component.
    ids: Vec<u32>,
    /// The row of each component.
    places: Vec<Place>,
    arenas: Vec<Vec<Word>>,
    /// The arena that small batches are added to.
    open: usize,
    unions: u64,
    tally: Tally,
}

/// The rows of some components of one level.
#[derive(Clone, Default)]
struct Batch {
    words: Vec<Word>,
    /// For each component, a row of an earlier level, or a range of `words` in arena [`FRESH`].
    places: Vec<Place>,
    unions: u64,
}

const FRESH: u32 = u32::MAX;

/// The room that one thread reuses.
#[derive(Default)]
struct Worker {
    batch: Batch,
    union: Union,
    /// Successors' rows, each with the id of one of its nodes.
    candidates: Vec<(Place, u32)>,
    /// How many seed rows each component of the batch has.
    seed_counts: Vec<usize>,
    fetched: Vec<u32>,
}

impl Closure<'_> {
    fn add_level(&mut self, level: &[u32], worker: &mut Worker) -> Option<()> {
        let batches = self.split(level);
        if batches.len() == 1 || crate::parallel::width() == 1 {
            for components in batches {
                self.compute(components, worker)?;
                let start = self.append(&worker.batch.words);
                self.record(components, &worker.batch, self.open, start);
            }
            return Some(());
        }
        let compute = |worker: &mut Worker, components: &&[u32]| -> Option<Batch> {
            self.compute(components, worker)?;
            Some(worker.batch.clone())
        };
        let computed = batches
            .par_iter()
            .map_init(Worker::default, compute)
            .collect::<Option<Vec<Batch>>>()?;
        for (components, batch) in batches.into_iter().zip(computed) {
            self.record(components, &batch, self.arenas.len(), 0);
            self.arenas.push(batch.words);
        }
        Some(())
    }

    /// Cuts a level into batches of about equal work.
    fn split<'l>(&self, level: &'l [u32]) -> Vec<&'l [u32]> {
        let mut words = 0;
        let ends_batch = |&component: &u32| {
            let successors = self.condensation.successors.get(component as usize);
            let lens = successors.iter().map(|&next| self.places[next as usize].len as usize);
            words += COMPONENT_WORDS + lens.max().unwrap_or(0);
            words >= BATCH_WORDS && std::mem::take(&mut words) > 0
        };
        level.split_inclusive(ends_batch).collect()
    }

    /// Copies words to the open arena, which never moves, and returns where they start.
    fn append(&mut self, words: &[Word]) -> usize {
        let open = &self.arenas[self.open];
        if open.capacity() - open.len() < words.len() {
            let capacity = (4 * open.capacity()).clamp(64, ARENA_WORDS).max(words.len());
            self.open = self.arenas.len();
            self.arenas.push(Vec::with_capacity(capacity));
        }
        self.arenas[self.open].extend_from_slice(words);
        self.arenas[self.open].len() - words.len()
    }

    /// Notes the rows of a batch whose words are now in `arena` from `start`.
    fn record(&mut self, components: &[u32], batch: &Batch, arena: usize, start: usize) {
        for (&component, &place) in components.iter().zip(&batch.places) {
            self.places[component as usize] = match place.arena {
                FRESH => Place { arena: arena as u32, start: place.start + start as u32, ..place },
                _ => place,
            };
        }
        self.unions += batch.unions;
    }

    /// Fills the worker's batch, unless the run is halted.
    fn compute(&self, components: &[u32], worker: &mut Worker) -> Option<()> {
        if self.graph.is_halted() {
            return None;
        }
        let Worker { batch, union, candidates, seed_counts, fetched } = worker;
        batch.words.clear();
        batch.places.clear();
        batch.unions = 0;
        let mut parts = Vec::new();
        // Looking the seeds up in a loop of their own lets their cache misses overlap.
        let mut seeds = Vec::with_capacity(components.len());
        seed_counts.clear();
        let firsts = components.iter().map(|&it| self.condensation.members.get(it as usize)[0]);
        self.graph.fetch_seeds(firsts, fetched);
        for &component in components {
            let before = seeds.len();
            for &node in self.condensation.members.get(component as usize) {
                self.graph.seeds(node).for_each(|row| seeds.push(row));
            }
            seed_counts.push(seeds.len() - before);
        }
        let mut seeds = seeds.into_iter();
        for (&component, &own) in components.iter().zip(seed_counts.iter()) {
            parts.clear();
            let largest = self.choose_successors(component, candidates, &mut parts);
            parts.extend(seeds.by_ref().take(own));
            batch.unions += parts.len() as u64;
            let start = batch.words.len();
            let count = union.append(&parts, &mut batch.words);
            // A union that is no larger than one of its parts is that part.
            batch.places.push(if count == largest.count {
                batch.words.truncate(start);
                largest
            } else {
                let len = (batch.words.len() - start) as u32;
                Place { count, arena: FRESH, start: start as u32, len }
            });
        }
        self.tally.add(size_of_val(&batch.words[..]));
        Some(())
    }

    /// Adds to `parts` the rows of enough successors to cover them all, and returns the largest.
    ///
    /// Larger rows go first, which is a topological order, so a row is met before those it covers.
    fn choose_successors<'s>(
        &'s self,
        component: u32,
        candidates: &mut Vec<(Place, u32)>,
        parts: &mut Vec<&'s [Word]>,
    ) -> Place {
        candidates.clear();
        for &next in self.condensation.successors.get(component as usize) {
            if self.places[next as usize].len > 0 {
                candidates.push((self.places[next as usize], self.ids[next as usize]));
            }
        }
        // The largest row often covers most others, so they are sorted only after it is taken.
        let size = |&index: &usize| candidates[index].0.count;
        let Some(index) = (0..candidates.len()).max_by_key(size) else { return Place::default() };
        let (largest, _) = candidates.swap_remove(index);
        self.take(largest, candidates, parts);
        candidates.sort_unstable_by_key(|&(place, _)| place);
        candidates.dedup_by_key(|&mut (place, _)| place);
        while let Some((place, _)) = candidates.pop() {
            if place != largest {
                self.take(place, candidates, parts);
            }
        }
        largest
    }

    /// Adds a row to `parts`, and drops the candidates that it is known to cover.
    #[inline]
    fn take<'s>(
        &'s self,
        place: Place,
        candidates: &mut Vec<(Place, u32)>,
        parts: &mut Vec<&'s [Word]>,
    ) {
        let row = place.row(&self.arenas);
        parts.push(row);
        // The tests must not cost much more than the union, or a wide antichain is quadratic.
        if self.transitive && candidates.len() <= 4 * place.count as usize {
            candidates.retain(|&(_, id)| !rows::contains(row, id));
        }
    }
}
