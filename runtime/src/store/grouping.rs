//! A counting sort of values by the numbers of their groups.

use std::iter::repeat;
use std::ops::Range;

use fixplan_values::cache::prefetch;

/// So many pairs are read at a time.
const BATCH: usize = 256;

/// The values whose group is in `part`, group by group, and where each of those groups ends.
pub(super) fn sort<T: Copy + Default>(
    groups: &[u32],
    values: impl IntoIterator<Item = T>,
    part: &Range<usize>,
) -> (Vec<T>, Vec<usize>) {
    let mut ends = vec![0; part.len()];
    in_batches(groups, repeat(()), part, |batch| {
        batch.iter().for_each(|&(group, ())| ends[group as usize] += 1);
    });
    let mut sorted = vec![T::default(); starts_from_counts(&mut ends)];
    let mut places = [0; BATCH];
    // Both a group's count and its next place miss the cache, so each has a loop of its own.
    in_batches(groups, values, part, |batch| {
        batch.iter().for_each(|&(group, _)| prefetch(&ends[group as usize]));
        for (&(group, _), place) in batch.iter().zip(&mut places) {
            *place = ends[group as usize];
            ends[group as usize] += 1;
            prefetch(&sorted[*place]);
        }
        for (&(_, value), &place) in batch.iter().zip(&places) {
            sorted[place] = value;
        }
    });
    (sorted, ends)
}

/// Turns counts into the place where each group starts, and returns the total.
pub(super) fn starts_from_counts(counts: &mut [usize]) -> usize {
    counts.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start))
}

/// Visits the pairs whose group is in `part`, numbered from its start. They are picked out with no
/// branch, as that test is a coin toss on unsorted input.
#[inline]
fn in_batches<T: Copy + Default>(
    groups: &[u32],
    values: impl IntoIterator<Item = T>,
    part: &Range<usize>,
    mut visit: impl FnMut(&[(u32, T)]),
) {
    let (mut batch, mut values) = ([(0, T::default()); BATCH], values.into_iter());
    for groups in groups.chunks(BATCH) {
        let mut kept = 0;
        for (&group, value) in groups.iter().zip(&mut values) {
            let local = group.wrapping_sub(part.start as u32);
            batch[kept % BATCH] = (local, value);
            kept += usize::from((local as usize) < part.len());
        }
        visit(&batch[..kept]);
    }
}
