//! Runs the semi-naive iteration on densities, as if every matrix were random.
//!
//! The first rounds follow from measured degrees and can be relied on. Later ones cannot: a road
//! map and an expander have the same statistics.

use fixplan_values::equations::Column;

use crate::plan::matrix::estimate::Sizes;
use crate::plan::matrix::{Term, Unknown};
use crate::prices::joins as prices;

/// A recursion that multiplies its tuples has filled its matrices well before this round.
const MOST_ROUNDS: usize = 24;
/// The rounds that can be relied on, after that of the constant terms. A non-linear term squares
/// the error each round, so then it is only one.
const EARLY_ROUNDS: usize = 2;

/// The expected course of an iteration.
pub(super) struct Growth {
    /// Every product that it takes.
    pub(super) products: Vec<Product>,
    /// The entries of each unknown.
    totals: Vec<f64>,
    /// The least that joins would take for the early rounds, and for all.
    pub(super) joins: [f64; 2],
}

/// One multiplication.
pub(super) struct Product {
    /// The rows of the left operand, the inner side, and the columns of the right one.
    pub(super) sides: [f64; 3],
    /// Of the two operands.
    pub(super) entries: [f64; 2],
    /// The pairs of entries that meet.
    pub(super) terms: f64,
    /// Whether it is part of a constant term.
    pub(super) is_constant: bool,
}

/// A matrix of which only the size is known.
#[derive(Clone, Copy)]
struct Factor {
    axes: [usize; 2],
    entries: f64,
    /// The stored columns that number its rows and its columns, if it is a relation.
    columns: [Option<Column>; 2],
    is_diagonal: bool,
}

/// A term as the kernels multiply it.
struct Chain<'a> {
    term: &'a Term,
    head: usize,
    /// Each with its place among the unknowns, if it is one.
    factors: Vec<(Factor, Option<usize>)>,
}

impl Growth {
    pub(super) fn forecast(sizes: &Sizes) -> Self {
        let (terms, unknowns) = (&sizes.equations.terms, &sizes.equations.unknowns);
        let chains: Vec<Chain> = terms.iter().map(|term| Chain::new(sizes, term)).collect();
        let present = |unknown: &Unknown| sizes.entries(unknown.link(), unknown.axes);
        let mut pending: Vec<f64> = unknowns.iter().map(present).collect();
        let mut growth = Self { products: Vec::new(), totals: pending.clone(), joins: [0.0; 2] };
        for chain in chains.iter().filter(|chain| chain.is_constant()) {
            pending[chain.head] += growth.apply(sizes, chain, 0, chain.factors[0].0.entries);
        }
        let is_linear = terms.iter().all(|term| sizes.equations.recursive_links(term).len() < 2);
        for round in 0..MOST_ROUNDS {
            let new = std::mem::replace(&mut pending, vec![0.0; unknowns.len()]);
            for chain in &chains {
                for (place, &(_, unknown)) in chain.factors.iter().enumerate() {
                    if let Some(unknown) = unknown.filter(|&it| new[it] >= 1.0) {
                        pending[chain.head] += growth.apply(sizes, chain, place, new[unknown]);
                    }
                }
            }
            if round < if is_linear { EARLY_ROUNDS } else { 1 } {
                growth.joins[0] = growth.joins[1];
            }
        }
        growth
    }

    /// Multiplies from the factor at `start`, which has `entries`, to the right end and then to the
    /// left. Returns the head's new entries.
    fn apply(&mut self, sizes: &Sizes, chain: &Chain, start: usize, entries: f64) -> f64 {
        let mut running = Factor { entries, ..chain.factors[start].0 };
        for place in (start + 1..chain.factors.len()).chain((0..start).rev()) {
            let (mut next, unknown) = chain.factors[place];
            next.entries = unknown.map_or(next.entries, |unknown| self.totals[unknown]);
            let operands = if place > start { [running, next] } else { [next, running] };
            running = self.multiply(sizes, operands, chain.is_constant());
        }
        let within = chain.term.masks.iter().filter_map(|mask| mask.link());
        let found =
            within.map(|link| sizes.entries(link, running.axes)).fold(running.entries, f64::min);
        let cells = sizes.cells(running.axes);
        let new = found * (1.0 - self.totals[chain.head] / cells).max(0.0);
        self.totals[chain.head] += new;
        self.joins[1] += new.min(cells / 32.0) * prices::STORE_WORD;
        new
    }

    fn multiply(&mut self, sizes: &Sizes, [left, right]: [Factor; 2], is_constant: bool) -> Factor {
        let axes = [left.axes[0], right.axes[1]];
        let sides = [axes[0], left.axes[1], axes[1]].map(|axis| sizes.sides[axis]);
        let meetings = match (left.columns[1], right.columns[0]) {
            _ if left.is_diagonal || right.is_diagonal => 1.0,
            // A hub meets itself.
            (Some((relation, column)), other) if other == left.columns[1] => {
                sizes.stats[relation].columns[column].skew.max(1.0)
            }
            _ => sizes.spreads[left.axes[1]].recip(),
        };
        let terms = left.entries * right.entries / sides[1] * meetings;
        let entries = [left.entries, right.entries];
        self.products.push(Product { sides, entries, terms, is_constant });
        // A join looks up a row of one operand for each entry of the other, and gathers its words.
        let led_by = |lead: f64, other: f64, width: f64| {
            let words = prices::words(other / sides[1], width);
            lead * (prices::probe(1, sides[1]) + words * prices::GATHER_WORD)
        };
        self.joins[1] += led_by(left.entries, right.entries, sides[2]).min(led_by(
            right.entries,
            left.entries,
            sides[0],
        ));
        let cells = sizes.cells(axes);
        let entries = -cells * (-terms / cells).exp_m1();
        Factor { axes, entries, columns: [None; 2], is_diagonal: false }
    }
}

impl<'a> Chain<'a> {
    fn new(sizes: &Sizes, term: &'a Term) -> Self {
        let mut factors = Vec::new();
        for (place, joint) in term.joints.iter().enumerate() {
            if !joint.filters.is_empty() {
                let entries = sizes.passing(joint);
                factors.push((
                    Factor {
                        axes: [joint.axis; 2],
                        entries,
                        columns: [None; 2],
                        is_diagonal: true,
                    },
                    None,
                ));
            }
            if let Some(&link) = term.links.get(place) {
                let axes = [joint.axis, term.joints[place + 1].axis];
                let columns = link.columns.map(|at| Some((link.relation, at)));
                let factor = Factor {
                    axes,
                    entries: sizes.entries(link, axes),
                    columns,
                    is_diagonal: false,
                };
                factors.push((factor, sizes.equations.place_of(link.relation)));
            }
        }
        let head = sizes.equations.place_of(term.head).expect("a head is an unknown");
        Self { term, head, factors }
    }

    fn is_constant(&self) -> bool {
        self.factors.iter().all(|(_, unknown)| unknown.is_none())
    }
}
