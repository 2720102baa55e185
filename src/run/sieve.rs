//! Drops the rows and columns of an input that no rule needs, as they are read.

use std::sync::Mutex;

use fixplan_compiler::ir::{Comparison, Constant, Expr, Literal, Type, VarId};
use fixplan_compiler::rewrite::Selection;
use fixplan_runtime::batch::{Batch, Sieve};
use fixplan_values::Symbols;

use crate::engine::lock;

#[derive(Debug)]
pub(super) struct Selected {
    pub(super) selection: Selection,
    pub(super) first: Option<First>,
}

/// Only the rows with the first values in a numeric column are wanted.
#[derive(Debug)]
pub(super) struct First {
    pub(super) column: usize,
    pub(super) ty: Type,
    pub(super) is_descending: bool,
    /// How many different values.
    pub(super) count: usize,
    /// Those so far, in order.
    pub(super) seen: Mutex<Vec<u64>>,
}

impl First {
    fn sift(&self, batch: &mut Batch, from: usize, symbols: &Symbols) {
        let order = |a: &u64, b: &u64| {
            let order = self.ty.compare(*a, *b, symbols);
            if self.is_descending { order.reverse() } else { order }
        };
        let values = || (from..batch.rows).map(|row| batch.columns[self.column].get(row));
        let settle = |best: &mut Vec<u64>| {
            best.sort_unstable_by(order);
            best.dedup();
            best.truncate(self.count);
            best.last().copied().filter(|_| best.len() == self.count)
        };
        let mut best = lock(&self.seen).clone();
        let mut last = settle(&mut best);
        for value in values() {
            if last.is_none_or(|last| order(&value, &last).is_lt()) {
                best.push(value);
                last = if best.len() > self.count.saturating_mul(2) {
                    settle(&mut best)
                } else {
                    last
                };
            }
        }
        let last = settle(&mut best);
        *lock(&self.seen) = best;
        let kept: Vec<bool> =
            values().map(|it| last.is_none_or(|last| order(&it, &last).is_le())).collect();
        batch.retain_last(&kept);
    }
}

impl Sieve for Selected {
    fn takes_any_table(&self) -> bool {
        true
    }

    fn tests(&self, column: usize) -> bool {
        let mut tested = self.selection.alternatives.iter().flatten().flat_map(Literal::variables);
        tested.any(|it| it.index() == column)
            || self.first.as_ref().is_some_and(|it| it.column == column)
    }

    fn reads(&self, column: usize) -> bool {
        self.selection.is_read[column]
    }

    fn sift(&self, batch: &mut Batch, from: usize, symbols: &Symbols) {
        let Self { selection, first } = self;
        if !selection.keeps_all_rows() {
            let mut kept = vec![false; batch.rows - from];
            for tests in &selection.alternatives {
                let mut rows: Vec<usize> = (from..batch.rows).collect();
                tests.iter().for_each(|test| keep_passing(&mut rows, test, batch, symbols));
                rows.into_iter().for_each(|row| kept[row - from] = true);
            }
            batch.retain_last(&kept);
        }
        first.iter().for_each(|first| first.sift(batch, from, symbols));
        let unread = batch.columns.iter_mut().zip(&selection.is_read).filter(|(_, is)| !**is);
        unread.for_each(|(column, _)| column.blank_from(from));
    }
}

fn keep_passing(rows: &mut Vec<usize>, test: &Literal, batch: &Batch, symbols: &Symbols) {
    let Literal::Compare { op, ty, left, right } = test else { unreachable!("tests compare") };
    match (left, right) {
        (Expr::Var(column), Expr::Const(constant)) | (Expr::Const(constant), Expr::Var(column))
            if matches!(op, Comparison::Equal | Comparison::NotEqual) =>
        {
            // Symbols are numbered in reading order, so a constant must not get its number here.
            let bits = match constant {
                Constant::Symbol(text) => symbols.find(text),
                number => Some(number.bits(symbols)),
            };
            let (column, is_equal) = (&batch.columns[*column], *op == Comparison::Equal);
            rows.retain(|&row| (Some(column.get(row)) == bits) == is_equal);
        }
        (Expr::Var(column), Expr::Const(constant)) => {
            let (column, bits) = (&batch.columns[*column], constant.bits(symbols));
            rows.retain(|&row| op.holds(*ty, column.get(row), bits, symbols));
        }
        _ => {
            debug_assert!(!matches!(ty, Type::Symbol | Type::Record));
            let [left, right] = [left, right].map(|side| side.compile(&|var| var, symbols, &[]));
            rows.retain(|&row| {
                let read = |&column: &VarId| batch.columns[column].get(row);
                let sides = left.value(&read, symbols).zip(right.value(&read, symbols));
                sides.is_some_and(|(left, right)| op.holds(*ty, left, right, symbols))
            });
        }
    }
}
