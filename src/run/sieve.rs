//! Drops the rows and columns of an input that no rule needs, as they are read.

use fixplan_compiler::ir::{Comparison, Constant, Expr, Literal, Type, VarId};
use fixplan_compiler::rewrite::Selection;
use fixplan_runtime::batch::{Batch, Sieve};
use fixplan_values::Symbols;

#[derive(Debug)]
pub(super) struct Selected(pub(super) Selection);

impl Sieve for Selected {
    fn sift(&self, batch: &mut Batch, from: usize, symbols: &Symbols) {
        let Self(selection) = self;
        if !selection.keeps_all_rows() {
            let mut kept = vec![false; batch.rows - from];
            for tests in &selection.alternatives {
                let mut rows: Vec<usize> = (from..batch.rows).collect();
                tests.iter().for_each(|test| keep_passing(&mut rows, test, batch, symbols));
                rows.into_iter().for_each(|row| kept[row - from] = true);
            }
            batch.retain_last(&kept);
        }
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
