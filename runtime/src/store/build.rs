//! Builds whole tables at once, with their rows packed side by side: by counting sort, or by
//! setting bits where a table is small and dense.

use std::ops::Range;

use super::grouping::{self, starts_from_counts};
use super::slots::{NO_SLOT, Slots};
use super::table::{PARALLEL_WORDS, Table};
use crate::column::join;
use crate::parallel::prelude::*;
use crate::rows::{self, Word, vector};

/// A bit matrix of so many blocks stays in a core's cache.
const MOST_CELLS: usize = 1 << 18;

/// The packed rows of a run of groups.
struct Packed {
    words: Vec<Word>,
    /// Where each group's row ends in `words`. A group with no ids takes no room.
    ends: Vec<usize>,
}

impl Packed {
    /// Takes out the groups with no ids, and adds the numbers of the others to `kept`, counting
    /// from `first`.
    fn drop_empty(&mut self, first: u32, kept: &mut Vec<u32>) {
        let (start, mut len, mut last) = (kept.len(), 0, 0);
        kept.resize(start + self.ends.len(), 0);
        for group in 0..self.ends.len() {
            let end = self.ends[group];
            (kept[start + len], self.ends[len]) = (first + group as u32, end);
            len += usize::from(std::mem::replace(&mut last, end) < end);
        }
        kept.truncate(start + len);
        self.ends.truncate(len);
    }
}

fn ranges(ends: &[usize]) -> impl Iterator<Item = Range<usize>> {
    ends.iter().scan(0, |start, &end| Some(std::mem::replace(start, end)..end))
}

impl Table {
    /// The table of the tuples `(keys[0][i], keys[1][i], ..) -> values[i]`, which may repeat.
    pub fn from_columns(keys: &[&[u32]], values: &[u32]) -> Self {
        if let [ids] = keys {
            let is_sorted = ids.is_sorted();
            let most = |&last: &u32| if is_sorted { last } else { vector::bounds(ids)[1] };
            let end = ids.last().map_or(0, |last| most(last) as usize + 1);
            if let Some(blocks) = blocks_if_dense(end, values) {
                return Self::keyed_by_group(vec![pack_dense(ids, values, end, blocks)]);
            } else if end <= 16 * ids.len() {
                return Self::keyed_by_group(in_parts(end, values.len(), |part| {
                    if is_sorted { pack_runs(ids, values, part) } else { pack(ids, values, part) }
                }));
            }
        }
        if let [firsts, seconds] = keys
            && values.len() >= PARALLEL_WORDS
            && let end = vector::bounds(firsts)[1] as usize + 1
            && end <= 4 * firsts.len()
        {
            let sort = |part: Range<usize>| pack_triples(firsts, seconds, values, part);
            let (keys, parts): (Vec<Vec<u32>>, Vec<Packed>) =
                in_parts(end, values.len(), sort).into_iter().unzip();
            let keys = keys.into_iter().reduce(append).unwrap_or_default();
            return Self::from_parts(Slots::of_ascending_pairs(keys), parts);
        }
        let mut slots = Slots::new(keys.len());
        let mut key = vec![0; keys.len()];
        let groups: Vec<u32> = (0..values.len())
            .map(|tuple| {
                key.iter_mut().zip(keys).for_each(|(id, column)| *id = column[tuple]);
                slots.insert(&key) as u32
            })
            .collect();
        let parts = in_parts(slots.len(), values.len(), |part| pack(&groups, values, part));
        Self::from_parts(slots, parts)
    }

    /// The table whose keys of `width` ids stand end to end in `keys`, each with as many of `ids` as
    /// its entry of `lengths` says. Nothing, unless the keys differ and each has ids that ascend.
    pub fn from_groups(width: usize, keys: Vec<u32>, lengths: &[u32], ids: &[u32]) -> Option<Self> {
        let total = |lengths: &[u32]| lengths.iter().map(|&it| it as usize).sum::<usize>();
        if keys.len() != width * lengths.len() || total(lengths) != ids.len() {
            return None;
        }
        let slots = if width == 1 && keys.is_sorted_by(|a, b| a < b) {
            Slots::of_ids(keys)
        } else {
            let mut slots = Slots::new(width);
            let is_new = |slot: usize| slots.insert(&keys[slot * width..][..width]) == slot;
            (0..lengths.len()).all(is_new).then_some(slots)?
        };
        let pack = |part: Range<usize>| {
            let (mut rest, lengths) = (&ids[total(&lengths[..part.start])..], &lengths[part]);
            let mut words = Vec::with_capacity(total(lengths));
            let mut ends = Vec::with_capacity(lengths.len());
            for &length in lengths {
                let row = rest.split_off(..length as usize)?;
                (length > 0 && row.is_sorted_by(|a, b| a < b)).then_some(())?;
                rows::pack_slice(row, &mut words);
                ends.push(words.len());
            }
            words.shrink_to_fit();
            Some(Packed { words, ends })
        };
        let parts = in_parts(lengths.len(), ids.len(), pack).into_iter().collect::<Option<_>>()?;
        Some(Self::from_parts(slots, parts))
    }

