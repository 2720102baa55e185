//! Scenarios as the columns of a bit matrix, with a row for each atom.

use std::ops::Add;

use super::{Lists, Products, Propagation, Rules, Sweep, atom_of, is_negated};
use crate::parallel::prelude::*;

/// The words in a cache line.
const LINE: usize = 8;
/// The words in a row of a wide block.
const WIDE: usize = 32;
/// The most scenarios that a matrix kernel takes at a time.
pub const LANES: usize = 64 * WIDE;

/// One atom's truth in each scenario of a block.
pub(super) type Lanes<const W: usize> = [u64; W];

/// A program that is ready to run.
#[derive(Clone, Debug)]
pub enum Kernel {
    /// One scenario after another.
    Propagation(Propagation),
    /// A block of scenarios at a time.
    Sweep(Sweep),
    /// Likewise.
    Products(Products),
}

/// What a kernel did, over all blocks.
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// The literals, or entries of a matrix, that it read.
    pub literals: u64,
    /// The matrix products that it took.
    pub products: u64,
}

/// The model of each scenario. The columns are cut into blocks, each stored row by row.
#[derive(Debug)]
pub struct Columns {
    /// At least 1, so that a block is never empty.
    rows: usize,
    scenarios: usize,
    /// The words in a row of a block.
    width: usize,
    /// The words before the first block, which starts on a cache line.
    padding: usize,
    words: Vec<u64>,
}

impl Columns {
    /// The memory that the models of so many scenarios take.
    pub fn bytes(atoms: usize, scenarios: usize) -> f64 {
        let width = width_for(scenarios);
        (scenarios.div_ceil(64 * width) * width * 8) as f64 * atoms as f64
    }

    /// The model of `rules` with each list of atoms in `given` added as facts. With `in_parallel`,
    /// the current thread pool shares the blocks.
    pub fn solve(rules: &Rules, kernel: &Kernel, given: &Lists, in_parallel: bool) -> (Self, Work) {
        let (rows, width) = (rules.atoms.max(1), width_for(given.len()));
        let size = given.len().div_ceil(64 * width) * rows * width;
        let mut words = vec![0; size + LINE];
        let padding = words.as_ptr().align_offset(8 * LINE).min(LINE);
        let blocks = &mut words[padding..][..size];
        let solve = |(number, block): (usize, &mut [u64])| {
            let first = number * 64 * width;
            let scenarios = (first..given.len().min(first + 64 * width)).map(|at| given.get(at));
            match width {
                1 => kernel.solve::<1>(rules, scenarios, block.as_chunks_mut().0),
                LINE => kernel.solve::<LINE>(rules, scenarios, block.as_chunks_mut().0),
                _ => kernel.solve::<WIDE>(rules, scenarios, block.as_chunks_mut().0),
            }
        };
        let work = if in_parallel {
            let blocks = blocks.par_chunks_mut(rows * width).enumerate();
            blocks.map(solve).reduce(Work::default, Work::add)
        } else {
            blocks.chunks_mut(rows * width).enumerate().map(solve).fold(Work::default(), Work::add)
        };
        (Self { rows, scenarios: given.len(), width, padding, words }, work)
    }

    /// Whether an atom is in the model of a scenario.
    #[inline]
    pub fn holds(&self, scenario: usize, atom: u32) -> bool {
        self.word(scenario / 64, atom) >> (scenario % 64) & 1 == 1
    }

    /// The true atoms of all the models together.
    pub fn count(&self) -> u64 {
        let in_group = |group: usize| -> u64 {
            let lanes = u64::MAX >> (64 - (self.scenarios - 64 * group).min(64));
            let words = (0..self.rows as u32).map(|atom| self.word(group, atom) & lanes);
            words.map(|word| u64::from(word.count_ones())).sum()
        };
        (0..self.scenarios.div_ceil(64)).map(in_group).sum()
    }

    /// For each scenario, the first constraint that its model violates. This is the product of
    /// Sakama's constraint matrix with the models.
    pub fn violations(&self, constraints: &Lists) -> Vec<Option<u32>> {
        let mut first = vec![None; self.scenarios];
        for (group, found) in first.chunks_mut(64).enumerate() {
            let mut consistent = u64::MAX >> (64 - found.len());
            for (body, constraint) in constraints.iter().zip(0..) {
                let mut lanes = body.iter().fold(consistent, |lanes, &literal| {
                    lanes & (self.word(group, atom_of(literal)) ^ sign(literal))
                });
                consistent &= !lanes;
                while lanes != 0 {
                    found[lanes.trailing_zeros() as usize] = Some(constraint);
                    lanes &= lanes - 1;
                }
            }
        }
        first
    }

    /// An atom's truth in the scenarios from `64 * group` on.
    #[inline]
    fn word(&self, group: usize, atom: u32) -> u64 {
        let (block, word) = (group >> self.width.ilog2(), group & (self.width - 1));
        self.words[self.padding + (block * self.rows + atom as usize) * self.width + word]
    }
}

impl Kernel {
    fn solve<'a, const W: usize>(
        &self,
        rules: &Rules,
        scenarios: impl Iterator<Item = &'a [u32]>,
        block: &mut [Lanes<W>],
    ) -> Work {
        let mut work = Work::default();
        for (lane, given) in
            scenarios.take_while(|_| !fixplan_values::budget::is_stopped()).enumerate()
        {
            let mut set = |&atom: &u32| block[atom as usize][lane / 64] |= 1 << (lane % 64);
            if let Kernel::Propagation(propagation) = self {
                propagation.model(rules, given, &mut work).iter().for_each(&mut set);
            } else {
                given.iter().for_each(&mut set);
            }
        }
        match self {
            Kernel::Propagation(_) => work,
            Kernel::Sweep(sweep) => sweep.close(block),
            Kernel::Products(products) => products.close(block),
        }
    }
}

impl Add for Work {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { literals: self.literals + other.literals, products: self.products + other.products }
    }
}

fn width_for(scenarios: usize) -> usize {
    match scenarios {
        ..=128 => 1,
        129..=1024 => LINE,
        _ => WIDE,
    }
}

/// What to exclusive-or an atom's lanes with to get the literal's.
#[inline]
pub(super) fn sign(literal: u32) -> u64 {
    u64::from(is_negated(literal)).wrapping_neg()
}

#[inline]
pub(super) fn and<const W: usize>(a: Lanes<W>, b: Lanes<W>) -> Lanes<W> {
    std::array::from_fn(|word| a[word] & b[word])
}

#[inline]
pub(super) fn or<const W: usize>(a: Lanes<W>, b: Lanes<W>) -> Lanes<W> {
    std::array::from_fn(|word| a[word] | b[word])
}

/// Adds lanes to a row, and tells whether any is new.
#[inline(always)]
pub(super) fn raise<const W: usize>(row: &mut Lanes<W>, lanes: Lanes<W>) -> bool {
    let mut new = 0;
    for word in 0..W {
        new |= lanes[word] & !row[word];
        row[word] |= lanes[word];
    }
    new != 0
}
