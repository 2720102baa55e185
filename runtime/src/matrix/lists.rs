//! Numbered lists of numbers, side by side: a graph, or a sparse matrix.

#[cfg(feature = "solve")]
use faer::sparse::{SparseColMat, SymbolicSparseColMat};

/// List `i` is `items[starts[i]..starts[i + 1]]`.
#[derive(Clone, Debug)]
pub struct Lists {
    starts: Vec<usize>,
    items: Vec<u32>,
}

impl Default for Lists {
    fn default() -> Self {
        Self::new()
    }
}

impl Lists {
    /// No lists.
    pub fn new() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }

    /// `len` lists from pairs of a list's number and an item, by counting sort.
    pub fn group(len: usize, pairs: impl Iterator<Item = [u32; 2]> + Clone) -> Self {
        // Counts sit two places up, so that filling moves each start into its own place.
        let mut starts = vec![0; len + 2];
        pairs.clone().for_each(|[list, _]| starts[list as usize + 2] += 1);
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }
        let mut items = vec![0; starts[len + 1]];
        pairs.for_each(|[list, item]| {
            let next = &mut starts[list as usize + 1];
            items[*next] = item;
            *next += 1;
        });
        starts.pop();
        Self { starts, items }
    }

    /// Adds an item to the list that the next [`Lists::finish_list`] ends.
    #[inline]
    pub fn push(&mut self, item: u32) {
        self.items.push(item);
    }

    /// Ends a list.
    #[inline]
    pub fn finish_list(&mut self) {
        self.starts.push(self.items.len());
    }

    /// The number of lists.
    #[inline]
    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The matrix with `height` rows whose columns have entries in the listed rows, none twice.
    /// `entry` gives the value for a row and a column.
    #[cfg(feature = "solve")]
    pub(super) fn columns(
        self,
        height: usize,
        entry: impl Fn(usize, usize) -> f64,
    ) -> SparseColMat<usize, f64> {
        let (width, mut values) = (self.len(), Vec::with_capacity(self.items.len()));
        for column in 0..width {
            values.extend(self.get(column).iter().map(|&row| entry(row as usize, column)));
        }
        let rows: Vec<usize> = self.items.iter().map(|&row| row as usize).collect();
        let pattern =
            SymbolicSparseColMat::new_unsorted_checked(height, width, self.starts, None, rows);
        SparseColMat::new(pattern, values)
    }

    /// Whether there are no lists.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The items of all lists, in order.
    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// Adds a whole list.
    #[inline]
    pub fn add(&mut self, items: impl IntoIterator<Item = u32>) {
        self.items.extend(items);
        self.finish_list();
    }

    /// Each list in turn.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> + Clone {
        self.starts.windows(2).map(|ends| &self.items[ends[0]..ends[1]])
    }

    /// One list.
    #[inline]
    pub fn get(&self, list: usize) -> &[u32] {
        &self.items[self.starts[list]..self.starts[list + 1]]
    }
}