    /// The same pairs with key and row exchanged. Keys must be single ids.
    pub fn transposed(&self) -> Self {
        assert_eq!(self.width(), 1, "only a table of pairs has a transpose");
        let entry = |slot: usize| -> (u32, &[Word]) { (self.key(slot)[0], self.row(slot)) };
        let mut order = Vec::with_capacity(self.len());
        if (1..4 * self.len()).contains(&self.slots().direct().len()) {
            let slots = self.slots().direct().iter().filter(|&&slot| slot != NO_SLOT);
            order.extend(slots.map(|&slot| entry(slot as usize)));
        } else {
            order.extend((0..self.len()).map(entry));
            order.sort_unstable_by_key(|&(key, _)| key);
        }
        let blocks = order
            .iter()
            .map(|(_, row)| rows::block(row[row.len() - 1]) as usize + 1)
            .max()
            .unwrap_or(0);
        Self::keyed_by_group(in_parts(blocks, self.words(), |part| transpose(&order, part)))
    }

    /// The table in which a group's number is its key.
    fn keyed_by_group(mut parts: Vec<Packed>) -> Self {
        let groups: usize = parts.iter().map(|part| part.ends.len()).sum();
        let (mut keys, mut first) = (Vec::with_capacity(groups), 0);
        for part in &mut parts {
            let next = first + part.ends.len() as u32;
            part.drop_empty(std::mem::replace(&mut first, next), &mut keys);
        }
        keys.shrink_to_fit();
        Self::from_parts(Slots::of_ids(keys), parts)
    }

    /// No group may be empty.
    fn from_parts(slots: Slots, parts: Vec<Packed>) -> Self {
        Self::packed(slots, parts.into_iter().map(|part| (part.words, part.ends)).collect())
    }
}

/// Splits `0..end` between threads. Each part reads all the input, so there are only a few.
fn in_parts<T: Send>(end: usize, work: usize, build: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    if work < PARALLEL_WORDS {
        return vec![build(0..end)];
    }
    let parts = crate::parallel::width().min(8);
    (0..parts)
        .into_par_iter()
        .map(|part| build(end * part / parts..end * (part + 1) / parts))
        .collect()
}

/// The rows of the groups in `part`, where `values[i]` belongs to `groups[i]`.
fn pack(groups: &[u32], values: &[u32], part: Range<usize>) -> Packed {
    let (mut sorted, mut ends) = grouping::sort(groups, values.iter().copied(), &part);
    let mut words = Vec::with_capacity(sorted.len());
    let mut start = 0;
    for end in &mut ends {
        let ids = &mut sorted[std::mem::replace(&mut start, *end)..*end];
        rows::pack_unsorted(ids, &mut words);
        *end = words.len();
    }
    words.shrink_to_fit();
    Packed { words, ends }
}

/// The blocks that hold all `values`, if a bit matrix with those for so many groups is small enough
/// that setting its bits beats sorting.
fn blocks_if_dense(groups: usize, values: &[u32]) -> Option<Range<u32>> {
    let fits = |[least, most]: [u32; 2]| {
        let blocks = least >> 5..(most >> 5) + 1;
        (groups.saturating_mul(blocks.len()) <= MOST_CELLS.min(3 * values.len())).then_some(blocks)
    };
    // A few values rule most tables out.
    fits(vector::bounds(values.get(..64)?)).and_then(|_| fits(vector::bounds(values)))
}

/// As [`pack`], for all of `0..end`, by way of a bit matrix.
fn pack_dense(groups: &[u32], values: &[u32], end: usize, blocks: Range<u32>) -> Packed {
    let width = blocks.len();
    let mut cells = vec![0; end * width];
    for (&group, &id) in groups.iter().zip(values) {
        cells[group as usize * width + ((id >> 5) - blocks.start) as usize] |= 1 << (id & 31);
    }
    let mut words = Vec::with_capacity(cells.len());
    let add = |row: &[u32]| {
        let (start, is_used) = (words.len(), |&bits: &u32| bits != 0);
        if let Some((first, last)) = row.iter().position(is_used).zip(row.iter().rposition(is_used))
        {
            let numbered = row[first..=last].iter().zip(blocks.start + first as u32..);
            words.extend(numbered.map(|(&bits, block)| rows::word(block, bits)));
            rows::thin_if_sparse(&mut words, start);
        }
        words.len()
    };
    let ends: Vec<usize> = cells.chunks_exact(width).map(add).collect();
    words.shrink_to_fit();
    Packed { words, ends }
}

