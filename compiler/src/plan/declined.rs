//! Why a stratum is left to joins.

use crate::ir::{Program, RelId};

/// A normal result of planning: the stratum runs as joins.
#[derive(Clone, Debug, PartialEq)]
pub enum Declined {
    /// A strategy's own words.
    Because(&'static str),
    /// The stratum has only facts.
    NoRules,
    /// A relation of the stratum does not have two columns.
    NotBinary {
        /// The relation.
        relation: RelId,
    },
    /// A wider relation has no columns that the whole recursion just hands on.
    NothingTravels {
        /// The relation.
        relation: RelId,
    },
    /// A rule is not a product of matrices.
    NotChain {
        /// Its place in the program.
        rule: usize,
        /// The relation that it derives.
        head: RelId,
        /// What is in the way.
        obstacle: Obstacle,
    },
    /// The stratum is a plain product, so faer has no equation to solve.
    NotRecursive,
    /// The joins ended sooner than the kernels could have been priced for so many rules.
    NotPriced,
    /// faer was left out of this build.
    NoSolver,
    /// The matrices would not fit.
    TooLarge {
        /// In bytes.
        needed: f64,
        /// In bytes.
        limit: f64,
    },
}

/// What keeps a rule from being a product.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// A constant argument.
    Constant,
    /// Arithmetic, an aggregate, or a comparison other than `!=` on a pair of the chain.
    Computation,
    /// A `!=` between columns whose values are numbered apart, so that it is no diagonal.
    Unrelated,
    /// An atom of this relation is neither a matrix nor a filter on one variable.
    Atom(RelId),
    /// This relation of the stratum is used as a filter.
    RecursiveTest(RelId),
    /// The atoms do not form one path between the head's variables.
    Shape,
}

impl Declined {
    /// The reason, as a clause for `explain`.
    pub fn describe(&self, program: &Program) -> String {
        let name = |relation: RelId| -> &str { &program.relations[relation].name };
        match *self {
            Self::Because(reason) => reason.to_owned(),
            Self::NoRules => "there are no rules to evaluate".to_owned(),
            Self::NotBinary { relation } => {
                format!(
                    "`{}` has arity {}, and a matrix needs 2",
                    name(relation),
                    program.relations[relation].arity()
                )
            }
            Self::NotChain { head, obstacle, .. } => {
                format!("a rule for `{}` {}", name(head), obstacle.describe(program))
            }
            Self::NothingTravels { relation } => {
                format!("the recursion changes more than two columns of `{}`", name(relation))
            }
            Self::NotRecursive => "there is no recursion to solve".to_owned(),
            Self::NotPriced => "the joins took less time than pricing so many rules".to_owned(),
            Self::NoSolver => "needs the cargo feature `solve`".to_owned(),
            Self::TooLarge { needed, limit } => {
                format!("needs {}; the limit is {}", size(needed), size(limit))
            }
        }
    }
}

impl Obstacle {
    fn describe(self, program: &Program) -> String {
        let name = |relation: RelId| -> &str { &program.relations[relation].name };
        match self {
            Self::Constant => {
                "has a constant argument; select those rows in a rule of their own".to_owned()
            }
            Self::Computation => {
                "computes or compares values; only `!=` on a pair of the chain is a mask".to_owned()
            }
            Self::Unrelated => "has `!=` between columns that no rule joins".to_owned(),
            Self::Atom(relation) => {
                format!(
                    "uses `{}` as neither a pair of different variables nor a test of one",
                    name(relation)
                )
            }
            Self::RecursiveTest(relation) => {
                format!("tests one column of `{}` inside its recursion", name(relation))
            }
            Self::Shape => "is not one chain of atoms between the head's two variables".to_owned(),
        }
    }
}

fn size(bytes: f64) -> String {
    let (scale, unit) = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")]
        .into_iter()
        .find(|&(scale, _)| bytes >= scale)
        .unwrap_or((1e3, "kB"));
    format!("{:.1} {unit}", bytes / scale)
}
