//! Expressions over the words of a row.

use std::sync::Arc;

use fixplan_compiler::ir::{Expr, Operator, Type, VarId};
use fixplan_runtime::exec::HostFunction;
use fixplan_runtime::functors::{self, Functor};
use fixplan_runtime::symbols::Symbols;

use super::Context;

/// An expression with its variables, constants and functions looked up.
pub(super) enum Formula {
    Word(usize),
    Bits(u64),
    Apply(Operator, Type, Vec<Formula>),
    Functor(Functor<Symbols>, Vec<Formula>),
    Call(Arc<HostFunction>, Vec<Formula>),
}

impl Formula {
    /// For rows that hold these variables.
    pub(super) fn new(expr: &Expr, vars: &[VarId], context: &Context) -> Self {
        match expr {
            Expr::Var(var) => Self::Word(position(vars, *var)),
            Expr::Const(constant) => Self::Bits(context.constant(constant)),
            Expr::Apply { op, ty, args, .. } => {
                let args: Vec<Self> =
                    args.iter().map(|arg| Self::new(arg, vars, context)).collect();
                match *op {
                    Operator::Functor(it) => Self::Functor(functors::named(it.name()), args),
                    Operator::Call(at) => Self::Call(context.semantics.functions[at].clone(), args),
                    _ => Self::Apply(*op, *ty, args),
                }
            }
        }
    }

    /// Nothing, if a divisor is zero or a function has no result.
    pub(super) fn value(&self, row: &[u64], context: &Context) -> Option<u64> {
        let value = |arg: &Self| arg.value(row, context);
        let values = |args: &[Self]| args.iter().map(value).collect::<Option<Vec<u64>>>();
        match self {
            Self::Word(at) => Some(row[*at]),
            Self::Bits(bits) => Some(*bits),
            Self::Apply(op, ty, args) => {
                let (a, b) = (value(&args[0])?, args.get(1).map_or(Some(0), value)?);
                (context.semantics.apply)(*op, *ty, a, b, &context.symbols)
            }
            Self::Functor(functor, args) => functor(&values(args)?, &context.symbols),
            Self::Call(function, args) => function(&values(args)?, &context.symbols),
        }
    }
}

/// The place of a variable among those of a row.
pub(super) fn position(vars: &[VarId], var: VarId) -> usize {
    let found = vars.iter().position(|&other| other == var);
    found.expect("dataflow: a variable is used only while it is bound")
}
