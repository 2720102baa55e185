//! Rows: sets of ids, as slices of words.
//!
//! A [`Word`] holds the ids of one block of 32: the block's number in its high half and a bit for
//! each id in its low half. A row is a slice of words in strictly ascending order of block.
//!
//! That one form covers sparse and dense sets. A row that lists every block from its first to its
//! last is *contiguous*: it is a plain bit set, found by subtraction and combined by vector
//! instructions, since equal high halves survive AND and OR. To stay contiguous a row may hold
//! words with no bits, but a row with no ids at all is the empty slice.

mod accumulator;
mod combine;
pub mod vector;
#[cfg(test)]
mod widths;

use std::hint::select_unpredictable;

pub use accumulator::Accumulator;
pub use combine::{intersect, subtract};

/// The ids of one block.
pub type Word = u64;

/// The word for `bits` in block number `block`.
#[inline]
pub fn word(block: u32, bits: u32) -> Word {
    u64::from(block) << 32 | u64::from(bits)
}

/// The word that holds `id` alone.
#[inline]
pub fn word_of(id: u32) -> Word {
    word(id >> 5, 1 << (id & 31))
}

/// The number of a word's block.
#[inline]
pub fn block(word: Word) -> u32 {
    (word >> 32) as u32
}

/// Which ids of its block a word holds.
#[inline]
pub fn bits(word: Word) -> u32 {
    word as u32
}

/// The number of blocks from a row's first to its last.
#[inline]
pub fn span(row: &[Word]) -> usize {
    match (row.first(), row.last()) {
        (Some(&first), Some(&last)) => (block(last) - block(first)) as usize + 1,
        _ => 0,
    }
}

/// Whether a row skips no block.
#[inline]
pub fn is_contiguous(row: &[Word]) -> bool {
    span(row) == row.len()
}

/// Whether `used` words with bits, spread over `span` blocks, are best kept contiguous.
///
/// Long rows turn contiguous sooner, because an insertion into a sparse row moves its tail.
#[inline]
pub fn worth_filling(used: usize, span: usize) -> bool {
    used >= 8 && span <= used * if used >= 512 { 32 } else { 3 }
}

/// The place of the first word whose block is not below `wanted`.
#[inline]
pub fn seek(row: &[Word], wanted: u32) -> usize {
    row.partition_point(|&held| held < word(wanted, 0))
}

/// Which ids of one block a row holds.
#[inline]
pub fn bits_in(row: &[Word], wanted: u32) -> u32 {
    let Some(&first) = row.first() else { return 0 };
    let place = if is_contiguous(row) {
        wanted.wrapping_sub(block(first)) as usize
    } else {
        seek(row, wanted)
    };
    row.get(place).filter(|&&held| block(held) == wanted).map_or(0, |&held| bits(held))
}

/// Whether a row holds an id.
#[inline]
pub fn contains(row: &[Word], id: u32) -> bool {
    bits_in(row, id >> 5) >> (id & 31) & 1 == 1
}

/// The number of ids in a row.
#[inline]
pub fn count(row: &[Word]) -> u64 {
    if row.len() >= vector::LONG {
        return vector::count(row);
    }
    row.iter().map(|&held| u64::from(bits(held).count_ones())).sum()
}

/// The ids of a row, ascending.
#[inline]
pub fn ids(row: &[Word]) -> Ids<'_> {
    Ids { rest: row.iter(), base: 0, bits: 0 }
}

/// See [`ids`].
#[derive(Clone, Debug)]
pub struct Ids<'a> {
    rest: std::slice::Iter<'a, Word>,
    base: u32,
    bits: u32,
}

impl Iterator for Ids<'_> {
    type Item = u32;

    #[inline]
    fn next(&mut self) -> Option<u32> {
        while self.bits == 0 {
            let next = *self.rest.next()?;
            (self.base, self.bits) = (block(next) << 5, bits(next));
        }
        let id = self.base | self.bits.trailing_zeros();
        self.bits &= self.bits - 1;
        Some(id)
    }

    /// Whether a word of a long row is empty is often a coin toss, so the others are first picked
    /// out with no branch.
    #[inline]
    fn fold<B, F: FnMut(B, u32) -> B>(self, mut state: B, mut visit: F) -> B {
        const BATCH: usize = 32;
        let mut picked: [Word; BATCH];
        let begun = [word(self.base >> 5, self.bits)];
        let mut rest = self.rest.as_slice();
        let mut words: &[Word] = if self.bits == 0 { &[] } else { &begun };
        loop {
            for &held in words {
                let mut left = bits(held);
                while left != 0 {
                    state = visit(state, block(held) << 5 | left.trailing_zeros());
                    left &= left - 1;
                }
            }
            if rest.is_empty() {
                return state;
            }
            (words, rest) = rest.split_at(rest.len().min(BATCH));
            if words.len() > 8 {
                let len: usize;
                (picked, len) = pick_filled(words);
                words = &picked[..len];
            }
        }
    }
}

