//! Unknown primitive types, narrowed and merged as the program says more about them.

use crate::ir::Type;
use crate::source::Span;

/// A set of primitive types.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Types(u8);

impl Types {
    pub const INTEGER: Self = Self(Self::only(Type::Number).0 | Self::only(Type::Unsigned).0);
    pub const SIGNED: Self = Self(Self::only(Type::Number).0 | Self::only(Type::Float).0);
    pub const NUMERIC: Self = Self(Self::INTEGER.0 | Self::SIGNED.0);
    pub const ALL: Self = Self(Self::NUMERIC.0 | Self::only(Type::Symbol).0);

    pub const fn only(ty: Type) -> Self {
        Self(1 << ty as u8)
    }

    pub fn contains(self, ty: Type) -> bool {
        self.0 & Self::only(ty).0 != 0
    }

    /// The first member in the order of preference.
    pub fn preferred(self) -> Type {
        let order: [Type; 3] = [Type::Number, Type::Unsigned, Type::Float];
        order.into_iter().find(|ty: &Type| self.contains(*ty)).unwrap_or(Type::Symbol)
    }

    /// A phrase for a value that has one of them.
    pub fn describe(self) -> &'static str {
        match (self, self.preferred()) {
            (Self::INTEGER, _) => "an integer",
            (Self::SIGNED, _) => "a number or a float",
            (_, Type::Number) => "a number",
            (_, Type::Unsigned) => "an unsigned",
            (_, Type::Float) => "a float",
            (_, Type::Symbol) => "a symbol",
        }
    }

    fn meet(self, other: Self) -> Option<Self> {
        Some(Self(self.0 & other.0)).filter(|both: &Self| both.0 != 0)
    }
}

/// One unknown type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Slot(usize);

/// What is known of some slots that must have one type.
#[derive(Clone, Copy)]
pub(super) struct Class {
    /// Never empty.
    pub types: Types,
    /// The place that last narrowed it.
    pub reason: Option<Span>,
    /// Whether its values are compared by order.
    ordered: bool,
    parent: usize,
    size: usize,
}

/// A union-find over slots. Merging by size keeps its trees shallow.
#[derive(Default)]
pub(super) struct Unifier {
    classes: Vec<Class>,
}

impl Unifier {
    pub fn fresh(&mut self) -> Slot {
        let parent: usize = self.classes.len();
        self.classes.push(Class {
            types: Types::ALL,
            reason: None,
            ordered: false,
            parent,
            size: 1,
        });
        Slot(parent)
    }

    /// A slot that is one of `types`, for no reason in the text.
    pub fn fresh_among(&mut self, types: Types) -> Slot {
        let slot: Slot = self.fresh();
        self.classes[slot.0].types = types;
        slot
    }

    pub fn class(&self, slot: Slot) -> Class {
        self.classes[self.root(slot)]
    }

    /// Keeps only `types`, because of the text at `reason`. False, with no change, if none is left.
    pub fn narrow(&mut self, slot: Slot, types: Types, reason: Span) -> bool {
        let root: usize = self.root(slot);
        let class: &mut Class = &mut self.classes[root];
        let Some(both) = class.types.meet(types) else { return false };
        if both != class.types {
            (class.types, class.reason) = (both, Some(reason));
        }
        true
    }

    /// Gives both slots one type. False, with no change, if they have none in common.
    pub fn unify(&mut self, a: Slot, b: Slot, reason: Span) -> bool {
        let Some(both) = self.class(a).types.meet(self.class(b).types) else { return false };
        self.narrow(a, both, reason);
        self.narrow(b, both, reason);
        let (mut kept, mut merged): (usize, usize) = (self.root(a), self.root(b));
        // Settled slots stay apart, so that each keeps its own reason.
        if kept != merged && both.0.count_ones() > 1 {
            if self.classes[kept].size < self.classes[merged].size {
                std::mem::swap(&mut kept, &mut merged);
            }
            self.classes[merged].parent = kept;
            self.classes[kept].size += self.classes[merged].size;
            self.classes[kept].ordered |= self.classes[merged].ordered;
        }
        true
    }

    pub fn mark_ordered(&mut self, slot: Slot) {
        let root: usize = self.root(slot);
        self.classes[root].ordered = true;
    }

    /// The type of a slot when nothing more will be learnt: a symbol if nothing was.
    pub fn resolve(&self, slot: Slot) -> Type {
        let class: Class = self.class(slot);
        if class.types == Types::ALL && !class.ordered {
            Type::Symbol
        } else {
            class.types.preferred()
        }
    }

    fn root(&self, Slot(mut index): Slot) -> usize {
        while self.classes[index].parent != index {
            index = self.classes[index].parent;
        }
        index
    }
}
