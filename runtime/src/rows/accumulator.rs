//! The union of many rows, in time proportional to their words.

use super::{Word, bits, block, is_contiguous, vector, word};

/// A bit set over a whole domain that remembers which parts it has touched, so that reading it
/// out and clearing it never walks the domain.
///
/// Generated code repeats [`Accumulator::add_word`] inline, on these same fields.
#[derive(Debug, Default)]
pub struct Accumulator {
    /// The bits of each block.
    pub(crate) blocks: Vec<u32>,
    /// A bit for each block that may have bits.
    pub(crate) summary: Vec<u64>,
    /// The places of the non-zero summary words, in no order, and room for one more.
    pub(crate) touched: Vec<u32>,
    /// How much of `touched` is in use.
    pub(crate) touched_len: usize,
}

impl Accumulator {
    /// Makes room for every id below `ids`.
    #[inline]
    pub fn cover(&mut self, ids: usize) {
        let needed = ids.div_ceil(32 * 64);
        if needed > self.summary.len() {
            let groups = needed.max(2 * self.summary.len());
            self.blocks.resize(groups * 64, 0);
            self.summary.resize(groups, 0);
            self.touched.resize(groups + 1, 0);
        }
    }

    /// Adds the ids of one word.
    #[inline]
    pub fn add_word(&mut self, new: Word) {
        let place = block(new) as usize;
        self.blocks[place] |= bits(new);
        self.touch(place >> 6, 1 << (place & 63));
    }

    /// Adds the ids of a row.
    #[inline]
    pub fn add(&mut self, row: &[Word]) {
        if row.len() < vector::LONG || !is_contiguous(row) {
            return row.iter().for_each(|&new| self.add_word(new));
        }
        let first = block(row[0]) as usize;
        let last = first + row.len() - 1;
        vector::or_bits(&mut self.blocks[first..=last], row);
        for group in first >> 6..=last >> 6 {
            let from = first.saturating_sub(group * 64);
            let to = (last - group * 64).min(63);
            self.touch(group, u64::MAX << from & u64::MAX >> (63 - to));
        }
    }

    #[inline]
    fn touch(&mut self, group: usize, blocks: u64) {
        self.touched[self.touched_len] = group as u32;
        self.touched_len += usize::from(self.summary[group] == 0);
        self.summary[group] |= blocks;
    }

    /// Appends the union to `out` as a row with no empty word, and starts afresh.
    #[inline]
    pub fn drain_into(&mut self, out: &mut Vec<Word>) {
        let touched = &mut self.touched[..std::mem::take(&mut self.touched_len)];
        touched.sort_unstable();
        for &group in touched.iter() {
            let mut marked = std::mem::take(&mut self.summary[group as usize]);
            while marked != 0 {
                let place = group << 6 | marked.trailing_zeros();
                marked &= marked - 1;
                let held = std::mem::take(&mut self.blocks[place as usize]);
                if held != 0 {
                    out.push(word(place, held));
                }
            }
        }
    }
}
