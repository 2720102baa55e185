//! One rule as a product of matrices.

use crate::RelId;

/// A relation, and a place among its columns.
pub type Column = (RelId, usize);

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
    /// Conditions on the entries of the product.
    pub masks: Vec<Mask>,
    /// Conditions on the entries of a link, with its place. That link is finished and not negated.
    pub link_masks: Vec<(usize, Mask)>,
}

/// Two columns of a relation as a matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The relation.
    pub relation: RelId,
    /// The column that numbers the matrix's rows, and the one that numbers its columns.
    pub columns: [usize; 2],
    /// Whether it has just the entries that the relation lacks. An unknown is never negated.
    pub negated: bool,
}

/// A variable of a chain.
#[derive(Clone, Debug, Default)]
pub struct Joint {
    /// Names the values that it ranges over. Joints that meet one column of an unknown share it.
    pub axis: usize,
    /// The atoms on this variable alone.
    pub filters: Vec<Filter>,
}

/// The values in one column of a finished relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Filter {
    /// The relation.
    pub relation: RelId,
    /// The column.
    pub column: usize,
    /// Whether it is the other values that pass.
    pub negated: bool,
}

/// A condition on an entry.
#[derive(Clone, Copy, Debug)]
pub enum Mask {
    /// This finished matrix has it.
    Within(Link),
    /// Its two values differ.
    OffDiagonal,
}

impl Link {
    /// A binary relation as it is written.
    pub fn of(relation: RelId) -> Self {
        Self { relation, columns: [0, 1], negated: false }
    }

    /// Whether the later of its columns numbers the rows.
    pub fn is_transposed(self) -> bool {
        self.columns[0] > self.columns[1]
    }

    /// The transpose.
    pub fn turned(self) -> Self {
        Self { columns: [self.columns[1], self.columns[0]], ..self }
    }
}

impl Mask {
    /// The same condition on the transpose.
    pub fn turned(self) -> Self {
        self.link().map_or(self, |link| Self::Within(link.turned()))
    }

    /// The matrix that it reads.
    pub fn link(self) -> Option<Link> {
        if let Self::Within(link) = self { Some(link) } else { None }
    }
}

impl Joint {
    /// The filters' columns that must hold its value.
    pub fn required(&self) -> impl Iterator<Item = Column> {
        (self.filters.iter().filter(|filter| !filter.negated))
            .map(|filter| (filter.relation, filter.column))
    }
}

impl Term {
    /// The product of some links with no filter and no mask, all on axis 0.
    pub fn product(head: RelId, links: Vec<Link>) -> Self {
        let joints = vec![Joint::default(); links.len() + 1];
        Self { head, links, joints, masks: Vec::new(), link_masks: Vec::new() }
    }

    /// The transpose of the product.
    pub fn turned(&self) -> Self {
        let turn = |&(place, mask): &(usize, Mask)| (self.links.len() - 1 - place, mask.turned());
        Self {
            head: self.head,
            links: self.links.iter().rev().map(|link| link.turned()).collect(),
            joints: self.joints.iter().rev().cloned().collect(),
            masks: self.masks.iter().map(|mask| mask.turned()).collect(),
            link_masks: self.link_masks.iter().map(turn).collect(),
        }
    }

    /// Whether it is exactly this product, with no filter and no mask.
    pub fn is_bare(&self, links: &[Link]) -> bool {
        self.links == links
            && self.masks.is_empty()
            && self.link_masks.is_empty()
            && self.joints.iter().all(|joint| joint.filters.is_empty())
    }

    /// Whether a factor is a complement, which is dense however small its relation is.
    pub fn has_complement(&self) -> bool {
        self.links.iter().any(|link| link.negated)
    }

    /// The columns that must hold a joint's value: of its links, and then of its filters.
    pub fn holders(&self, joint: usize) -> impl Iterator<Item = Column> {
        let beside = [(self.links[..joint].last(), 1), (self.links.get(joint), 0)].into_iter();
        let columns = beside.filter_map(|(link, end)| {
            let link = link.filter(|link| !link.negated)?;
            Some((link.relation, link.columns[end]))
        });
        columns.chain(self.joints[joint].required())
    }

    /// Every matrix that it reads, those of the masks too.
    pub fn matrices(&self) -> impl Iterator<Item = Link> {
        let inner = self.link_masks.iter().map(|(_, mask)| mask);
        let masks = self.masks.iter().chain(inner).filter_map(|mask| mask.link());
        self.links.iter().copied().chain(masks)
    }
}
