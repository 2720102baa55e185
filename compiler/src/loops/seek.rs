//! Searches in sorted tuples.

use fixplan_values::order::Order;

use super::{KeyPart, Operand};
use crate::ir::{Limit, RelId};

/// A sorted index on all the tuples of a relation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OrderRef {
    /// Whose tuples.
    pub relation: RelId,
    /// How they are sorted.
    pub order: Order,
}

/// The tuples of a group whose sorted column passes some limits, if there are any.
#[derive(Clone, Debug, PartialEq)]
pub struct Seek {
    /// Where to search.
    pub index: OrderRef,
    /// One for each column.
    pub key: Vec<KeyPart>,
    /// Lower ones first. If an operand of one has no value, nothing is found. One on the index's
    /// summary only narrows the search, so a later step tests it again.
    pub limits: Vec<Limit>,
}

impl Seek {
    /// The ids of the group.
    pub fn given(&self) -> impl Iterator<Item = &Operand> {
        self.key.iter().filter_map(KeyPart::given)
    }
}