/// As [`pack`], for groups that ascend already, as those of many fact files do.
fn pack_runs(groups: &[u32], values: &[u32], part: Range<usize>) -> Packed {
    let place = |group: usize| groups.partition_point(|&id| (id as usize) < group);
    let (mut start, stop) = (place(part.start), place(part.end));
    let mut ends = Vec::with_capacity(part.len());
    let (mut words, mut ids) = (Vec::with_capacity(stop - start), Vec::new());
    while start < stop {
        let (group, mut end) = (groups[start], start + 1);
        let mut ascends = true;
        while end < stop && groups[end] == group {
            ascends &= values[end - 1] <= values[end];
            end += 1;
        }
        ends.resize(group as usize - part.start, words.len());
        if ascends {
            rows::pack_slice(&values[start..end], &mut words);
        } else {
            values[start..end].clone_into(&mut ids);
            rows::pack_unsorted(&mut ids, &mut words);
        }
        ends.push(words.len());
        start = end;
    }
    ends.resize(part.len(), words.len());
    words.shrink_to_fit();
    Packed { words, ends }
}

/// The ascending keys of two ids whose first is in `part`, and their rows. Sorting finds the distinct
/// keys with far fewer cache misses than a growing hash table would.
fn pack_triples(
    firsts: &[u32],
    seconds: &[u32],
    values: &[u32],
    part: Range<usize>,
) -> (Vec<u32>, Packed) {
    // A pair has the second id in its high half and the value in its low half.
    let pairs = seconds.iter().zip(values).map(|(&id, &value)| join(value, id));
    let (mut sorted, groups) = grouping::sort(firsts, pairs, &part);
    let mut keys = Vec::with_capacity(2 * sorted.len());
    let mut packed =
        Packed { words: Vec::with_capacity(sorted.len()), ends: Vec::with_capacity(sorted.len()) };
    for (first, range) in part.zip(ranges(&groups)) {
        let few: [u64; rows::FEW];
        let group = if (2..=rows::FEW).contains(&range.len()) {
            few = rows::sort_few(&sorted[range.clone()], u64::MAX);
            &few[..range.len()]
        } else {
            sorted[range.clone()].sort_unstable();
            &sorted[range]
        };
        for row in group.chunk_by(|a, b| a >> 32 == b >> 32) {
            keys.extend([first as u32, (row[0] >> 32) as u32]);
            match *row {
                [only] => packed.words.push(rows::word_of(only as u32)),
                _ => rows::pack(row.iter().map(|&pair| pair as u32), &mut packed.words),
            }
            packed.ends.push(packed.words.len());
        }
    }
    packed.words.shrink_to_fit();
    (keys, packed)
}

fn append(mut keys: Vec<u32>, more: Vec<u32>) -> Vec<u32> {
    keys.extend(more);
    keys.shrink_to_fit();
    keys
}

/// The transposed rows of the ids in the blocks `part`. The keys ascend, so the rows come out
/// sorted.
fn transpose(rows_by_key: &[(u32, &[Word])], part: Range<usize>) -> Packed {
    // For each id, the keys of the current block of 32 keys that hold it.
    let mut holders = vec![0; part.len() * 32];
    let mut touched = Vec::new();
    let mut found = Vec::new();
    let mut ends = vec![0; holders.len()];
    for band in rows_by_key.chunk_by(|a, b| a.0 >> 5 == b.0 >> 5) {
        for &(key, row) in band {
            let own = &row[rows::seek(row, part.start as u32)..rows::seek(row, part.end as u32)];
            rows::ids(own).for_each(|id| {
                let local = id as usize - part.start * 32;
                if holders[local] == 0 {
                    touched.push(local as u32);
                }
                holders[local] |= 1 << (key & 31);
            });
        }
        for local in touched.drain(..) {
            found.push((
                local,
                rows::word(band[0].0 >> 5, std::mem::take(&mut holders[local as usize])),
            ));
            ends[local as usize] += 1;
        }
    }
    let mut words = vec![0; starts_from_counts(&mut ends)];
    for (local, word) in found {
        words[ends[local as usize]] = word;
        ends[local as usize] += 1;
    }
    Packed { words, ends }
}
