//! A matrix that takes whichever form an operation needs, and keeps it.

use std::cell::OnceCell;

use super::bits::{self, Bits};
use crate::matrix::lists::Lists;

/// A Boolean matrix. It has `pairs`, or else `bits` on at least one side.
///
/// Side 0 is the matrix by rows, and side 1 its transpose by rows.
#[derive(Clone, Debug)]
pub(super) struct Matrix {
    shape: [usize; 2],
    count: u64,
    /// The entries, each once.
    pairs: Option<Vec<[u32; 2]>>,
    lists: [OnceCell<Lists>; 2],
    bits: [OnceCell<Bits>; 2],
}

/// A matrix or its transpose.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    matrix: &'a Matrix,
    side: usize,
}

/// A way to list the columns of each row.
#[derive(Clone, Copy)]
pub(super) enum Rows<'a> {
    Lists(&'a Lists),
    Bits(&'a Bits),
}

impl Rows<'_> {
    #[inline(always)]
    pub(super) fn for_each_in(self, row: usize, mut visit: impl FnMut(u32)) {
        match self {
            Self::Lists(lists) => lists.get(row).iter().for_each(|&column| visit(column)),
            Self::Bits(bits) => bits::for_each_column(bits.row(row), visit),
        }
    }
}

#[inline]
fn turn([row, column]: [u32; 2], side: usize) -> [u32; 2] {
    if side == 0 { [row, column] } else { [column, row] }
}

impl Matrix {
    /// The matrix of some entries, none of which repeats.
    pub(super) fn from_pairs(shape: [usize; 2], pairs: Vec<[u32; 2]>) -> Self {
        let count = pairs.len() as u64;
        Self {
            shape,
            count,
            pairs: Some(pairs),
            lists: Default::default(),
            bits: Default::default(),
        }
    }

    pub(super) fn from_bits(bits: Bits) -> Self {
        let (shape, count) = (bits.shape, bits.count());
        Self {
            shape,
            count,
            pairs: None,
            lists: Default::default(),
            bits: [bits.into(), OnceCell::new()],
        }
    }

    pub(super) fn view(&self) -> View<'_> {
        View { matrix: self, side: 0 }
    }

    pub(super) fn transposed(mut self) -> Self {
        self.shape.reverse();
        self.lists.reverse();
        self.bits.reverse();
        self.pairs.iter_mut().flatten().for_each(|pair| pair.reverse());
        self
    }

    /// Adds entries that it lacks. The bits that it has on either side stay up to date.
    pub(super) fn add(&mut self, new: View) {
        self.lists = Default::default();
        if self.pairs.is_some() && !new.is_sparse() {
            self.view().bits();
            self.pairs = None;
        }
        if let Some(pairs) = &mut self.pairs {
            new.for_each(|pair| pairs.push(pair));
        }
        for (side, new) in [new, new.transposed()].into_iter().enumerate() {
            match self.bits[side].get_mut() {
                Some(bits) if new.is_sparse() => new.for_each(|pair| bits.set(pair)),
                Some(bits) => bits.combine(new.bits(), |held, new| held | new),
                None => {}
            }
        }
        self.count += new.count();
    }

    /// The entries that `mask` has too, or with `negated` those that it lacks.
    pub(super) fn masked(mut self, mask: View, negated: bool) -> Self {
        if let Some(mut pairs) = self.pairs.take() {
            let side = usize::from(!mask.has_bits() && mask.transposed().has_bits());
            let bits = mask.turned(side).bits();
            pairs.retain(|&pair| bits.get(turn(pair, side)) != negated);
            return Self::from_pairs(self.shape, pairs);
        }
        let side = usize::from(!self.view().has_bits());
        let mask = mask.turned(side);
        let mut bits = self.bits[side].take().expect("a matrix with no pairs has bits");
        if negated && mask.is_sparse() {
            mask.for_each(|pair| bits.clear(pair));
        } else {
            let flip = if negated { u64::MAX } else { 0 };
            bits.combine(mask.bits(), |held, with| held & (with ^ flip));
        }
        let kept = Self::from_bits(bits);
        if side == 0 { kept } else { kept.transposed() }
    }
}

impl<'a> View<'a> {
    pub(super) fn transposed(self) -> Self {
        self.turned(1)
    }

    /// Itself for side 0, and its transpose for side 1.
    pub(super) fn turned(self, side: usize) -> Self {
        Self { side: self.side ^ side, ..self }
    }

    pub(super) fn shape(self) -> [usize; 2] {
        [self.matrix.shape[self.side], self.matrix.shape[1 - self.side]]
    }

    pub(super) fn count(self) -> u64 {
        self.matrix.count
    }

    /// Whether it can be listed in time proportional to its entries.
    pub(super) fn is_sparse(self) -> bool {
        self.matrix.pairs.is_some()
    }

    pub(super) fn has_bits(self) -> bool {
        self.matrix.bits[self.side].get().is_some()
    }

    pub(super) fn to_matrix(self) -> Matrix {
        if self.side == 0 { self.matrix.clone() } else { self.matrix.clone().transposed() }
    }

    pub(super) fn bits(self) -> &'a Bits {
        self.matrix.bits[self.side].get_or_init(|| {
            if !self.is_sparse() {
                return self.transposed().bits().transposed();
            }
            let mut bits = Bits::zero(self.shape());
            self.for_each(|pair| bits.set(pair));
            bits
        })
    }

    pub(super) fn rows(self) -> Rows<'a> {
        let Some(pairs) = &self.matrix.pairs else { return Rows::Bits(self.bits()) };
        Rows::Lists(self.matrix.lists[self.side].get_or_init(|| {
            Lists::group(self.shape()[0], pairs.iter().map(|&pair| turn(pair, self.side)))
        }))
    }

    /// Visits the entries in no particular order.
    #[inline]
    pub(super) fn for_each(self, mut visit: impl FnMut([u32; 2])) {
        if let Some(pairs) = &self.matrix.pairs {
            return pairs.iter().for_each(|&pair| visit(turn(pair, self.side)));
        }
        let side = usize::from(!self.has_bits());
        let bits = self.turned(side).bits();
        for (lines, row) in bits.lines().chunks_exact(bits.width).zip(0..) {
            bits::for_each_column(lines, |column| visit(turn([row, column], side)));
        }
    }
}
