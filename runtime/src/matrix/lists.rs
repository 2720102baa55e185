//! Numbered lists of numbers, side by side: a graph, or a sparse matrix.

/// List `i` is `items[starts[i]..starts[i + 1]]`.
#[derive(Clone, Debug)]
pub(super) struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Lists {
    /// No lists.
    pub(super) fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    /// `len` lists from pairs of a list's number and an item, by counting sort.
    pub(super) fn group(len: usize, pairs: impl Iterator<Item = [u32; 2]> + Clone) -> Self {
        // Counts sit two places up, so that filling moves each start into its own place.
        let mut starts: Vec<usize> = vec![0; len + 2];
        pairs.clone().for_each(|[list, _]: [u32; 2]| starts[list as usize + 2] += 1);
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }
        let mut items: Vec<u32> = vec![0; starts[len + 1]];
        pairs.for_each(|[list, item]: [u32; 2]| {
            let next: &mut usize = &mut starts[list as usize + 1];
            items[*next] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// Adds an item to the list that the next [`Lists::finish_list`] ends.
    #[inline]
    pub(super) fn push(&mut self, item: u32) {
        self.items.push(item);
    }

    #[inline]
    pub(super) fn finish_list(&mut self) {
        self.starts.push(self.items.len());
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(super) fn get(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}
