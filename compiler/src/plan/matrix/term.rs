//! One rule as a product of matrices.

use crate::ir::RelId;

/// A product that is part of `head`.
#[derive(Clone, Debug)]
pub struct Term {
    /// An unknown.
    pub head: RelId,
    /// The factors, from the head's first variable to its second. With none, the term is the
    /// diagonal matrix of the values that pass the one joint.
    pub links: Vec<Link>,
    /// The variables before, between and after the links.
    pub joints: Vec<Joint>,
    /// Conditions on the head's pair.
    pub masks: Vec<Mask>,
}

/// A binary relation as a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The relation.
    pub relation: RelId,
    /// Whether its second column numbers the rows.
    pub transposed: bool,
}

/// A variable of a chain.
#[derive(Clone, Debug, Default)]
pub struct Joint {
    /// Names the values that it ranges over. Joints that meet one column of an unknown share it.
    pub axis: usize,
    /// The atoms on this variable alone.
    pub filters: Vec<Filter>,
}

/// The values in one column of a lower relation of any arity.
#[derive(Clone, Copy, Debug)]
pub struct Filter {
    /// The relation.
    pub relation: RelId,
    /// The column.
    pub column: usize,
    /// Whether it is the other values that pass.
    pub negated: bool,
}

/// A condition on the head's pair.
#[derive(Clone, Copy, Debug)]
pub enum Mask {
    /// A lower relation has it.
    Within(Link),
    /// A lower relation lacks it.
    Outside(Link),
    /// Its two values differ.
    OffDiagonal,
}

impl Link {
    /// The relation's columns for the matrix's rows and for its columns.
    pub(super) fn columns(self) -> [usize; 2] {
        if self.transposed { [1, 0] } else { [0, 1] }
    }

    pub(super) fn turned(self) -> Self {
        Self { transposed: !self.transposed, ..self }
    }
}

impl Term {
    /// The transpose of the product.
    pub(super) fn turned(&self) -> Self {
        let turn = |mask: &Mask| -> Mask {
            match *mask {
                Mask::Within(link) => Mask::Within(link.turned()),
                Mask::Outside(link) => Mask::Outside(link.turned()),
                Mask::OffDiagonal => Mask::OffDiagonal,
            }
        };
        Self {
            head: self.head,
            links: self.links.iter().rev().map(|link: &Link| link.turned()).collect(),
            joints: self.joints.iter().rev().cloned().collect(),
            masks: self.masks.iter().map(turn).collect(),
        }
    }

    /// Whether it is exactly this product, with no filter and no mask.
    pub(super) fn is_bare(&self, links: &[Link]) -> bool {
        self.links == links
            && self.masks.is_empty()
            && self.joints.iter().all(|joint: &Joint| joint.filters.is_empty())
    }

    /// The columns, as relation and place, that give a joint its values.
    pub(super) fn sources(&self, joint: usize) -> Vec<(RelId, usize)> {
        if self.links.is_empty() {
            return self.joints[0].required().take(1).collect();
        }
        let before =
            self.links[..joint].last().map(|link: &Link| (link.relation, link.columns()[1]));
        let after = self.links.get(joint).map(|link: &Link| (link.relation, link.columns()[0]));
        before.into_iter().chain(after).collect()
    }
}

impl Joint {
    /// The columns that must hold its value.
    pub(super) fn required(&self) -> impl Iterator<Item = (RelId, usize)> {
        (self.filters.iter().filter(|filter: &&Filter| !filter.negated))
            .map(|filter: &Filter| (filter.relation, filter.column))
    }
}
