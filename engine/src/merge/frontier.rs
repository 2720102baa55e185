//! The rows that no other of their group beats, in order.
//!
//! Within a group they form a staircase: the better the first ordered column, the worse the second. So
//! one neighbour tells whether a new row loses, and the rows that it beats lie side by side.

use std::collections::BTreeSet;

use fixplan_compiler::ir::{self, RelId, Weight};
use fixplan_runtime::merge::{Keys, Order};
use fixplan_runtime::store::Relation;

use super::{Tuples, order_of, values_of};
use crate::Evaluator;

/// A group, the ranks of the ordered columns, and the number of a row.
type Point = (u32, u64, u64, usize);

pub(super) struct Frontier {
    relation: RelId,
    group: Vec<usize>,
    ordered: Vec<(usize, Order)>,
    groups: Keys,
    points: BTreeSet<Point>,
    /// Every row that was let in, by its number.
    rows: Vec<u32>,
}

impl Frontier {
    pub(super) fn new(evaluator: &Evaluator, relation: RelId, of: &ir::Frontier) -> Self {
        let order = |&(column, fold): &(usize, ir::Fold)| {
            (column, order_of(evaluator, relation, Weight { fold, column, is_subsumption: true }))
        };
        Self {
            relation,
            group: of.group.clone(),
            ordered: of.ordered.iter().map(order).collect(),
            groups: Keys::new(of.group.len()),
            points: BTreeSet::new(),
            rows: Vec::new(),
        }
    }

    /// The rows that get in, and those that they beat.
    pub(super) fn admit(&mut self, found: &Relation, evaluator: &Evaluator) -> [Relation; 2] {
        let width = found.columns();
        let [mut better, mut worse] = [(); 2].map(|()| Tuples::new(width));
        let (mut open, mut rows, mut key): (Vec<Point>, Vec<u32>, Vec<u32>) = Default::default();
        let values = |&(at, _): &(usize, Order)| values_of(evaluator.data, self.relation, at);
        let values: Vec<&[u64]> = self.ordered.iter().map(values).collect();
        found.for_each(|tuple| {
            let mut ranks = [0; 2];
            for (at, &(column, order)) in self.ordered.iter().enumerate() {
                let value = values[at][tuple[column] as usize];
                if order.is_nan(value) {
                    return better.push(tuple.iter().copied());
                }
                ranks[at] = order.rank(value);
            }
            key.clear();
            key.extend(self.group.iter().map(|&column| tuple[column]));
            open.push((self.groups.insert(&key) as u32, ranks[0], ranks[1], rows.len()));
            rows.extend(tuple);
        });
        // In this order no row beats an earlier one.
        open.sort_unstable();
        let (total, mut last): (&Relation, Option<Point>) =
            (&evaluator.data.relations[self.relation], None);
        for (group, x, y, start) in open {
            let row = &rows[start..][..width];
            let beats = |it: &Point| it.0 == group && it.2 <= y && (it.1, it.2) != (x, y);
            if last.as_ref().is_some_and(beats) {
                continue;
            }
            last = Some((group, x, y, 0));
            let before = self.points.range(..=(group, x, y, usize::MAX)).next_back();
            let is_tie = before.is_some_and(|it| (it.0, it.1, it.2) == (group, x, y));
            if before.is_some_and(beats) || is_tie && total.contains(row) {
                continue;
            }
            while !is_tie
                && let Some(&beaten) = self.points.range((group, x, y, 0)..).next()
                && beaten.0 == group
                && beaten.2 >= y
            {
                self.points.remove(&beaten);
                worse.push(self.rows[beaten.3 * width..][..width].iter().copied());
            }
            self.points.insert((group, x, y, self.rows.len() / width));
            self.rows.extend(row);
            better.push(row.iter().copied());
        }
        [better, worse].map(|tuples| tuples.into_relation(found))
    }
}
