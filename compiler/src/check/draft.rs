//! Rules between syntax and [`crate::ir`]: names are resolved and aggregates stand alone, but
//! types are still open, arguments may be expressions, and everything has its place.

use super::types::{ConstructorId, TypeId};
use super::unify::Slot;
use crate::ir::{Comparison, Fold, Functor, Operator, RelId, Type, VarId};
use crate::source::Span;
use crate::syntax::ast;

pub(super) struct Rule {
    pub head: Atom,
    pub body: Vec<Literal>,
    pub variables: Vec<Variable>,
    pub span: Span,
}

pub(super) struct Variable {
    /// Absent for the value of an aggregate or a range. Two scopes may use one name.
    pub name: Option<String>,
    pub ty: Slot,
}

pub(super) struct Atom {
    /// Absent after an error in its name or arity.
    pub relation: Option<RelId>,
    pub args: Vec<Value>,
    pub span: Span,
}

pub(super) enum Literal {
    Atom(Atom),
    Not(Atom),
    Compare { op: Comparison, ty: Slot, sides: [Value; 2] },
    Aggregate(Aggregate),
    Range { result: VarId, over: Over, args: Vec<Value>, span: Span },
}

/// What a [`Literal::Range`] gives each of.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Over {
    Numbers,
    /// Of a text, as `split` cuts it.
    Pieces,
}

pub(super) struct Aggregate {
    pub result: VarId,
    pub fold: Fold,
    pub target: Option<Value>,
    /// The type of the target.
    pub item: Slot,
    pub body: Vec<Literal>,
    /// The variables that it shares with the enclosing body, each with its first place inside.
    pub outer: Vec<(VarId, Span)>,
    pub span: Span,
}

impl Aggregate {
    /// Whether its result has the type of its target.
    pub fn keeps_type(&self) -> bool {
        !matches!(self.fold, Fold::Mean | Fold::Median | Fold::Distinct)
    }
}

pub(super) struct Value {
    pub kind: ValueKind,
    pub span: Span,
}

pub(super) enum ValueKind {
    Var(VarId),
    /// Only as an argument of a body atom, or in a record there or in an equality.
    Wildcard,
    Constant(ast::Literal),
    /// Operands and result have one type. `min` and `max` may have any number of operands.
    Apply(Operator, Vec<Value>),
    /// An operand with a type of its own.
    Change(Change, Slot, Box<Value>),
    /// A function of the host, by its place.
    Call(usize, Vec<Value>),
    /// A built-in function with fixed types.
    Builtin(Functor, Vec<Value>),
    Record(Box<Record>),
    /// What an error left. It is bound and has every type.
    Invalid,
}

/// `[fields]` or `$Branch(fields)`.
pub(super) struct Record {
    pub branch: Option<ConstructorId>,
    /// Absent after an error in the branch.
    pub ty: Option<Slot>,
    pub fields: Vec<Value>,
    /// The type of each field.
    pub slots: Vec<Slot>,
}

/// A function of one operand, which may have several types.
#[derive(Clone, Copy)]
pub(super) enum Change {
    Convert(Type),
    Length,
    Ordinal,
    Cast(TypeId),
    /// The functor for the numeric type that it takes and gives.
    Numeric(fn(Type) -> Functor),
}

impl Value {
    pub fn variable(&self) -> Option<VarId> {
        match self.kind {
            ValueKind::Var(variable) => Some(variable),
            _ => None,
        }
    }

    /// The variables that matching it with a value binds: those inside records and casts alone.
    pub fn matched_variables(&self) -> Vec<VarId> {
        match &self.kind {
            ValueKind::Var(variable) => vec![*variable],
            _ => self.parts().iter().flat_map(Self::matched_variables).collect(),
        }
    }

    /// Whether it can only be matched, and has no value of its own.
    pub fn has_wildcard(&self) -> bool {
        matches!(self.kind, ValueKind::Wildcard) || self.parts().iter().any(Self::has_wildcard)
    }

    fn parts(&self) -> &[Value] {
        match &self.kind {
            ValueKind::Record(record) => &record.fields,
            ValueKind::Change(Change::Cast(_), _, operand) => std::slice::from_ref(operand),
            _ => &[],
        }
    }

    /// Appends every occurrence of a variable.
    pub fn occurrences(&self, found: &mut Vec<(VarId, Span)>) {
        match &self.kind {
            ValueKind::Var(variable) => found.push((*variable, self.span)),
            ValueKind::Record(record) => {
                record.fields.iter().for_each(|field| field.occurrences(found))
            }
            ValueKind::Apply(_, args) | ValueKind::Call(_, args) | ValueKind::Builtin(_, args) => {
                args.iter().for_each(|arg| arg.occurrences(found))
            }
            ValueKind::Change(_, _, operand) => operand.occurrences(found),
            ValueKind::Wildcard | ValueKind::Constant(_) | ValueKind::Invalid => {}
        }
    }
}

impl Literal {
    /// Appends every occurrence of a variable, but for the locals of an aggregate.
    pub fn occurrences(&self, found: &mut Vec<(VarId, Span)>) {
        let values: &[Value] = match self {
            Self::Atom(atom) | Self::Not(atom) => &atom.args,
            Self::Compare { sides, .. } => sides,
            Self::Range { result, args, span, .. } => {
                found.push((*result, *span));
                args
            }
            Self::Aggregate(aggregate) => {
                found.push((aggregate.result, aggregate.span));
                found.extend(&aggregate.outer);
                &[]
            }
        };
        values.iter().for_each(|value| value.occurrences(found));
    }
}

/// The equalities that one between values of type `ty` comes to, where records of one form are
/// compared field by field. A `_` equals anything, and leaves none.
pub(super) fn pairs<'a>(
    left: &'a Value,
    right: &'a Value,
    ty: Slot,
) -> Vec<(&'a Value, &'a Value, Slot)> {
    match (&left.kind, &right.kind) {
        (ValueKind::Wildcard, _) | (_, ValueKind::Wildcard) => Vec::new(),
        (ValueKind::Record(a), ValueKind::Record(b))
            if (a.branch, a.fields.len()) == (b.branch, b.fields.len()) =>
        {
            let fields = 0..a.fields.len();
            fields.flat_map(|at| pairs(&a.fields[at], &b.fields[at], a.slots[at])).collect()
        }
        _ => vec![(left, right, ty)],
    }
}

/// Visits the literals of a body at every depth, with the innermost aggregate around each.
pub(super) fn walk<'a>(
    body: &'a [Literal],
    visit: &mut dyn FnMut(&'a Literal, Option<&'a Aggregate>),
) {
    for literal in body {
        visit(literal, None);
        if let Literal::Aggregate(aggregate) = literal {
            walk(&aggregate.body, &mut |inner: &'a Literal, around: Option<&'a Aggregate>| {
                visit(inner, around.or(Some(aggregate)));
            });
        }
    }
}
