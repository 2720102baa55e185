//! Rules and their parts.

use fixplan_values::id;

use super::{Comparison, Constant, Expr, Fold, RelId, Type};
use crate::source::Span;

id! {
    /// A place in [`Rule::variables`].
    VarId
}

/// `head :- body.` The order of the body carries no meaning.
#[derive(Clone, Debug, PartialEq)]
pub struct Rule {
    /// Holds no [`Term::Any`].
    pub head: Atom,
    /// Binds every variable that the rule uses. May be empty.
    pub body: Vec<Literal>,
    /// Those of the aggregates too. Some may be unused.
    pub variables: Vec<Variable>,
    /// The rule that the user wrote, also after rewriting.
    pub span: Span,
}

/// A variable of one rule.
#[derive(Clone, Debug, PartialEq)]
pub struct Variable {
    /// Unique in its rule, and a valid identifier.
    pub name: String,
    /// Its type.
    pub ty: Type,
}

/// A relation applied to terms. An expression in an argument becomes a fresh variable and an
/// equality.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    /// The relation.
    pub relation: RelId,
    /// One for each column.
    pub args: Vec<Term>,
}

/// An argument of an atom.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Term {
    /// A variable.
    Var(VarId),
    /// A constant.
    Const(Constant),
    /// `_`.
    Any,
}

/// One condition of a body.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    /// Some row matches. Binds its variables.
    Atom(Atom),
    /// No row matches.
    Not(Atom),
    /// A comparison of two values of type `ty`.
    Compare {
        /// The test.
        op: Comparison,
        /// The type of both sides.
        ty: Type,
        /// The left side.
        left: Expr,
        /// The right side.
        right: Expr,
    },
    /// `result = fold target : { body }`.
    Aggregate(Aggregate),
    /// `result = range(from, to, step)`.
    Range(Range),
}

/// A fold over every assignment to the local variables that satisfies a body.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Aggregate {
    /// Bound to the outcome, or compared with it when something else binds it. Only then
    /// may it occur inside, as an outer variable.
    pub result: VarId,
    /// How to fold.
    pub fold: Fold,
    /// What to fold; absent for [`Fold::Count`]. It has the type of `result`.
    pub target: Option<Expr>,
    /// Its positive atoms hold no [`Term::Any`]: each `_` there is a local variable, so rows
    /// that differ only in that column count apart.
    pub body: Vec<Literal>,
    /// The variables inside, at any depth, that the enclosing body binds, and perhaps more that
    /// it binds. The others are local and occur nowhere else in the rule.
    pub outer: Vec<VarId>,
}

/// The integers from `from` up or down to `to`, which is left out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    /// Bound to each in turn, or tested when something else binds it. A `number` or `unsigned`.
    pub result: VarId,
    /// The first value.
    pub from: Expr,
    /// The end.
    pub to: Expr,
    /// Read as signed. When absent, 1 or -1 towards `to`. A step of 0 gives `from` alone, unless
    /// it equals `to`.
    pub step: Option<Expr>,
}
