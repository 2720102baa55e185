//! The least or greatest number of a column in each block of tuples, and in each block of blocks.
//!
//! With intervals sorted by their starts, the greatest of their ends leads to just those that reach
//! a point, however long some are.

use std::ops::Range;

use fixplan_values::Type;
use fixplan_values::order::Summary;

use crate::dictionary::{order_key, value_of_key};

/// A block has 2 to this power of parts.
const FAN: u32 = 3;
/// A loop may end at its first tuple, so no more than this many are found ahead of it.
const NEIGHBOURS: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Extremes {
    ty: Type,
    /// Turns keys round, so that the least is kept as the greatest.
    flip: u64,
    /// First the key of each tuple, and then the greatest in each block of the level before.
    levels: Vec<Vec<u64>>,
}

impl Extremes {
    pub(super) fn new(ty: Type, summary: Summary, values: impl Iterator<Item = u64>) -> Self {
        let flip = if summary == Summary::Least { u64::MAX } else { 0 };
        let mut levels = vec![Vec::from_iter(values.map(|value| order_key(ty, value) ^ flip))];
        while let Some(last) = levels.last().filter(|last| last.len() > 1) {
            let greatest = |block: &[u64]| block.iter().copied().fold(0, u64::max);
            levels.push(last.chunks(1 << FAN).map(greatest).collect());
        }
        Self { ty, flip, levels }
    }

    pub(super) fn bytes(&self) -> usize {
        self.levels.iter().map(|level| size_of_val(&**level)).sum()
    }

    /// The first few neighbours in a range whose values equal `limit` or lie beyond it, if any do.
    #[inline]
    pub(super) fn first(&self, range: Range<usize>, limit: u64) -> Option<Range<usize>> {
        let least = order_key(self.ty, limit) ^ self.flip;
        let (mut level, mut place) = (0, range.start);
        while place << (FAN * level as u32) < range.end {
            if self.levels[level][place] < least {
                place += 1;
                if place % (1 << FAN) == 0 && level + 1 < self.levels.len() {
                    (level, place) = (level + 1, place >> FAN);
                }
            } else if level > 0 {
                (level, place) = (level - 1, place << FAN);
            } else {
                let next = &self.levels[0][place..range.end.min(place + NEIGHBOURS)];
                return Some(place..place + next.iter().take_while(|&&key| key >= least).count());
            }
        }
        None
    }

    /// The extreme in a range that is not empty.
    pub(super) fn of(&self, mut range: Range<usize>) -> u64 {
        let mut best = 0;
        for level in &self.levels {
            let whole = range.start.div_ceil(1 << FAN)..range.end >> FAN;
            let inner = if whole.is_empty() {
                range.end..range.end
            } else {
                whole.start << FAN..whole.end << FAN
            };
            let ends = level[range.start..inner.start].iter().chain(&level[inner.end..range.end]);
            best = ends.copied().fold(best, u64::max);
            if whole.is_empty() {
                break;
            }
            range = whole;
        }
        value_of_key(self.ty, best ^ self.flip)
    }
}
