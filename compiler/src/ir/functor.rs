//! Calls of built-in functions in rules, and the functions of shared libraries.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::{Comparison, Constant, Expr, Functor, Layouts, Literal, Operator, Range, Type};
use crate::source::Span;

impl Expr {
    /// The arguments, if it applies this functor.
    pub fn arguments_of(&self, functor: Functor) -> Option<&[Expr]> {
        match self {
            Expr::Apply { op, args, .. } if *op == Operator::Functor(functor) => Some(args),
            _ => None,
        }
    }
}

impl Range {
    /// The arguments of the range of floats whose turns it counts, if it does.
    pub fn of_floats(&self) -> Option<&[Expr]> {
        self.to.arguments_of(Functor::FloatSteps)
    }
}

/// `part = whole.place`, which is how a pattern takes a record apart.
#[derive(Clone, Copy)]
pub struct FieldRead<'a> {
    /// What the field equals.
    pub part: &'a Expr,
    /// The [`tag`](super::tag) that the record must have.
    pub tag: &'a Arc<str>,
    /// From 0.
    pub place: usize,
    /// The record.
    pub whole: &'a Expr,
}

impl Literal {
    /// The left side and the functor's arguments, if it is `left = functor(...)`.
    pub fn equates_to(&self, functor: Functor) -> Option<(&Expr, &[Expr])> {
        let Literal::Compare { op: Comparison::Equal, left, right, .. } = self else { return None };
        Some((left, right.arguments_of(functor)?))
    }

    /// If it builds a record, its left side and the records that a body takes apart into just the same
    /// fields. Wherever the body holds, those equal what it builds.
    pub(crate) fn rebuilds<'a>(&'a self, body: &'a [Literal]) -> Option<(&'a Expr, Vec<&'a Expr>)> {
        let (built, [Expr::Const(Constant::Symbol(tag)), parts @ ..]) =
            self.equates_to(Functor::Pack)?
        else {
            return None;
        };
        let reads = || body.iter().filter_map(Literal::field_read).filter(|it| it.tag == tag);
        let has_all = |whole: &&Expr| {
            let mut each = parts.iter().enumerate();
            each.all(|(at, part)| {
                reads().any(|it| (it.whole, it.place, it.part) == (whole, at, part))
            })
        };
        Some((
            built,
            reads().filter(|it| it.place == 0).map(|it| it.whole).filter(has_all).collect(),
        ))
    }

    /// Whether it builds a record that a body takes apart into the same fields, so that it tests nothing.
    pub(crate) fn is_implied_by(&self, body: &[Literal]) -> bool {
        self.rebuilds(body).is_some_and(|(built, same)| same.contains(&built))
    }

    /// The field that it reads, if that is all it does.
    pub fn field_read(&self) -> Option<FieldRead<'_>> {
        match self.equates_to(Functor::Field)? {
            (
                part,
                [Expr::Const(Constant::Symbol(tag)), Expr::Const(Constant::Number(at)), whole],
            ) => Some(FieldRead { part, tag, place: *at as usize, whole }),
            _ => None,
        }
    }
}

/// A `.functor` that the host does not provide, so that a shared library must.
#[derive(Clone, Debug)]
pub struct External {
    /// Its place in [`Program::functions`](super::Program::functions).
    pub function: usize,
    /// Only a stateful functor takes a [`Type::Record`].
    pub parameters: Vec<Type>,
    /// Or gives one.
    pub result: Type,
    /// The types of those records, with the parameters and then the result as columns.
    pub layouts: Layouts,
    /// Whether it takes Soufflé's tables before its arguments.
    pub is_stateful: bool,
    /// Whether this is `@@name`, which shares the code of `@name`. It takes a first value and a
    /// [`Fold::List`](super::Fold::List) of records with one field, and folds those in.
    pub is_fold: bool,
    /// Its declaration.
    pub span: Span,
    /// What the driver has linked it to. Every copy of the program shares it.
    pub code: Arc<OnceLock<Arc<dyn Any + Send + Sync>>>,
}
