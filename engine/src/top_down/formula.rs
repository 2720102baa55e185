//! Expressions and folds on 64-bit values.

use std::sync::Arc;

use fixplan_compiler::ir::{Fold, Operator, Type, VarId};
use fixplan_runtime::exec::HostFunction;
use fixplan_runtime::functors;
use fixplan_runtime::symbols::Symbols;
use fixplan_runtime::value::float_bits;

use crate::arithmetic::apply;

/// An expression whose constants are values.
pub(super) enum Formula {
    Slot(VarId),
    Value(u64),
    Apply(Operator, Type, Vec<Formula>),
    Call(Arc<HostFunction>, Vec<Formula>),
}

impl Formula {
    /// Nothing where a function of the host gives nothing, or after a division by zero. A rule of
    /// its own decides whether that is an error.
    pub(super) fn value(&self, slots: &[u64], symbols: &Symbols) -> Option<u64> {
        match self {
            Formula::Slot(var) => Some(slots[*var]),
            Formula::Value(value) => Some(*value),
            Formula::Call(function, args) => {
                let values = args.iter().map(|arg| arg.value(slots, symbols));
                function(&values.collect::<Option<Vec<u64>>>()?, symbols)
            }
            Formula::Apply(op, ty, args) => {
                let first = args[0].value(slots, symbols)?;
                let second = args.get(1).map_or(Some(0), |arg| arg.value(slots, symbols))?;
                apply(*op, *ty, first, second, symbols)
            }
        }
    }
}

/// An aggregate so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Total {
    count: u64,
    value: u64,
}

impl Total {
    pub(super) fn add(&mut self, fold: Fold, ty: Type, value: u64, symbols: &Symbols) {
        let op = match fold {
            Fold::Min => Operator::Min,
            Fold::Max => Operator::Max,
            Fold::Count | Fold::Sum | Fold::Mean => Operator::Add,
            Fold::List => {
                self.value =
                    functors::cons(&[value, self.value], symbols).expect("it always has a result");
                return;
            }
        };
        self.value = match self.count {
            0 => value,
            _ => apply(op, ty, self.value, value, symbols).expect("a fold does not divide"),
        };
        self.count += 1;
    }

    pub(super) fn outcome(self, fold: Fold, symbols: &Symbols) -> Option<u64> {
        match fold {
            Fold::Count => Some(self.count),
            Fold::Sum => Some(self.value),
            Fold::List => functors::sorted(&[self.value], symbols),
            _ if self.count == 0 => None,
            Fold::Min | Fold::Max => Some(self.value),
            Fold::Mean => Some(float_bits(f64::from_bits(self.value) / self.count as f64)),
        }
    }
}
