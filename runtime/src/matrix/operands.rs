//! Gives the kernels plain binary relations.
//!
//! A link may be two columns of a wider relation, one slice of it, or masked. Each such operand
//! becomes a relation of its own, after the caller's, for as long as a system is being solved.

use std::sync::atomic::AtomicBool;

use fixplan_values::RelId;
use fixplan_values::equations::{Filter, Link, Mask, Slice, System, Term, Unknown};

use super::linear;
use super::slices::Projection;
use crate::store::Relation;

pub(super) struct Operands {
    /// The number of the first one's relation.
    first: RelId,
    /// Those that change from slice to slice, by the number of their relation. Each reads only
    /// earlier ones.
    sliced: Vec<(RelId, Operand)>,
    /// What each projection is of, and the number of its relation.
    projected: Vec<((RelId, Vec<usize>), RelId)>,
}

enum Operand {
    Columns(Projection),
    /// One link and its masks.
    Masked(Term),
}

/// What lowering reads and writes.
struct Lowering<'a> {
    operands: Operands,
    slices: &'a [Slice],
    relations: &'a mut Vec<Relation>,
    halt: &'a AtomicBool,
}

impl Operands {
    /// The same system over binary relations. Those that all slices share are added to `relations`
    /// filled, and the others wait for [`Operands::fill`].
    pub(super) fn lower(
        system: &System,
        relations: &mut Vec<Relation>,
        halt: &AtomicBool,
    ) -> (System, Self) {
        let operands =
            Self { first: RelId::new(relations.len()), sliced: Vec::new(), projected: Vec::new() };
        let mut lowering = Lowering { operands, slices: &system.slices, relations, halt };
        let mut binary = System { slices: Vec::new(), ..system.clone() };
        for unknown in &mut binary.unknowns {
            let Link { relation, columns, .. } = lowering.link(unknown.link());
            *unknown = Unknown { relation, columns, ..*unknown };
        }
        for term in binary.kernel.terms_mut() {
            let is_head = |unknown: &Unknown| unknown.relation == term.head;
            let head = system.unknowns.iter().position(is_head);
            term.head = binary.unknowns[head.expect("a head is an unknown")].relation;
            lowering.term(term);
        }
        (binary, lowering.operands)
    }

    /// Makes the operands those of the slice with these values.
    pub(super) fn fill(&self, values: &[u32], relations: &mut [Relation], halt: &AtomicBool) {
        for (relation, operand) in &self.sliced {
            relations[*relation] = operand.compute(values, relations, halt);
        }
    }

    /// The projection behind an operand that changes from slice to slice.
    pub(super) fn projection(&self, relation: RelId) -> &Projection {
        match self.sliced.iter().find(|(other, _)| *other == relation) {
            Some((_, Operand::Columns(projection))) => projection,
            _ => panic!("an unknown of a sliced system is a projection"),
        }
    }

    fn is_sliced(&self, relation: RelId) -> bool {
        relation >= self.first && self.sliced.iter().any(|(other, _)| *other == relation)
    }
}

impl Operand {
    fn compute(&self, values: &[u32], relations: &mut [Relation], halt: &AtomicBool) -> Relation {
        match self {
            Self::Columns(projection) => projection.of_slice(values, relations),
            Self::Masked(term) => linear::multiply_out(term, relations, halt),
        }
    }
}

impl Lowering<'_> {
    fn term(&mut self, term: &mut Term) {
        term.links.iter_mut().for_each(|link| *link = self.link(*link));
        term.masks.iter_mut().for_each(|mask| *mask = self.mask(*mask));
        for filter in term.joints.iter_mut().flat_map(|joint| &mut joint.filters) {
            if self.slice_of(filter.relation).is_some() {
                let relation = self.project(filter.relation, vec![filter.column]);
                *filter = Filter { relation, column: 0, ..*filter };
            }
        }
        for (place, mask) in std::mem::take(&mut term.link_masks) {
            let masked = Term {
                masks: vec![self.mask(mask)],
                ..Term::product(RelId::default(), vec![term.links[place]])
            };
            let is_sliced = masked.matrices().any(|link| self.operands.is_sliced(link.relation));
            term.links[place] = Link::of(self.add(Operand::Masked(masked), is_sliced));
        }
    }

    fn mask(&mut self, mask: Mask) -> Mask {
        mask.link().map_or(mask, |link| Mask::Within(self.link(link)))
    }

    fn link(&mut self, link: Link) -> Link {
        if self.relations[link.relation].columns() == 2 {
            return link;
        }
        if link.is_transposed() {
            return self.link(link.turned()).turned();
        }
        Link { negated: link.negated, ..Link::of(self.project(link.relation, link.columns.into())) }
    }

    /// The number of the relation that holds one or two ascending columns of another.
    fn project(&mut self, relation: RelId, columns: Vec<usize>) -> RelId {
        let wanted = (relation, columns);
        let mut known = self.operands.projected.iter();
        if let Some((_, made)) = known.find(|(of, _)| *of == wanted) {
            return *made;
        }
        let carried = self.slice_of(relation).map_or(Vec::new(), |slice| slice.columns.clone());
        let is_sliced = !carried.is_empty();
        let projection = Projection::new(relation, &wanted.1, carried, self.relations);
        let made = self.add(Operand::Columns(projection), is_sliced);
        self.operands.projected.push((wanted, made));
        made
    }

    fn add(&mut self, operand: Operand, is_sliced: bool) -> RelId {
        let number = RelId::new(self.relations.len());
        let relation = if is_sliced {
            self.operands.sliced.push((number, operand));
            Relation::new(2, 1)
        } else {
            operand.compute(&[], self.relations, self.halt)
        };
        self.relations.push(relation);
        number
    }

    fn slice_of(&self, relation: RelId) -> Option<&Slice> {
        self.slices.iter().find(|slice| slice.relation == relation)
    }
}
