//! Expressions.

use std::sync::Arc;

use fixplan_values::{Formula, HostFunction, Symbols};

use super::{Constant, Operator, Type, VarId, Variable};
use crate::source::Span;

/// A computed value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    /// A variable of the rule.
    Var(VarId),
    /// A constant.
    Const(Constant),
    /// An operator on its arguments.
    Apply {
        /// What to compute.
        op: Operator,
        /// The type of the arguments, and of the result unless the operator says otherwise.
        ty: Type,
        /// One or two, except in a call or a functor.
        args: Vec<Expr>,
        /// The whole expression, for errors at run time.
        span: Span,
    },
}

impl Expr {
    /// The type of its value, in a rule with these variables.
    pub fn ty(&self, variables: &[Variable]) -> Type {
        match self {
            Self::Var(var) => variables[*var].ty,
            Self::Const(constant) => constant.ty(),
            Self::Apply { op: Operator::Convert(to), .. } => *to,
            Self::Apply { op: Operator::Length, .. } => Type::Number,
            Self::Apply { ty, .. } => *ty,
        }
    }

    /// Whether it runs a function of the host.
    pub(crate) fn has_call(&self) -> bool {
        matches!(self, Self::Apply { op, args, .. }
            if matches!(op, Operator::Call(_)) || args.iter().any(Self::has_call))
    }

    /// The form that is evaluated, with each variable where `place` says. `functions` has the code
    /// of [`Program::functions`](super::Program::functions).
    pub fn compile<V>(
        &self,
        place: &impl Fn(VarId) -> V,
        symbols: &Symbols,
        functions: &[Arc<HostFunction>],
    ) -> Formula<V> {
        match self {
            Self::Var(var) => Formula::Var(place(*var)),
            Self::Const(constant) => Formula::Const(constant.bits(symbols)),
            Self::Apply { op, ty, args, .. } => {
                let args = args.iter().map(|arg| arg.compile(place, symbols, functions)).collect();
                match *op {
                    Operator::Functor(functor) => Formula::Builtin(functor.code(), args),
                    Operator::Call(at) => Formula::Host(Arc::clone(&functions[at]), args),
                    _ => Formula::Apply(*op, *ty, args),
                }
            }
        }
    }
}
