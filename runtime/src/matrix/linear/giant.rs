//! The giant component that most dense graphs have, found a word at a time.
//!
//! Its nodes reach the same nodes whichever edges join them. So a ring can stand for all those
//! edges, which are then never listed.

use crate::matrix::axis::IdMask;
use crate::rows::{self, Word};
use crate::store::Table;

/// With fewer edges for each node, listing them costs little more than looking for the component.
const LEAST_DEGREE: u64 = 8;
/// Each pass finds nodes that lead back by longer paths. Those that are missed keep their edges.
const PASSES: usize = 4;

/// Nodes that all reach each other. There may be none.
#[derive(Default)]
pub(super) struct Giant {
    members: Vec<u32>,
    set: IdMask,
}

impl Giant {
    /// Around the node with the longest row, in a table with so many `edges`.
    pub(super) fn find(table: &Table, edges: u64) -> Self {
        if table.is_empty() || edges < LEAST_DEGREE * table.len() as u64 {
            return Self::default();
        }
        let longest = (0..table.len()).max_by_key(|&it| table.row(it).len());
        let pivot = table.key(longest.unwrap_or(0))[0];
        let mut giant = Self::default();
        giant.add(pivot);
        let mut rest = reached_from(pivot, table);
        for _ in 0..PASSES {
            let before = rest.len();
            rest.retain(|&id| {
                let leads_back = giant.set.meets(table.get(&[id]));
                if leads_back {
                    giant.add(id);
                }
                !leads_back
            });
            if rest.len() == before {
                break;
            }
        }
        giant.members.sort_unstable();
        if giant.members.len() > 1 { giant } else { Self::default() }
    }

    fn add(&mut self, id: u32) {
        self.members.push(id);
        self.set.add(&[rows::word_of(id)]);
    }

    /// Visits each of some ascending ids, which include all the members, with its successors in a
    /// graph that has the paths of `table`.
    #[inline]
    pub(super) fn for_each_node(
        &self,
        ids: impl Iterator<Item = u32>,
        table: &Table,
        mut visit: impl FnMut(&[Word], Option<u32>),
    ) {
        let Some(&first) = self.members.first() else {
            return ids.for_each(|id| visit(table.get(&[id]), None));
        };
        let mut ahead: &[u32] = &self.members;
        let mut outside = Vec::new();
        for id in ids {
            outside.clear();
            let inside: Option<u32> = if ahead.first() == Some(&id) {
                if id == first {
                    self.set.others_in(&self.successors(table), &mut outside);
                }
                ahead = &ahead[1..];
                Some(ahead.first().copied().unwrap_or(first))
            } else {
                let row = table.get(&[id]);
                self.set.others_in(row, &mut outside);
                self.set.meets(row).then_some(first)
            };
            visit(&outside, inside);
        }
    }

    /// The union of the members' rows.
    fn successors(&self, table: &Table) -> Vec<Word> {
        let mut all = IdMask::default();
        self.members.iter().for_each(|&id| all.add(table.get(&[id])));
        all.row()
    }
}

/// The other nodes that one reaches, the nearest first.
fn reached_from(start: u32, table: &Table) -> Vec<u32> {
    let (mut seen, mut found) = (IdMask::default(), vec![start]);
    seen.add(&[rows::word_of(start)]);
    let (mut new, mut next) = (Vec::new(), 0);
    while let Some(&id) = found.get(next) {
        next += 1;
        new.clear();
        seen.others_in(table.get(&[id]), &mut new);
        seen.add(&new);
        found.extend(rows::ids(&new));
    }
    found.split_off(1)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Warshall's algorithm.
    fn closure(nodes: usize, edges: &[[u32; 2]]) -> Vec<u128> {
        let mut rows = vec![0_u128; nodes];
        edges.iter().for_each(|&[from, to]| rows[from as usize] |= 1 << to);
        for via in 0..nodes {
            for from in 0..nodes {
                rows[from] |= if rows[from] >> via & 1 == 1 { rows[via] } else { 0 };
            }
        }
        rows
    }

    #[test]
    fn the_ring_keeps_every_path_and_adds_none() {
        let (mut rng, mut shortened, mut left_alone) = (fastrand::Rng::with_seed(1), 0, 0);
        for _ in 0..400 {
            // Edges lead to later groups, and a few of them back within their own.
            let (nodes, group, back) = (rng.u32(20..128), rng.u32(1..128), rng.f64().powi(4));
            let mut names: Vec<u32> = (0..nodes).collect();
            rng.shuffle(&mut names);
            let mut edges = Vec::new();
            for _ in 0..nodes * rng.u32(5..60) {
                let (from, to) = (rng.u32(..nodes), rng.u32(..nodes));
                if from < to || from / group == to / group && rng.f64() < back {
                    edges.push([names[from as usize], names[to as usize]]);
                }
            }
            let (keys, ids): (Vec<u32>, Vec<u32>) = edges.iter().map(|it| (it[0], it[1])).unzip();
            let table = Table::from_columns(&[&keys], &ids);
            let giant = Giant::find(&table, table.count());
            let (mut fewer, mut from) = (Vec::new(), 0);
            giant.for_each_node(0..nodes, &table, |row, next| {
                fewer.extend(rows::ids(row).chain(next).map(|to| [from, to]));
                from += 1;
            });
            assert_eq!(closure(nodes as usize, &fewer), closure(nodes as usize, &edges));
            shortened += usize::from(2 * fewer.len() < table.count() as usize);
            left_alone += usize::from(giant.members.is_empty());
        }
        assert!(shortened > 50 && left_alone > 50, "{shortened} {left_alone}");
    }
}
