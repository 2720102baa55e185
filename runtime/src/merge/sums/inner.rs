//! Picks out the arcs that stay inside one component.

use super::super::{Arc, Arcs};
use crate::parallel::prelude::*;
use fixplan_values::cache::prefetch_ends;

/// The place of a node that is in another component.
pub(super) const OUTSIDE: u32 = u32::MAX;
/// How many members one thread takes at a time.
const SHARE: usize = 1 << 13;
/// How many members have their arcs fetched together.
const BATCH: usize = 32;

/// The place that each arc leads to, and its factor, by the place of the member that it leaves.
pub(super) struct Inner(Vec<Share>);

struct Share {
    starts: Vec<usize>,
    entries: Vec<(u32, f64)>,
}

impl Inner {
    /// `places` has each node's place among `members`.
    pub(super) fn new(members: &[u32], arcs: &Arcs, places: &[u32]) -> Self {
        let share = |members: &[u32]| Share::new(members, arcs, places);
        Self(if members.len() > SHARE {
            members.par_chunks(SHARE).map(share).collect()
        } else {
            vec![share(members)]
        })
    }

    #[inline]
    pub(super) fn from(&self, place: usize) -> impl Iterator<Item = (u32, f64)> {
        let (Share { starts, entries }, at) = (&self.0[place / SHARE], place % SHARE);
        let own = entries[starts[at]..starts[at + 1]].iter().copied();
        own.filter(|&(to, _)| to != OUTSIDE)
    }
}

impl Share {
    /// Members lie all over the graph. Short passes of independent reads overlap their cache misses.
    fn new(members: &[u32], arcs: &Arcs, places: &[u32]) -> Self {
        let lists: Vec<&[Arc]> = members.iter().map(|&node| arcs.from(node)).collect();
        let mut entries = Vec::with_capacity(lists.iter().map(|list| list.len()).sum());
        let mut starts = vec![0];
        for batch in lists.chunks(BATCH) {
            batch.iter().copied().for_each(prefetch_ends);
            for list in batch {
                entries.extend(list.iter().map(|arc| (arc.to, f64::from_bits(arc.weight))));
                starts.push(entries.len());
            }
        }
        entries.iter_mut().for_each(|(to, _)| *to = places[*to as usize]);
        Self { starts, entries }
    }
}
