//! Sakama's least models: `v ← θ(M v)` until nothing changes, with or without column reduction.
//!
//! With negation, each level is closed in turn, and then the negations of its atoms are set.

use fixplan_values::budget;

use super::columns::{Lanes, and, or, raise};
use super::order::count_levels;
use super::{Kind, Lists, Standard, Work};

/// A program matrix with its rows grouped by level.
#[derive(Clone, Debug)]
pub struct Products {
    matrix: Standard,
    /// The length of the vector. Column reduction leaves out the atoms that stand for bodies.
    columns: usize,
    /// The And-rows and Or-rows of each level that the vector has a place for.
    rows: Lists,
    /// The nodes that negate the atoms of each level.
    negations: Lists,
}

impl Products {
    /// `levels` are those of an [`Order`](super::Order). A definite program needs none.
    pub fn new(matrix: Standard, levels: &[u32], reduces_columns: bool) -> Self {
        let columns = if reduces_columns { matrix.first_body } else { matrix.kinds.len() };
        let by_level = |kinds: &[Kind]| {
            let nodes = (0..columns as u32)
                .filter(|&node| kinds.contains(&matrix.kinds[node as usize]))
                .map(|node| [*levels.get(matrix.owner(node) as usize).unwrap_or(&0), node]);
            Lists::group(count_levels(levels), nodes)
        };
        let (rows, negations) = (by_level(&[Kind::And, Kind::Or]), by_level(&[Kind::Negation]));
        Self { matrix, columns, rows, negations }
    }

    /// The initial vector, with the facts of each scenario in `given` beside the program's.
    pub fn initial<const W: usize>(&self, given: &[Lanes<W>]) -> Vec<Lanes<W>> {
        let lanes = |node: usize| match self.matrix.kinds[node] {
            Kind::Fact => [u64::MAX; W],
            _ => given.get(node).copied().unwrap_or([0; W]),
        };
        (0..self.columns).map(lanes).collect()
    }

    /// One thresholded product with the rows of a level. Tells whether the vector changed.
    pub fn step<const W: usize>(
        &self,
        level: usize,
        vector: &mut [Lanes<W>],
        work: &mut Work,
    ) -> bool {
        let rows = self.rows.get(level);
        let product: Vec<Lanes<W>> =
            rows.iter().map(|&node| self.row(node as usize, vector, work)).collect();
        work.products += 1;
        rows.iter().zip(product).fold(false, |changed, (&node, lanes)| {
            raise(&mut vector[node as usize], lanes) | changed
        })
    }

    /// Adds to a block of facts all that follows from them, unless the run is stopped.
    pub(super) fn close<const W: usize>(&self, block: &mut [Lanes<W>]) -> Work {
        let (mut vector, mut work) = (self.initial(block), Work::default());
        for (level, negations) in self.negations.iter().enumerate() {
            while self.step(level, &mut vector, &mut work) && !budget::is_stopped() {}
            for &node in negations {
                vector[node as usize] = vector[self.matrix.owner(node) as usize].map(|it| !it);
            }
        }
        block[..self.matrix.atoms].copy_from_slice(&vector[..self.matrix.atoms]);
        work
    }

    /// A body that the vector has no place for counts in the same product: Sakama's `θ_D`.
    #[inline]
    fn row<const W: usize>(&self, node: usize, vector: &[Lanes<W>], work: &mut Work) -> Lanes<W> {
        if self.matrix.kinds[node] == Kind::And {
            return self.and_row(node, vector, work);
        }
        let columns = self.matrix.rows.get(node);
        work.literals += columns.len() as u64;
        columns.iter().fold([0; W], |lanes, &column| {
            match (vector.get(column as usize), self.matrix.kinds[column as usize]) {
                (Some(&known), _) => or(lanes, known),
                (None, Kind::And) => or(lanes, self.and_row(column as usize, vector, work)),
                (None, _) => lanes,
            }
        })
    }

    #[inline]
    fn and_row<const W: usize>(
        &self,
        node: usize,
        vector: &[Lanes<W>],
        work: &mut Work,
    ) -> Lanes<W> {
        let columns = self.matrix.rows.get(node);
        work.literals += columns.len() as u64;
        (columns.iter()).fold([u64::MAX; W], |all, &column| and(all, vector[column as usize]))
    }
}
