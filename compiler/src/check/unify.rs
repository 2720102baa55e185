//! Unknown types, narrowed and merged as the program says more about them.

use std::collections::HashMap;

use super::types::TypeId;
use crate::ir::Type;
use crate::source::Span;

/// A set of primitive types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Types(u8);

impl Types {
    pub const INTEGER: Self = Self(Self::only(Type::Number).0 | Self::only(Type::Unsigned).0);
    pub const SIGNED: Self = Self(Self::only(Type::Number).0 | Self::only(Type::Float).0);
    pub const NUMERIC: Self = Self(Self::INTEGER.0 | Self::SIGNED.0);
    pub const ORDERED: Self = Self(Self::NUMERIC.0 | Self::only(Type::Symbol).0);
    pub const ALL: Self = Self(Self::ORDERED.0 | Self::only(Type::Record).0);

    pub const fn only(ty: Type) -> Self {
        Self(1 << ty as u8)
    }

    pub fn contains(self, ty: Type) -> bool {
        self.0 & Self::only(ty).0 != 0
    }

    /// The first member in the order of preference.
    pub fn preferred(self) -> Type {
        let order = [Type::Number, Type::Unsigned, Type::Float, Type::Symbol];
        order.into_iter().find(|ty| self.contains(*ty)).unwrap_or(Type::Record)
    }

    /// A phrase for a value that has one of them.
    pub fn describe(self) -> &'static str {
        match (self, self.preferred()) {
            (Self::INTEGER, _) => "an integer",
            (Self::SIGNED, _) => "a number or a float",
            (Self::ORDERED, _) => "a number or a symbol",
            (_, Type::Record) => "a record",
            (_, Type::Number) => "a number",
            (_, Type::Unsigned) => "an unsigned",
            (_, Type::Float) => "a float",
            (_, Type::Symbol) => "a symbol",
        }
    }

    fn meet(self, other: Self) -> Option<Self> {
        Some(Self(self.0 & other.0)).filter(|both| both.0 != 0)
    }
}

/// One unknown type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(usize);

/// What is known of a record's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    /// Nothing, or it is no record.
    Open,
    /// It has `nil`, so it is no algebraic data type.
    Nil,
    /// It is written out with fields of these types: see [`Unifier::list`].
    Fields(usize),
    /// It is this record type or algebraic data type.
    Declared(TypeId),
}

/// What is known of some slots that must have one type.
#[derive(Clone, Copy)]
pub(super) struct Class {
    /// Never empty.
    pub types: Types,
    /// The place that last narrowed it.
    pub reason: Option<Span>,
    pub shape: Shape,
    parent: usize,
    size: usize,
}

/// A union-find over slots. Merging by size keeps its trees shallow.
#[derive(Default)]
pub(super) struct Unifier {
    classes: Vec<Class>,
    lists: Vec<Vec<Slot>>,
    /// The fields of each record type. One whose type has an error has no slot.
    pub records: HashMap<TypeId, Vec<Option<Slot>>>,
}

impl Class {
    /// What is known of a value of one of `types`.
    pub fn of(types: Types) -> Self {
        Self { types, reason: None, shape: Shape::Open, parent: 0, size: 1 }
    }
}

impl Unifier {
    pub fn fresh(&mut self) -> Slot {
        let parent = self.classes.len();
        self.classes.push(Class { parent, ..Class::of(Types::ALL) });
        Slot(parent)
    }

    /// A slot for records, because of the text at `reason`.
    pub fn fresh_record(&mut self, shape: Shape, reason: Span) -> Slot {
        let slot = self.fresh();
        self.narrow(slot, Types::only(Type::Record), reason);
        self.classes[slot.0].shape = shape;
        slot
    }

    /// The shape of a record with fields of these types.
    pub fn shape_of(&mut self, fields: &[Slot]) -> Shape {
        self.lists.push(fields.to_vec());
        Shape::Fields(self.lists.len() - 1)
    }

