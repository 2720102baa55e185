//! Indexes of slots by block. Where many rows share part of a key and each covers little of the
//! domain, they find the few that can meet another row.

use super::table::Table;
use crate::rows::{self, Accumulator, Word};

impl Table {
    /// Notes that the row in `slot` has ids in these words. `part` is the indexed part of its key,
    /// and room for a block.
    pub(super) fn note_blocks(&mut self, part: &mut [u32], slot: usize, words: &[Word]) {
        for &word in words.iter().filter(|&&word| rows::bits(word) != 0) {
            part[part.len() - 1] = rows::block(word);
            self.add(part, &[rows::word_of(slot as u32)]);
        }
    }

    /// Sets `out` to the slots whose rows share a block with `row`. `part` is as above.
    pub fn slots_near(
        &self,
        part: &mut [u32],
        row: &[Word],
        slots: &mut Accumulator,
        out: &mut Vec<Word>,
    ) {
        out.clear();
        let mut near = |word: Word| -> &[Word] {
            part[part.len() - 1] = rows::block(word);
            self.get(part)
        };
        if let [only] = *row {
            return out.extend_from_slice(near(only));
        }
        for &word in row.iter().filter(|&&word| rows::bits(word) != 0) {
            if let found @ &[.., last] = near(word) {
                slots.cover((rows::block(last) as usize + 1) * 32);
                slots.add(found);
            }
        }
        slots.drain_into(out);
    }
}
