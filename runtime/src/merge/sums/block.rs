//! One strong component of a linear system of floats, and the choice of a method for it.
//!
//! A series is quick where the graph mixes well, and elimination where it is thin. Which holds
//! cannot be told cheaply, so they take turns with growing budgets.

use std::cell::Cell;
use std::sync::atomic::AtomicBool;

use fixplan_values::Type;

use super::super::{Stop, poll};
use super::eliminate::eliminate;
use super::inner::Inner;
use super::series::Series;
use super::{Kernels, Progress, Verdict};

/// A block of at most this many unknowns is eliminated at once.
pub(super) const SMALL: usize = 16;
const FIRST_SWEEPS: u64 = 256;
/// A step of elimination takes as long as following this many arcs in a sweep.
const ELIMINATION_PRICE: u64 = 32;
/// Elimination gets at least this many steps before a signed series is given up.
const LAST_BUDGET: u64 = 1 << 25;
/// A cycle that gives back all but this share of its value cannot be told from one that diverges.
pub(super) const LEAST_LOSS: f64 = 1e-12;

/// A sparse matrix by columns, with no row twice in a column.
pub(super) struct Columns {
    pub(super) starts: Vec<u32>,
    pub(super) rows: Vec<u32>,
    pub(super) values: Vec<f64>,
}

/// `A`, with its diagonal apart.
pub(super) struct Block {
    pub(super) columns: Columns,
    diagonal: Vec<f64>,
    pub(super) is_signed: bool,
}

impl Columns {
    /// A square matrix from the rows and values of each column, which may repeat a row.
    pub(super) fn new<C: Iterator<Item = (u32, f64)>>(
        side: usize,
        entries: impl Fn(u32) -> C,
    ) -> Self {
        let mut columns = Self { starts: vec![0], rows: Vec::new(), values: Vec::new() };
        let mut lasts = vec![0; side];
        for column in 0..side as u32 {
            for (row, value) in entries(column) {
                columns.add(row, value, &mut lasts[row as usize]);
            }
            columns.close();
        }
        columns
    }

    #[inline]
    pub(super) fn get(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        let (from, to) = (self.starts[column] as usize, self.starts[column + 1] as usize);
        let rows = self.rows[from..to].iter().map(|&row| row as usize);
        rows.zip(self.values[from..to].iter().copied())
    }

    /// Adds to an entry of the open column. `last` is where the row's latest entry may be.
    #[inline]
    fn add(&mut self, row: u32, value: f64, last: &mut u32) {
        let is_open = *last >= self.starts[self.starts.len() - 1];
        if is_open && self.rows.get(*last as usize) == Some(&row) {
            self.values[*last as usize] += value;
        } else {
            *last = self.rows.len() as u32;
            self.rows.push(row);
            self.values.push(value);
        }
    }

    fn close(&mut self) {
        self.starts.push(u32::try_from(self.rows.len()).expect("a block has under 2^32 entries"));
    }
}

impl Block {
    pub(super) fn new(side: usize, inner: &Inner) -> Self {
        let diagonal = vec![Cell::new(0.0); side];
        let is_signed = Cell::new(false);
        let columns = Columns::new(side, |column| {
            let (own, is_signed) = (&diagonal[column as usize], &is_signed);
            inner.from(column as usize).filter(move |&(row, value)| {
                is_signed.set(is_signed.get() || !(0.0..f64::INFINITY).contains(&value));
                if row == column {
                    own.set(own.get() + value);
                }
                row != column
            })
        });
        let diagonal: Vec<f64> = diagonal.into_iter().map(Cell::into_inner).collect();
        Self { columns, diagonal, is_signed: is_signed.get() }
    }

    pub(super) fn len(&self) -> usize {
        self.diagonal.len()
    }

    fn entries(&self) -> u64 {
        (self.columns.rows.len() + self.len()) as u64
    }