    /// The fields of a [`Shape::Fields`].
    pub fn list(&self, list: usize) -> &[Slot] {
        &self.lists[list]
    }

    /// A slot that is one of `types`, for no reason in the text.
    pub fn fresh_among(&mut self, types: Types) -> Slot {
        let slot = self.fresh();
        self.classes[slot.0].types = types;
        slot
    }

    pub fn class(&self, slot: Slot) -> Class {
        self.classes[self.root(slot)]
    }

    /// Keeps only `types`, because of the text at `reason`. False, with no change, if none is left.
    pub fn narrow(&mut self, slot: Slot, types: Types, reason: Span) -> bool {
        let root = self.root(slot);
        let class = &mut self.classes[root];
        let Some(both) = class.types.meet(types) else { return false };
        if both != class.types {
            (class.types, class.reason) = (both, Some(reason));
        }
        true
    }

    /// Gives both slots one type. False if they have none in common, and then neither changes.
    pub fn unify(&mut self, a: Slot, b: Slot, reason: Span) -> bool {
        let (mut kept, mut merged) = (self.root(a), self.root(b));
        if kept == merged {
            return true;
        }
        if self.classes[kept].size < self.classes[merged].size {
            std::mem::swap(&mut kept, &mut merged);
        }
        let before = [self.classes[kept], self.classes[merged]];
        let Some(both) = before[0].types.meet(before[1].types) else { return false };
        let Some((shape, fields)) = self.meet(before[0].shape, before[1].shape) else {
            return false;
        };
        for slot in [kept, merged] {
            self.narrow(Slot(slot), both, reason);
            self.classes[slot].shape = shape;
        }
        // Settled slots stay apart, so that each keeps its own reason.
        let is_settled = match both.contains(Type::Record) {
            true => matches!(shape, Shape::Declared(_)),
            false => both.0.count_ones() == 1,
        };
        if !is_settled {
            self.classes[merged].parent = kept;
            self.classes[kept].size += before[1].size;
        }
        // Merging first ends the descent into a type that holds itself.
        let agree = fields.into_iter().all(|(a, b)| self.unify(a, b, reason));
        if !agree {
            [self.classes[kept], self.classes[merged]] = before;
        }
        agree
    }

    /// The shape that has both, if the slots of each pair can have one type.
    fn meet(&self, a: Shape, b: Shape) -> Option<(Shape, Vec<(Slot, Slot)>)> {
        let (shape, known, list): (Shape, Vec<Option<Slot>>, usize) = match (a, b) {
            _ if a == b => return Some((a, Vec::new())),
            (Shape::Declared(_), Shape::Declared(_)) => return None,
            (Shape::Open, other) | (other, Shape::Open) => return Some((other, Vec::new())),
            (Shape::Nil, other) | (other, Shape::Nil) => {
                let has_nil =
                    !matches!(other, Shape::Declared(ty) if !self.records.contains_key(&ty));
                return has_nil.then_some((other, Vec::new()));
            }
            (Shape::Declared(ty), Shape::Fields(list))
            | (Shape::Fields(list), Shape::Declared(ty)) => {
                (Shape::Declared(ty), self.records.get(&ty)?.clone(), list)
            }
            (Shape::Fields(first), Shape::Fields(list)) => {
                (a, self.lists[first].iter().copied().map(Some).collect(), list)
            }
        };
        let pairs = known
            .iter()
            .zip(&self.lists[list])
            .filter_map(|(known, &other)| Some(((*known)?, other)));
        (known.len() == self.lists[list].len()).then(|| (shape, pairs.collect()))
    }

    /// The type of a slot when nothing more will be learnt: a symbol if nothing was.
    pub fn resolve(&self, slot: Slot) -> Type {
        let types = self.class(slot).types;
        if types == Types::ALL { Type::Symbol } else { types.preferred() }
    }

    fn root(&self, Slot(mut index): Slot) -> usize {
        while self.classes[index].parent != index {
            index = self.classes[index].parent;
        }
        index
    }
}