/// Those of at most `N` words that have a bit, and how many they are.
#[inline]
fn pick_filled<const N: usize>(words: &[Word]) -> ([Word; N], usize) {
    let (mut picked, mut len) = ([0; N], 0);
    for &held in words {
        picked[len % N] = held;
        len += usize::from(bits(held) != 0);
    }
    (picked, len)
}

/// Appends the row of some ascending ids, which may repeat, to `out`.
#[inline]
pub fn pack(ascending: impl IntoIterator<Item = u32>, out: &mut Vec<Word>) {
    let start = out.len();
    for id in ascending {
        match out[start..].last_mut() {
            Some(last) if block(*last) == id >> 5 => *last |= word_of(id),
            _ => out.push(word_of(id)),
        }
    }
    fill_if_dense(out, start);
}

/// As [`pack`], with no branch on whether an id starts a block, which is often a coin toss.
#[inline]
pub(crate) fn pack_slice(ascending: &[u32], out: &mut Vec<Word>) {
    // It takes room for a word for each id at first, which a long dense row would waste.
    if ascending.len() > 1 << 12 {
        return pack(ascending.iter().copied(), out);
    }
    let start = out.len();
    out.extend(ascending.iter().map(|&id| word_of(id)));
    let row = &mut out[start..];
    let (mut len, mut last) = (0, Word::MAX);
    for place in 0..row.len() {
        let is_new = block(row[place]) != block(last);
        last = row[place] | select_unpredictable(is_new, 0, last);
        len += usize::from(is_new);
        row[len - 1] = last;
    }
    out.truncate(start + len);
    fill_if_dense(out, start);
}

/// As [`pack`], for ids in any order. It may reorder them.
#[inline]
pub(crate) fn pack_unsorted(ids: &mut [u32], out: &mut Vec<Word>) {
    match *ids {
        [] => return,
        [only] => return out.push(word_of(only)),
        _ if ids.len() <= FEW => return pack_slice(&sort_few(ids, u32::MAX)[..ids.len()], out),
        _ => {}
    }
    let (least, most) =
        (ids.iter()).fold((u32::MAX, 0), |(least, most), &id| (least.min(id), most.max(id)));
    let (first, span, start) = (least >> 5, ((most >> 5) - (least >> 5)) as usize + 1, out.len());
    // Where there are not many more blocks than ids, setting their bits is quicker than sorting.
    if span > 6 * ids.len() {
        ids.sort_unstable();
        return pack_slice(ids, out);
    }
    out.extend((first..first + span as u32).map(|number| word(number, 0)));
    let row = &mut out[start..];
    ids.iter().for_each(|&id| row[((id >> 5) - first) as usize] |= word_of(id));
    thin_if_sparse(out, start);
}

/// Drops the empty words of the contiguous row `out[start..]`, unless they are worth keeping.
#[inline]
pub(crate) fn thin_if_sparse(out: &mut Vec<Word>, start: usize) {
    let (span, row) = (out.len() - start, &mut out[start..]);
    let used: usize = row.iter().map(|&held| usize::from(bits(held) != 0)).sum();
    if !worth_filling(used, span) {
        let mut end = 0;
        for place in 0..span {
            row[end] = row[place];
            end += usize::from(bits(row[end]) != 0);
        }
        out.truncate(start + end);
    }
}

/// The most items that [`sort_few`] takes.
pub(crate) const FEW: usize = 8;

/// The items in ascending order and then `padding`, by Batcher's network, which has no branch.
/// There must be at least one.
#[inline]
pub(crate) fn sort_few<T: Copy + Ord>(items: &[T], padding: T) -> [T; FEW] {
    let item = |place: usize| {
        *select_unpredictable(place < items.len(), &items[place.min(items.len() - 1)], &padding)
    };
    let mut all = std::array::from_fn(item);
    let mut order = |low: usize, high: usize| {
        (all[low], all[high]) = (all[low].min(all[high]), all[low].max(all[high]));
    };
    for half in [0, 4] {
        for (low, high) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
            order(half + low, half + high);
        }
    }
    for (low, high) in [(0, 4), (1, 5), (2, 6), (3, 7), (2, 4), (3, 5), (1, 2), (3, 4), (5, 6)] {
        order(low, high);
    }
    all
}

/// Makes the row `words[start..]`, which has no empty word, contiguous if that is worth it.
#[inline]
pub fn fill_if_dense(words: &mut Vec<Word>, start: usize) {
    let (used, span) = (words.len() - start, span(&words[start..]));
    if used < span && worth_filling(used, span) {
        words.resize(start + span, 0);
        spread(&mut words[start..], used);
    }
}

/// Spreads the row `room[..used]` over all of `room`, whose length is that row's span.
fn spread(room: &mut [Word], mut used: usize) {
    let first = block(room[0]);
    for place in (0..room.len()).rev() {
        let here = first + place as u32;
        room[place] = if block(room[used - 1]) == here {
            used -= 1;
            room[used]
        } else {
            word(here, 0)
        };
    }
}
