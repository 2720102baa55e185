//! The terms of matrix equations. Relations are named by their place in the caller's slice.

use crate::rows::{self, Word};
use crate::store::Relation;

/// A product of matrices that is part of `head`.
#[derive(Clone, Debug)]
pub struct Term {
    /// The unknown relation that holds the product.
    pub head: usize,
    /// The factors, from left to right. With none, the term is the diagonal matrix of the ids
    /// that pass the one joint, which must have a filter that is not negated.
    pub links: Vec<Link>,
    /// The indexes before, between and after the links.
    pub joints: Vec<Joint>,
    /// Conditions on the entries of the product. They read no unknown.
    pub masks: Vec<Mask>,
}

/// A binary relation as a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The relation.
    pub relation: usize,
    /// Whether its second column numbers the rows.
    pub transposed: bool,
}

/// One index of a product.
#[derive(Clone, Debug)]
pub struct Joint {
    /// Joints that meet the same column of an unknown have the same axis.
    pub axis: usize,
    /// What the index must pass. They read no unknown.
    pub filters: Vec<Filter>,
}

/// The ids in one column of a relation of any arity.
#[derive(Clone, Copy, Debug)]
pub struct Filter {
    /// The relation.
    pub relation: usize,
    /// The column.
    pub column: usize,
    /// Whether it is the other ids that pass.
    pub negated: bool,
}

/// A condition on an entry.
#[derive(Clone, Copy, Debug)]
pub enum Mask {
    /// This matrix has it.
    Within(Link),
    /// This matrix lacks it.
    Outside(Link),
    /// Its two ids differ.
    OffDiagonal,
}

impl Link {
    /// The relation's column whose ids make up a row of the matrix.
    pub(super) fn row_column(self) -> usize {
        usize::from(!self.transposed)
    }

    /// Visits the entries in no particular order, whichever layout is stored.
    #[inline]
    pub(super) fn for_each(self, relations: &[Relation], mut visit: impl FnMut(u32, u32)) {
        let relation: &Relation = &relations[self.relation];
        let flipped: bool = relation.row_column() != self.row_column();
        relation.primary().iter().for_each(|(key, row): (&[u32], &[Word])| {
            for id in rows::ids(row) {
                let (from, to): (u32, u32) = if flipped { (id, key[0]) } else { (key[0], id) };
                visit(from, to);
            }
        });
    }
}

impl Term {
    /// The columns, as relation and place, that give a joint its ids.
    pub(super) fn sources(&self, joint: usize) -> Vec<(usize, usize)> {
        if self.links.is_empty() {
            let positive: Option<&Filter> =
                self.joints[0].filters.iter().find(|filter: &&Filter| !filter.negated);
            let filter: &Filter = positive.expect("a diagonal term has a positive filter");
            return vec![(filter.relation, filter.column)];
        }
        let before =
            self.links[..joint].last().map(|link: &Link| (link.relation, link.row_column()));
        let after = self.links.get(joint).map(|link: &Link| (link.relation, 1 - link.row_column()));
        before.into_iter().chain(after).collect()
    }
}
