//! The choice between the kernels for ground rules.
//!
//! Propagation is linear and sets up quickly, but takes one scenario at a time. The matrix kernels
//! take thousands in the bits of a row. A sweep reads an acyclic program once, and Sakama's products
//! read it once for each rule on its longest chain.

use super::StrategyKind;

/// Up to so many scenarios, the scenarios in a block, and the nanoseconds to read a row of it.
const BLOCKS: [(f64, f64, f64); 3] =
    [(128.0, 64.0, 4.0), (1024.0, 512.0, 7.0), (f64::INFINITY, 2048.0, 12.0)];
/// The share of the literals that propagation is taken to reach.
const REACHED: f64 = 0.5;
/// How often a sweep reads the rules of a cycle, for each doubling of the scenarios in a block.
const CYCLE_PASSES: f64 = 0.6;
/// How much squaring is taken to widen the rows.
const FILL: f64 = 2.0;

/// Nanoseconds for each literal.
mod price {
    pub const INDEX: f64 = 10.0;
    pub const COUNT: f64 = 6.0;
    pub const ORDER: f64 = 35.0;
    pub const MATRIX: f64 = 25.0;
    pub const SQUARE: f64 = 30.0;
    /// For each rule and atom, in each scenario.
    pub const RESET: f64 = 0.3;
}

/// A way to find the model of ground rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    /// Counts the premises that each rule lacks.
    Propagation,
    /// Applies the rows of the matrix in place, in the order of their dependencies.
    Sweep,
    /// Sakama's thresholded products.
    Products {
        /// With column reduction.
        reduced: bool,
        /// After partial evaluation by squaring.
        squared: bool,
    },
}

/// What the costs depend on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    /// Distinct atoms.
    pub atoms: f64,
    /// Rules and facts.
    pub rules: f64,
    /// In all bodies.
    pub literals: f64,
    /// The share of the rules that are the only one for their head, which squaring unfolds.
    pub single: f64,
    /// The most rules on a chain.
    pub depth: f64,
    /// The literals of the rules on cycles.
    pub cyclic_literals: f64,
    /// Whether there is negation, for which every kernel needs the order of the atoms.
    pub has_negation: bool,
    /// Sets of facts, each with a model of its own.
    pub scenarios: f64,
}

/// A kernel and what it should cost.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    /// The kernel.
    pub kernel: Kernel,
    /// The literals that it reads.
    pub reads: f64,
    /// The most that it can read, unless squaring leaves that open.
    pub bound: Option<f64>,
    /// With its setting up.
    pub nanoseconds: f64,
}

impl Kernel {
    /// Every kernel.
    pub const ALL: [Self; 6] = [
        Self::Propagation,
        Self::Sweep,
        Self::Products { reduced: false, squared: false },
        Self::Products { reduced: true, squared: false },
        Self::Products { reduced: false, squared: true },
        Self::Products { reduced: true, squared: true },
    ];

    /// Propagation is to ground rules what joins are to others.
    pub fn strategy(self) -> StrategyKind {
        if self == Self::Propagation { StrategyKind::Join } else { StrategyKind::Matrix }
    }

    /// For `explain`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Propagation => "linear-time propagation",
            Self::Sweep => "ordered sweep",
            Self::Products { reduced: false, squared: false } => "thresholded products",
            Self::Products { reduced: true, squared: false } => "column-reduced products",
            Self::Products { reduced: false, squared: true } => "squared products",
            Self::Products { reduced: true, squared: true } => "squared column-reduced products",
        }
    }

    /// Its time in O-notation.
    pub fn order(self, scenarios: usize) -> String {
        let each = match (self, scenarios) {
            (_, ..=1) => "",
            (Self::Propagation, _) => " × #scenarios",
            _ => " × #blocks",
        };
        match self {
            Self::Propagation => format!("O(#literals{each})"),
            Self::Sweep => format!("O(#literals × #passes{each})"),
            Self::Products { .. } => format!("O(#literals × #products{each})"),
        }
    }

    fn offer(self, shape: &Shape) -> Offer {
        let &Shape { atoms, rules, literals, depth, cyclic_literals, scenarios, .. } = shape;
        let (_, lanes, each) = BLOCKS[BLOCKS.partition_point(|block| block.0 < scenarios)];
        let (blocks, filled) = ((scenarios / lanes).ceil(), scenarios.clamp(1.0, lanes));
        let levels = if shape.has_negation { price::ORDER } else { 0.0 };
        let (set_up, reads, bound) = match self {
            Self::Propagation => {
                let reads = scenarios * literals * REACHED;
                let nanoseconds = (literals + rules) * (price::INDEX + levels)
                    + scenarios * (rules + atoms) * price::RESET
                    + reads * price::COUNT;
                return Offer {
                    kernel: self,
                    reads,
                    bound: Some(scenarios * literals),
                    nanoseconds,
                };
            }
            Self::Sweep => {
                let passes = CYCLE_PASSES * (1.0 + filled.log2());
                let bound = literals + cyclic_literals * atoms * filled;
                (
                    2.0 * price::ORDER + price::INDEX,
                    literals + cyclic_literals * passes,
                    Some(bound),
                )
            }
            Self::Products { reduced, squared } => {
                let steps = if reduced { 1.0 } else { 2.0 - shape.single };
                let unfolded = if squared { shape.single } else { 0.0 };
                let products = steps * depth * (1.0 - unfolded) + 2.0;
                let entries = (literals + rules) * (1.0 + unfolded * (FILL - 1.0));
                let squarings = if squared { (depth + 1.0).log2() + 1.0 } else { 0.0 };
                let bound = (literals + rules) * (2.0 * atoms + rules + 1.0) * filled;
                let set_up = levels + price::MATRIX + squarings * price::SQUARE;
                (set_up, products * entries, (!squared).then_some(bound))
            }
        };
        let nanoseconds = (literals + rules) * set_up + blocks * (reads + atoms) * each;
        let bound = bound.map(|bound| blocks * bound);
        Offer { kernel: self, reads: blocks * reads, bound, nanoseconds }
    }
}

/// Every kernel's offer: first the cheapest of those that `allows` accepts, then the rest by cost.
///
/// No matrix kernel gets cheaper with depth or cycles. So if propagation wins on a shape with
/// neither, the rules need not be ordered to find out.
pub fn offers(shape: &Shape, allows: impl Fn(Kernel) -> bool) -> [Offer; 6] {
    let mut offers = Kernel::ALL.map(|kernel| kernel.offer(shape));
    offers.sort_by(|a, b| a.nanoseconds.total_cmp(&b.nanoseconds));
    let chosen = offers.iter().position(|offer| allows(offer.kernel)).unwrap_or(0);
    offers[..=chosen].rotate_right(1);
    offers
}
