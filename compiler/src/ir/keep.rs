//! What a relation keeps of the rows that its rules derive, where that is not simply all of them.

/// How a relation departs from a plain growing set. The default does not.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Keep {
    /// `eqrel`: it is closed under reflexivity, symmetry and transitivity.
    pub is_equivalence: bool,
    /// `choice-domain`: no two rows agree on all the columns of any of these lists.
    pub choices: Vec<Vec<usize>>,
    /// `.limitsize`: its recursion ends once it has this many rows.
    pub limit: Option<u64>,
}