    /// The entries of a column, but for the diagonal.
    pub(super) fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        self.columns.get(column)
    }

    /// Replaces `b` by the limit within a relative `tolerance`, and returns the arcs that it followed.
    pub(super) fn solve(
        mut self,
        x: &mut [f64],
        tolerance: f64,
        kernels: Kernels,
        halt: &AtomicBool,
    ) -> Result<u64, Stop> {
        if x.iter().all(|&value| value == 0.0) {
            return Ok(0);
        }
        let steps = if self.is_signed {
            self.solve_signed(x, kernels, halt)?
        } else {
            let losses = self.fold_in_loops()?;
            let steps = self.solve_unsigned(x, tolerance, kernels, halt)?;
            x.iter_mut().zip(losses).for_each(|(value, loss)| *value /= loss);
            steps
        };
        if x.iter().all(|value| value.is_finite()) { Ok(steps) } else { Err(Stop::Declined) }
    }

    /// Makes the unknowns `(1 - D)·x`, which leaves no diagonal. Returns `1 - D`.
    fn fold_in_loops(&mut self) -> Result<Vec<f64>, Stop> {
        let losses: Vec<f64> = self.diagonal.iter().map(|gain| 1.0 - gain).collect();
        for (column, &loss) in losses.iter().enumerate().filter(|it| *it.1 != 1.0) {
            if loss < LEAST_LOSS {
                return Err(Stop::Declined);
            }
            let Columns { starts, values, .. } = &mut self.columns;
            let own = &mut values[starts[column] as usize..starts[column + 1] as usize];
            own.iter_mut().for_each(|value| *value /= loss);
        }
        Ok(losses)
    }

    fn solve_unsigned(
        &self,
        x: &mut [f64],
        tolerance: f64,
        kernels: Kernels,
        halt: &AtomicBool,
    ) -> Result<u64, Stop> {
        if self.len() <= SMALL {
            eliminate(self, x, u64::MAX, kernels, halt)?;
            return Ok(self.entries());
        }
        // The series needs terms of one sign.
        let part = |sign: f64| {
            let b: Vec<f64> = x.iter().map(|value| (sign * value).max(0.0)).collect();
            Series::new(self, b, tolerance, kernels)
        };
        if !x.iter().all(|value| value.is_finite()) {
            return Err(Stop::Declined);
        }
        let mut parts = [1.0, -1.0].map(part);
        let mut sweeps = FIRST_SWEEPS;
        loop {
            if parts[0].run(sweeps, halt)? && parts[1].run(sweeps, halt)? {
                for (place, value) in x.iter_mut().enumerate() {
                    *value = parts[0].sum[place] - parts[1].sum[place];
                }
                break;
            }
            let budget = sweeps.saturating_mul(self.entries()) / ELIMINATION_PRICE;
            if eliminate(self, x, budget, kernels, halt)? {
                break;
            }
            sweeps = sweeps.saturating_mul(4);
        }
        Ok((parts[0].sweeps + parts[1].sweeps) * self.entries())
    }

    /// With a negative factor, the series takes turns with elimination for as long as that may be valid.
    fn solve_signed(
        &self,
        x: &mut [f64],
        kernels: Kernels,
        halt: &AtomicBool,
    ) -> Result<u64, Stop> {
        let (b, mut term) = (x.to_vec(), x.to_vec());
        let mut progress = Progress::new(x.len());
        let mut next_try = Some(if self.len() <= SMALL { 1 } else { FIRST_SWEEPS });
        let mut sweeps = 0;
        loop {
            poll(halt)?;
            (term, sweeps) = (self.times(&term), sweeps + 1);
            for (sum, &value) in x.iter_mut().zip(&term) {
                progress.note(Type::Float, sum.to_bits(), (*sum + value).to_bits());
                *sum += value;
            }
            let verdict = progress.end_round();
            if verdict == Verdict::Settled {
                break;
            }
            if next_try.is_some_and(|due| sweeps == due || verdict == Verdict::Fails) {
                let is_last = self.len() <= SMALL || verdict == Verdict::Fails;
                let earned = sweeps.saturating_mul(self.entries()) / ELIMINATION_PRICE;
                let budget = earned.max(if is_last { LAST_BUDGET } else { 0 });
                match self.eliminate_signed(&b, budget, kernels, halt) {
                    Ok(Some(limit)) => {
                        x.copy_from_slice(&limit);
                        break;
                    }
                    Ok(None) => next_try = Some(4 * sweeps),
                    Err(Stop::Declined) => next_try = None,
                    Err(stop) => return Err(stop),
                }
            }
            if verdict == Verdict::Fails {
                return Err(Stop::Declined);
            }
        }
        Ok(sweeps * self.entries())
    }

    /// The limit, if `budget` allows. Declines unless the series of `|A|` converges, which proves
    /// that that of `A` does, and keeps its pivots positive.
    fn eliminate_signed(
        &self,
        b: &[f64],
        budget: u64,
        kernels: Kernels,
        halt: &AtomicBool,
    ) -> Result<Option<Vec<f64>>, Stop> {
        let solve = |is_signed: bool, mut x: Vec<f64>| -> Result<Option<Vec<f64>>, Stop> {
            let entry = move |value: f64| if is_signed { value } else { value.abs() };
            let columns = Columns::new(self.len(), |column| {
                let entries = self.column(column as usize);
                entries.map(move |(row, value)| (row as u32, entry(value)))
            });
            let diagonal: Vec<f64> = self.diagonal.iter().copied().map(entry).collect();
            let mut block = Self { columns, diagonal, is_signed };
            let losses = block.fold_in_loops()?;
            let is_done = eliminate(&block, &mut x, budget, kernels, halt)?;
            x.iter_mut().zip(losses).for_each(|(value, loss)| *value /= loss);
            Ok(is_done.then_some(x))
        };
        match solve(false, vec![1.0; b.len()])? {
            Some(_) => solve(true, b.to_vec()),
            None => Ok(None),
        }
    }

    /// `A·x`.
    fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        for (column, &value) in x.iter().enumerate() {
            for (row, factor) in self.column(column).chain([(column, self.diagonal[column])]) {
                product[row] += factor * value;
            }
        }
        product
    }
}
