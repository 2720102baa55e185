//! Terms with their finished relations loaded as matrices. A filter becomes a diagonal factor.

use fixplan_values::RelId;
use fixplan_values::equations::{Link, Mask, Term, Unknown};

use super::convert;
use super::forms::Matrix;
use crate::matrix::axis::{Axis, Sieve};
use crate::store::Relation;

/// A term, ready to multiply.
pub(super) struct Chain {
    /// A place among the unknowns.
    pub(super) head: usize,
    /// At least one.
    pub(super) factors: Vec<Factor>,
    /// Known matrices, and whether each is negated.
    pub(super) masks: Vec<(usize, bool)>,
}

#[derive(Clone, Copy)]
pub(super) enum Factor {
    /// A place among the known matrices.
    Known(usize),
    /// A place among the unknowns, transposed if `side` is 1.
    Unknown { index: usize, side: usize },
}

impl Chain {
    pub(super) fn is_constant(&self) -> bool {
        self.factors.iter().all(|factor| matches!(factor, Factor::Known(_)))
    }
}

/// The chains of some terms, and the known matrices that they name.
pub(super) fn load(
    unknowns: &[Unknown],
    terms: &[Term],
    axes: &[Axis],
    relations: &[Relation],
) -> (Vec<Chain>, Vec<Matrix>) {
    let mut loader = Loader { unknowns, axes, relations, known: Vec::new(), links: Vec::new() };
    (terms.iter().map(|term| loader.chain(term)).collect(), loader.known)
}

struct Loader<'a> {
    unknowns: &'a [Unknown],
    axes: &'a [Axis],
    relations: &'a [Relation],
    known: Vec<Matrix>,
    /// The links that are loaded, with their axes and their places in `known`.
    links: Vec<((Link, [usize; 2]), usize)>,
}

impl Loader<'_> {
    fn chain(&mut self, term: &Term) -> Chain {
        let mut factors = Vec::new();
        for (place, joint) in term.joints.iter().enumerate() {
            if !joint.filters.is_empty() {
                let sieve = Sieve::new(joint, self.relations);
                factors.push(Factor::Known(self.diagonal([joint.axis; 2], |id| sieve.passes(id))));
            }
            if let Some(&link) = term.links.get(place) {
                factors.push(match self.unknown(link.relation) {
                    Some(index) => {
                        Factor::Unknown { index, side: usize::from(link.is_transposed()) }
                    }
                    None => {
                        Factor::Known(self.link(link, [joint.axis, term.joints[place + 1].axis]))
                    }
                });
            }
        }
        let head = self.unknown(term.head).expect("a head is an unknown");
        let axes = self.unknowns[head].axes;
        let mask = |mask: &Mask| match *mask {
            Mask::Within(link) => (self.link(Link { negated: false, ..link }, axes), link.negated),
            Mask::OffDiagonal => (self.diagonal(axes, |_| true), true),
        };
        Chain { head, factors, masks: term.masks.iter().map(mask).collect() }
    }

    fn unknown(&self, relation: RelId) -> Option<usize> {
        self.unknowns.iter().position(|unknown| unknown.relation == relation)
    }

    fn link(&mut self, link: Link, axes: [usize; 2]) -> usize {
        let loaded = self.links.iter().find(|(key, _)| *key == (link, axes));
        if let Some(&(_, place)) = loaded {
            return place;
        }
        self.links.push(((link, axes), self.known.len()));
        self.known.push(convert::load(link, axes.map(|axis| &self.axes[axis]), self.relations));
        self.known.len() - 1
    }

    fn diagonal(&mut self, axes: [usize; 2], passes: impl Fn(u32) -> bool) -> usize {
        self.known.push(convert::diagonal(axes.map(|axis| &self.axes[axis]), passes));
        self.known.len() - 1
    }
}
