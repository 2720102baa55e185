//! Sets of ids, and the numbering that keeps a matrix as small as the ids in use.

use fixplan_values::equations::{Column, Filter, Joint};

use crate::rows::{self, Word};
use crate::store::{Relation, Table};

/// A plain bit set, in the blocks of [`rows`].
#[derive(Clone, Debug, Default)]
pub(super) struct IdMask {
    blocks: Vec<u32>,
}

impl IdMask {
    /// The ids in some columns.
    pub(super) fn of_columns(relations: &[Relation], mut columns: Vec<Column>) -> Self {
        columns.sort_unstable();
        columns.dedup();
        let mut set = Self::default();
        for (relation, column) in columns {
            let (table, set_column) =
                (relations[relation].primary(), relations[relation].set_column());
            if column == set_column {
                set.add_rows(table);
            } else {
                set.add_keys(table, column - usize::from(column > set_column));
            }
        }
        set
    }

    /// Adds the ids at one place of a table's keys.
    pub(super) fn add_keys(&mut self, table: &Table, place: usize) {
        (0..table.len()).for_each(|slot| self.add(&[rows::word_of(table.key(slot)[place])]));
    }

    /// Adds the ids in a table's rows.
    fn add_rows(&mut self, table: &Table) {
        (0..table.len()).for_each(|slot| self.add(table.row(slot)));
    }

    pub(super) fn unite(&mut self, other: &Self) {
        self.blocks.resize(self.blocks.len().max(other.blocks.len()), 0);
        let pairs = self.blocks.iter_mut().zip(&other.blocks);
        pairs.for_each(|(held, &new)| *held |= new);
    }

    pub(super) fn intersect(&mut self, other: &Self) {
        self.blocks.truncate(other.blocks.len());
        let pairs = self.blocks.iter_mut().zip(&other.blocks);
        pairs.for_each(|(held, &kept)| *held &= kept);
    }

    /// Whether it has an id of the row.
    #[inline]
    pub(super) fn meets(&self, row: &[Word]) -> bool {
        row.iter().any(|&word| self.bits(rows::block(word)) & rows::bits(word) != 0)
    }

    /// Appends the words of a row with only the ids that it lacks, and none that is then empty.
    #[inline]
    pub(super) fn others_in(&self, row: &[Word], out: &mut Vec<Word>) {
        let rest = row.iter().map(|&word| word & !Word::from(self.bits(rows::block(word))));
        out.extend(rest.filter(|&word| rows::bits(word) != 0));
    }

    #[inline]
    pub(super) fn add(&mut self, row: &[Word]) {
        let end = row.last().map_or(0, |&last| rows::block(last) as usize + 1);
        if end > self.blocks.len() {
            self.blocks.resize(end, 0);
        }
        for &word in row {
            self.blocks[rows::block(word) as usize] |= rows::bits(word);
        }
    }

    #[inline]
    fn bits(&self, block: u32) -> u32 {
        self.blocks.get(block as usize).copied().unwrap_or(0)
    }

    /// The ids, ascending.
    pub(super) fn ids(&self) -> Vec<u32> {
        rows::ids(&self.row()).collect()
    }

    /// The ids as a row.
    pub(super) fn row(&self) -> Vec<Word> {
        (self.blocks.iter().zip(0..))
            .filter(|&(&bits, _)| bits != 0)
            .map(|(&bits, block)| rows::word(block, bits))
            .collect()
    }
}

/// The filters of a joint, read from their relations.
pub(super) struct Sieve {
    /// Each set, and all ones if it is negated.
    sets: Vec<(IdMask, u32)>,
}

impl Sieve {
    pub(super) fn new(joint: &Joint, relations: &[Relation]) -> Self {
        let read = |filter: &Filter| {
            let set = IdMask::of_columns(relations, vec![(filter.relation, filter.column)]);
            (set, if filter.negated { u32::MAX } else { 0 })
        };
        Self { sets: joint.filters.iter().map(read).collect() }
    }

    /// Which ids of a block pass.
    #[inline]
    fn bits(&self, block: u32) -> u32 {
        (self.sets.iter()).fold(u32::MAX, |kept, (set, flip)| kept & (set.bits(block) ^ flip))
    }

    #[inline]
    pub(super) fn passes(&self, id: u32) -> bool {
        self.bits(id >> 5) >> (id & 31) & 1 == 1
    }

    /// Keeps the ids of a row that pass, and no empty word.
    pub(super) fn sift(&self, row: &mut Vec<Word>) {
        row.retain_mut(|word| {
            let block = rows::block(*word);
            *word &= rows::word(block, self.bits(block));
            rows::bits(*word) != 0
        });
    }
}

/// Places `0..len` for a set of ids, in the same order.
pub(super) enum Axis {
    /// Each id below this number is its own place.
    Whole(usize),
    /// Only the ids of the set have places.
    Compact {
        set: IdMask,
        /// The number of ids before each block.
        ranks: Vec<u32>,
        /// The id at each place.
        ids: Vec<u32>,
    },
}

impl Axis {
    /// At most a third longer than the set is large: so few gaps cost less than renumbering.
    pub(super) fn new(set: IdMask) -> Self {
        let ids = set.ids();
        let end = ids.last().map_or(0, |&last| last as usize + 1);
        if end * 3 <= ids.len() * 4 {
            return Self::Whole(end);
        }
        let ranks: Vec<u32> = (set.blocks.iter())
            .scan(0, |rank, bits| Some(std::mem::replace(rank, *rank + bits.count_ones())))
            .collect();
        Self::Compact { set, ranks, ids }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Whole(len) => *len,
            Self::Compact { ids, .. } => ids.len(),
        }
    }

    #[inline]
    pub(super) fn id(&self, place: usize) -> u32 {
        match self {
            Self::Whole(_) => place as u32,
            Self::Compact { ids, .. } => ids[place],
        }
    }

    #[inline]
    pub(super) fn place(&self, id: u32) -> Option<u32> {
        match self {
            Self::Whole(len) => ((id as usize) < *len).then_some(id),
            Self::Compact { set, ranks, .. } => {
                let (bits, bit) = (set.bits(id >> 5), 1 << (id & 31));
                (bits & bit != 0).then(|| ranks[id as usize >> 5] + (bits & (bit - 1)).count_ones())
            }
        }
    }
}
