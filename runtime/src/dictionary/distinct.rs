//! Finds the distinct values of some columns by a bit set, where they lie close.

use std::ops::Range;

use fixplan_values::Type;

use super::{GRAIN, order_key};
use crate::column::RawColumn;
use crate::parallel::prelude::*;
use crate::rows::vector;

/// Bit sets may take as much memory as the columns do at their narrowest.
const BITS_PER_CELL: u64 = 32;
/// So many bytes stay in a core's cache.
const MOST_FLAGS: usize = 1 << 18;
/// So many cells are read between two looks at the flags.
const STRETCH: usize = 1 << 12;

/// The distinct values, ascending. Nothing, if a bit set of them would be large.
pub(super) fn if_close(kind: Type, columns: &[RawColumn]) -> Option<Vec<u64>> {
    let cells: usize = columns.iter().map(RawColumn::len).sum();
    if cells == 0 || kind == Type::Float {
        return (cells == 0).then(Vec::new);
    }
    let shares = match cells / (2 * GRAIN) {
        0 | 1 => 1,
        most => most.min(crate::parallel::width()),
    };
    let (least, most) = bounds(kind, columns, shares);
    let reach = most.wrapping_sub(least);
    let affordable = BITS_PER_CELL * cells as u64 / reach.saturating_add(1);
    let shares = affordable.min(shares as u64) as usize;
    (affordable > 0).then(|| by_bit_set(columns, cells, least, reach, shares))
}

/// One thread's part of the work: an equal slice of every column.
#[derive(Clone, Copy)]
struct Share<'a> {
    columns: &'a [RawColumn],
    index: usize,
    of: usize,
}

impl Share<'_> {
    #[inline]
    fn for_each(self, mut visit: impl FnMut(u64)) {
        for column in self.columns {
            column.for_each(self.rows(column), &mut visit);
        }
    }

    fn rows(self, column: &RawColumn) -> Range<usize> {
        let size = column.len().div_ceil(self.of);
        let edge = |index: usize| (index * size).min(column.len());
        edge(self.index)..edge(self.index + 1)
    }
}

/// Does `work` on each of `of` shares, and merges the results.
fn map_reduce<T: Send>(
    columns: &[RawColumn],
    of: usize,
    work: impl Fn(Share<'_>) -> T + Sync,
    merge: impl Fn(T, T) -> T + Sync + Send,
) -> T {
    let share = |index: usize| work(Share { columns, index, of });
    if of == 1 {
        return share(0);
    }
    (0..of).into_par_iter().map(share).reduce_with(merge).expect("there is a share")
}

/// The least and the greatest value. `kind` is not `Float`.
fn bounds(kind: Type, columns: &[RawColumn], shares: usize) -> (u64, u64) {
    let flip = order_key(kind, 0);
    let merge = |a: (u64, u64), b: (u64, u64)| (a.0.min(b.0), a.1.max(b.1));
    let scan = |share: Share<'_>| {
        let mut keys = (u64::MAX, 0);
        let mut note = |value: u64| keys = merge(keys, (value ^ flip, value ^ flip));
        for column in share.columns {
            match column.narrow().map(|all| &all[share.rows(column)]) {
                Some([]) => {}
                Some(values) => {
                    vector::bounds(values).map(u64::from).into_iter().for_each(&mut note)
                }
                None => column.for_each(share.rows(column), &mut note),
            }
        }
        keys
    };
    let (least, most) = map_reduce(columns, shares, scan, merge);
    (least ^ flip, most ^ flip)
}

/// Every value is at most `reach` above `least`.
fn by_bit_set(
    columns: &[RawColumn],
    cells: usize,
    least: u64,
    reach: u64,
    shares: usize,
) -> Vec<u64> {
    let mark = |share: Share<'_>| {
        let len = (reach / 64) as usize + 1;
        // Setting a byte need not wait for the one before, as setting a bit of the same word does.
        if 64 * len <= MOST_FLAGS.min(cells / shares) {
            let mut flags = flags_of(share, least, reach as usize + 1);
            flags.resize(64 * len, 0);
            return flags.as_chunks().0.iter().map(vector::bits_of_flags).collect();
        }
        let mut words = vec![0; len];
        share.for_each(|value| {
            let offset = value.wrapping_sub(least);
            words[(offset / 64) as usize] |= 1 << (offset % 64);
        });
        words
    };
    let unite = |mut a: Vec<u64>, b: Vec<u64>| {
        a.iter_mut().zip(b).for_each(|(a, b)| *a |= b);
        a
    };
    let words = map_reduce(columns, shares, mark, unite);
    let count: usize = words.iter().map(|word| word.count_ones() as usize).sum();
    let mut values = Vec::with_capacity(count);
    for (n, mut word) in words.into_iter().enumerate() {
        while word != 0 {
            values.push(least.wrapping_add(64 * n as u64 + u64::from(word.trailing_zeros())));
            word &= word - 1;
        }
    }
    values
}

/// A flag for each of `len` values from `least`. It stops reading once it has met them all.
fn flags_of(share: Share<'_>, least: u64, len: usize) -> Vec<u8> {
    let (mut flags, mut full) = (vec![0; len], 0);
    for column in share.columns {
        let rows = share.rows(column);
        for start in rows.clone().step_by(STRETCH) {
            let stretch = start..rows.end.min(start + STRETCH);
            column.for_each(stretch, |value| flags[value.wrapping_sub(least) as usize] = 1);
            let Some(gap) = memchr::memchr(0, &flags[full..]) else { return flags };
            full += gap;
        }
    }
    flags
}
