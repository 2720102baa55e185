//! Compiled expressions, for all that runs rules without generating code.

use std::sync::Arc;

use crate::builtins::Code;
use crate::{Operator, Symbols, Type};

/// A function of the embedding program, on the bits of values. It must not unwind. Where it gives
/// nothing, the rule does not fire.
pub type HostFunction = Box<dyn Fn(&[u64], &Symbols) -> Option<u64> + Send + Sync>;

/// An expression with its constants and functions looked up. A `V` says where a variable is kept.
pub enum Formula<V = usize> {
    /// A variable.
    Var(V),
    /// The bits of a constant.
    Const(u64),
    /// An operator on one or two arguments of this type.
    Apply(Operator, Type, Vec<Self>),
    /// A built-in function.
    Builtin(Code<Symbols>, Vec<Self>),
    /// A function of the host.
    Host(Arc<HostFunction>, Vec<Self>),
}

impl<V> Formula<V> {
    /// Its value, given those of its variables. Nothing if a divisor is zero or a function has no
    /// result.
    #[inline]
    pub fn value(&self, read: &impl Fn(&V) -> u64, symbols: &Symbols) -> Option<u64> {
        match self {
            Self::Var(var) => Some(read(var)),
            Self::Const(bits) => Some(*bits),
            _ => self.compute(read, symbols),
        }
    }

    /// The recursive part, which is apart so that a leaf costs no call.
    #[inline(never)]
    fn compute(&self, read: &impl Fn(&V) -> u64, symbols: &Symbols) -> Option<u64> {
        let value = |arg: &Self| arg.value(read, symbols);
        let values = |args: &[Self]| args.iter().map(value).collect::<Option<Vec<u64>>>();
        match self {
            Self::Var(_) | Self::Const(_) => value(self),
            Self::Apply(op, ty, args) => {
                op.apply(*ty, value(&args[0])?, args.get(1).map_or(Some(0), value)?, symbols)
            }
            Self::Builtin(code, args) => code(&values(args)?, symbols),
            Self::Host(function, args) => function(&values(args)?, symbols),
        }
    }

    /// Each occurrence of a variable.
    pub fn variables(&self) -> Vec<&V> {
        match self {
            Self::Var(var) => vec![var],
            Self::Const(_) => Vec::new(),
            Self::Apply(_, _, args) | Self::Builtin(_, args) | Self::Host(_, args) => {
                args.iter().flat_map(Self::variables).collect()
            }
        }
    }
}

impl Formula {
    /// Its value where each variable is a place in `row`.
    #[inline]
    pub fn on_row(&self, row: &[u64], symbols: &Symbols) -> Option<u64> {
        self.value(&|&place| row[place], symbols)
    }
}
