//! What the kernels' operations cost. `cargo bench --bench matrix_prices` fits the prices.

/// A kind of work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    /// Setting up one system, or one slice of it.
    Start,
    /// Passing one block of a domain's ids, to number an axis.
    Block,
    /// Finding a node's component and giving it a row.
    Node,
    /// Placing an edge in the graph and following it.
    Edge,
    /// Writing one word of a closure's rows.
    Word,
    /// Giving a node its equation in a block.
    Equation,
    /// Filling, solving for and reading one real entry.
    Entry,
    /// One multiplication and addition in the solve of a large block.
    Substitution,
    /// Starting one product.
    Product,
    /// Loading one entry of a relation.
    Load,
    /// The first touch of a line of an unknown, and storing it as words.
    Store,
    /// Clearing, transposing, masking and counting one line of a product.
    Pass,
    /// Adding one line to another.
    Union,
    /// Finding one entry of a thin product as a pair.
    Pair,
    /// One multiplication and addition in faer's dense product.
    Multiplication,
    /// One term or entry of faer's sparse product.
    SparseTerm,
}

impl Item {
    /// Each item in order, with its price in nanoseconds.
    pub const PRICES: [(Self, f64); 16] = [
        (Self::Start, 6300.0),
        (Self::Block, 13.0),
        (Self::Node, 120.0),
        (Self::Edge, 17.0),
        (Self::Word, 1.9),
        (Self::Equation, 170.0),
        (Self::Entry, 8.8),
        (Self::Substitution, 0.47),
        (Self::Product, 2100.0),
        (Self::Load, 13.0),
        (Self::Store, 32.0),
        (Self::Pass, 42.0),
        (Self::Union, 2.0),
        (Self::Pair, 6.8),
        (Self::Multiplication, 0.013),
        (Self::SparseTerm, 19.0),
    ];
}

/// An amount of each [`Item`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Work {
    /// In the order of [`Item::PRICES`].
    pub amounts: [f64; Item::PRICES.len()],
}

impl Work {
    pub(crate) fn add(&mut self, item: Item, amount: f64) {
        debug_assert_eq!(Item::PRICES[item as usize].0, item);
        self.amounts[item as usize] += amount;
    }

    pub(crate) fn repeated(self, times: f64) -> Self {
        Self { amounts: self.amounts.map(|amount| amount * times) }
    }

    pub(crate) fn time(&self) -> f64 {
        Item::PRICES.iter().map(|&(item, price)| price * self.amounts[item as usize]).sum()
    }
}
