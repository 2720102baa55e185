//! Any system of equations, by semi-naive iteration on matrices that are kept as bits or as pairs.

mod bits;
mod chain;
mod convert;
mod doubling;
mod forms;
mod kernels;
mod product;
#[cfg(feature = "solve")]
mod real;

use std::cell::Cell;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};

use fixplan_values::equations::{Column, Term, Unknown};
use foldhash::HashMap;

use self::chain::{Chain, Factor};
use self::doubling::is_squarish;
use self::forms::{Matrix, View};
use super::axis::{Axis, IdMask};
use crate::store::Relation;

/// How an iteration computes.
#[derive(Clone, Copy)]
struct Method {
    multiply: fn(View, View) -> Matrix,
    /// Whether few rounds are worth the squares of the known matrices. They are where even a thin
    /// round costs a pass over its operands.
    doubles: bool,
}

/// Solves any system on bits. Returns the number of matrix products.
pub(super) fn iterate(
    unknowns: &[Unknown],
    terms: &[Term],
    relations: &mut [Relation],
    halt: &AtomicBool,
) -> Option<u64> {
    solve(Method { multiply: product::multiply, doubles: false }, unknowns, terms, relations, halt)
}

/// The same on faer's products, one term at a time until nothing changes.
#[cfg(feature = "solve")]
pub(super) fn double(
    unknowns: &[Unknown],
    terms: &[Term],
    relations: &mut [Relation],
    halt: &AtomicBool,
) -> Option<u64> {
    solve(Method { multiply: real::multiply, doubles: true }, unknowns, terms, relations, halt)
}

fn solve(
    method: Method,
    unknowns: &[Unknown],
    terms: &[Term],
    relations: &mut [Relation],
    halt: &AtomicBool,
) -> Option<u64> {
    let axes = axes(unknowns, terms, relations);
    let axes_of = |unknown: &Unknown| -> [&Axis; 2] { unknown.axes.map(|axis| &axes[axis]) };
    let (chains, known) = chain::load(unknowns, terms, &axes, relations);
    let present =
        |unknown: &Unknown| convert::load_bits(unknown.link(), axes_of(unknown), relations);
    let mut iteration = Iteration {
        method,
        halt,
        known,
        totals: unknowns.iter().map(present).collect(),
        pending: vec![None; unknowns.len()],
        queue: VecDeque::new(),
        products: Cell::new(0),
    };
    iteration.run(&chains)?;
    let Iteration { totals, products, .. } = iteration;
    for (unknown, total) in unknowns.iter().zip(totals) {
        relations[unknown.relation] = convert::store(total.view(), axes_of(unknown));
    }
    Some(products.get())
}

/// An axis has the unknowns' present ids, and those that can enter at a joint that meets no unknown
/// link: the ids that all its holders have. So a filter from a bound query keeps the matrices to
/// the rows or columns that are asked for.
fn axes(unknowns: &[Unknown], terms: &[Term], relations: &[Relation]) -> Vec<Axis> {
    let mut sets = Vec::new();
    let mut read = HashMap::default();
    let mut add = |axis: usize, holders: &[Column]| {
        sets.resize_with(sets.len().max(axis + 1), IdMask::default);
        let mut common = None;
        for &column in holders {
            let ids =
                read.entry(column).or_insert_with(|| IdMask::of_columns(relations, vec![column]));
            common.get_or_insert_with(|| ids.clone()).intersect(ids);
        }
        sets[axis].unite(&common.unwrap_or_default());
    };
    for unknown in unknowns {
        (0..2).for_each(|column| add(unknown.axes[column], &[(unknown.relation, column)]));
    }
    let is_unknown =
        |&(relation, _): &Column| unknowns.iter().any(|unknown| unknown.relation == relation);
    for term in terms {
        for (place, joint) in term.joints.iter().enumerate() {
            let holders: Vec<Column> = term.holders(place).collect();
            add(joint.axis, if holders.iter().any(is_unknown) { &[] } else { &holders });
        }
    }
    sets.into_iter().map(Axis::new).collect()
}

/// Every entry is in `totals` from when it is found, and is multiplied once, as part of a pending
/// matrix, with the totals of that time. So each combination of entries is tried when its last
/// entry leaves the queue.
struct Iteration<'a> {
    method: Method,
    halt: &'a AtomicBool,
    known: Vec<Matrix>,
    totals: Vec<Matrix>,
    /// The entries of each unknown that are still to be multiplied.
    pending: Vec<Option<Matrix>>,
    /// The unknowns that have any.
    queue: VecDeque<usize>,
    /// A term of one factor counts as a product.
    products: Cell<u64>,
}

impl Iteration<'_> {
    fn run(&mut self, chains: &[Chain]) -> Option<()> {
        for unknown in 0..self.totals.len() {
            if self.totals[unknown].view().count() > 0 {
                self.enqueue(unknown, self.totals[unknown].clone());
            }
        }
        for chain in chains.iter().filter(|chain| chain.is_constant()) {
            self.apply(chain, 0, None)?;
        }
        while let Some(unknown) = self.queue.pop_front() {
            let new = self.pending[unknown].take().expect("a queued unknown has entries");
            for chain in chains {
                for (place, &factor) in chain.factors.iter().enumerate() {
                    match factor {
                        Factor::Unknown { index, side } if index == unknown => {
                            if self.method.doubles
                                && chain.is_sylvester()
                                && is_squarish(new.view())
                            {
                                self.double(chain, place, &new)?;
                            } else {
                                self.apply(chain, place, Some(new.view().turned(side)))?;
                            }
                        }
                        _ => {}
                    }
                }
            }
        }
        Some(())
    }

    /// Adds a chain's product to its head, with `new` standing in for the factor at `start`. It
    /// multiplies from there to the right end, then to the left end.
    fn apply(&mut self, chain: &Chain, start: usize, new: Option<View>) -> Option<()> {
        let first = new.unwrap_or_else(|| self.view(chain.factors[start]));
        let mut product = None;
        for place in (start + 1..chain.factors.len()).chain((0..start).rev()) {
            let so_far = product.as_ref().map_or(first, Matrix::view);
            let factor = self.view(chain.factors[place]);
            let (left, right) = if place > start { (so_far, factor) } else { (factor, so_far) };
            product = Some(self.multiply(left, right)?);
        }
        self.products.update(|products| products + u64::from(product.is_none()));
        let mut found = product.unwrap_or_else(|| first.to_matrix());
        for &(mask, negated) in &chain.masks {
            found = found.masked(self.known[mask].view(), negated);
        }
        self.record(chain.head, self.unseen(chain.head, found));
        Some(())
    }

    /// The product, unless the run is halted.
    fn multiply(&self, left: View, right: View) -> Option<Matrix> {
        self.products.update(|products| products + 1);
        (!self.halt.load(Ordering::Relaxed)).then(|| (self.method.multiply)(left, right))
    }

    fn view(&self, factor: Factor) -> View<'_> {
        match factor {
            Factor::Known(index) => self.known[index].view(),
            Factor::Unknown { index, side } => self.totals[index].view().turned(side),
        }
    }

    /// The entries that an unknown lacks.
    fn unseen(&self, unknown: usize, found: Matrix) -> Matrix {
        found.masked(self.totals[unknown].view(), true)
    }

    /// Gives an unknown entries that it lacks.
    fn record(&mut self, unknown: usize, new: Matrix) {
        if new.view().count() > 0 {
            self.totals[unknown].add(new.view());
            self.enqueue(unknown, new);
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
