//! Any system of equations, by semi-naive iteration on bit matrices.

mod bits;
mod chain;
mod convert;
mod forms;
mod kernels;
mod product;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};

use self::chain::{Chain, Factor};
use self::forms::{Matrix, View};
use super::axis::{Axis, IdSet};
use super::term::{Link, Term};
use crate::store::Relation;

/// A relation to solve for.
#[derive(Clone, Copy, Debug)]
pub struct Unknown {
    /// The relation.
    pub relation: usize,
    /// The axes of its two columns, as the joints that meet them have them.
    pub axes: [usize; 2],
}

/// Solves any system, linear or not. Returns the number of matrix products.
pub fn iterate(unknowns: &[Unknown], terms: &[Term], relations: &mut [Relation]) -> u64 {
    iterate_until(unknowns, terms, relations, &AtomicBool::new(false)).expect("nothing halts it")
}

/// [`iterate`], unless `halt` is set before it ends.
pub fn iterate_until(
    unknowns: &[Unknown],
    terms: &[Term],
    relations: &mut [Relation],
    halt: &AtomicBool,
) -> Option<u64> {
    let axes: Vec<Axis> = axes(unknowns, terms, relations);
    let axes_of = |unknown: &Unknown| -> [&Axis; 2] { unknown.axes.map(|axis: usize| &axes[axis]) };
    let (chains, known): (Vec<Chain>, Vec<Matrix>) = chain::load(unknowns, terms, &axes, relations);
    let present = |unknown: &Unknown| -> Matrix {
        let link: Link = Link { relation: unknown.relation, transposed: false };
        convert::load_bits(link, axes_of(unknown), relations)
    };
    let mut iteration: Iteration = Iteration {
        known,
        totals: unknowns.iter().map(present).collect(),
        pending: vec![None; unknowns.len()],
        queue: VecDeque::new(),
        products: 0,
    };
    iteration.run(&chains, halt)?;
    let Iteration { totals, products, .. } = iteration;
    for (unknown, total) in unknowns.iter().zip(totals) {
        relations[unknown.relation] = convert::store(total.view(), axes_of(unknown));
    }
    Some(products)
}

/// Each axis has the ids of the columns that meet it.
fn axes(unknowns: &[Unknown], terms: &[Term], relations: &[Relation]) -> Vec<Axis> {
    let mut columns: Vec<Vec<(usize, usize)>> = Vec::new();
    let mut add = |axis: usize, sources: &[(usize, usize)]| {
        columns.resize(columns.len().max(axis + 1), Vec::new());
        columns[axis].extend_from_slice(sources);
    };
    for unknown in unknowns {
        (0..2).for_each(|column: usize| add(unknown.axes[column], &[(unknown.relation, column)]));
    }
    for term in terms {
        (0..term.joints.len())
            .for_each(|joint: usize| add(term.joints[joint].axis, &term.sources(joint)));
    }
    let axis =
        |columns: Vec<(usize, usize)>| -> Axis { Axis::new(IdSet::of_columns(relations, columns)) };
    columns.into_iter().map(axis).collect()
}

/// Every entry is in `totals` from when it is found, and is multiplied once, as part of a pending
/// matrix, with the totals of that time. So each combination of entries is tried when its last
/// entry leaves the queue.
struct Iteration {
    known: Vec<Matrix>,
    totals: Vec<Matrix>,
    /// The entries of each unknown that are still to be multiplied.
    pending: Vec<Option<Matrix>>,
    /// The unknowns that have any.
    queue: VecDeque<usize>,
    products: u64,
}

impl Iteration {
    fn run(&mut self, chains: &[Chain], halt: &AtomicBool) -> Option<()> {
        for unknown in 0..self.totals.len() {
            if self.totals[unknown].view().count() > 0 {
                self.enqueue(unknown, self.totals[unknown].clone());
            }
        }
        for chain in chains.iter().filter(|chain: &&Chain| chain.is_constant()) {
            self.apply(chain, 0, None, halt)?;
        }
        while let Some(unknown) = self.queue.pop_front() {
            let new: Matrix = self.pending[unknown].take().expect("a queued unknown has entries");
            for chain in chains {
                for (place, &factor) in chain.factors.iter().enumerate() {
                    if let Factor::Unknown { index, side } = factor
                        && index == unknown
                    {
                        self.apply(chain, place, Some(new.view().turned(side)), halt)?;
                    }
                }
            }
        }
        Some(())
    }

    /// Adds a chain's product to its head, with `new` standing in for the factor at `start`. It
    /// multiplies from there to the right end, then to the left end.
    fn apply(
        &mut self,
        chain: &Chain,
        start: usize,
        new: Option<View>,
        halt: &AtomicBool,
    ) -> Option<()> {
        let first: View = new.unwrap_or_else(|| self.view(chain.factors[start]));
        let mut product: Option<Matrix> = None;
        let mut products: u64 = 0;
        for place in (start + 1..chain.factors.len()).chain((0..start).rev()) {
            if halt.load(Ordering::Relaxed) {
                return None;
            }
            let so_far: View = product.as_ref().map_or(first, Matrix::view);
            let factor: View = self.view(chain.factors[place]);
            let (left, right): (View, View) =
                if place > start { (so_far, factor) } else { (factor, so_far) };
            product = Some(product::multiply(left, right));
            products += 1;
        }
        let mut found: Matrix = product.unwrap_or_else(|| first.to_matrix());
        self.products += products.max(1);
        for &(mask, negated) in &chain.masks {
            found = found.masked(self.known[mask].view(), negated);
        }
        found = found.masked(self.totals[chain.head].view(), true);
        if found.view().count() > 0 {
            self.totals[chain.head].add(found.view());
            self.enqueue(chain.head, found);
        }
        Some(())
    }

    fn view(&self, factor: Factor) -> View<'_> {
        match factor {
            Factor::Known(index) => self.known[index].view(),
            Factor::Unknown { index, side } => self.totals[index].view().turned(side),
        }
    }

    fn enqueue(&mut self, unknown: usize, new: Matrix) {
        if let Some(pending) = &mut self.pending[unknown] {
            pending.add(new.view());
        } else {
            self.pending[unknown] = Some(new);
            self.queue.push_back(unknown);
        }
    }
}
