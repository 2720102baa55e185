//! A radix heap: a priority queue in which nothing that is added ranks below the last taken.

/// A rank and a node.
pub(super) type Entry = (u64, u32);

/// Bucket `i` holds the ranks whose highest bit that differs from `last` is bit `i - 1`.
pub(super) struct Queue {
    buckets: [Vec<Entry>; 65],
    last: u64,
}

impl Default for Queue {
    fn default() -> Self {
        Self { buckets: std::array::from_fn(|_| Vec::new()), last: 0 }
    }
}

impl Queue {
    pub(super) fn clear(&mut self) {
        self.buckets.iter_mut().for_each(Vec::clear);
        self.last = 0;
    }

    #[inline]
    pub(super) fn push(&mut self, entry: Entry) {
        debug_assert!(entry.0 >= self.last);
        self.buckets[64 - (entry.0 ^ self.last).leading_zeros() as usize].push(entry);
    }

    /// Replaces `batch` by all the entries of the lowest rank. False if there are none.
    pub(super) fn take_lowest(&mut self, batch: &mut Vec<Entry>) -> bool {
        let is_filled = |bucket: &Vec<Entry>| !bucket.is_empty();
        let Some(first) = self.buckets.iter().position(is_filled) else { return false };
        if first > 0 {
            let mut entries = std::mem::take(&mut self.buckets[first]);
            self.last = entries.iter().map(|entry| entry.0).fold(u64::MAX, u64::min);
            entries.drain(..).for_each(|entry| self.push(entry));
            self.buckets[first] = entries;
        }
        batch.clear();
        std::mem::swap(batch, &mut self.buckets[0]);
        true
    }
}
