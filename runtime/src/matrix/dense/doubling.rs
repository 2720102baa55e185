//! Smith's doubling for the discrete Sylvester equation `X = C + A·X·B`.
//!
//! With `X ← X + A·X·B`, `A ← A²` and `B ← B²`, step `k` covers all derivations of depth below
//! `2ᵏ`. Unlike a Schur decomposition it only adds and multiplies, so it invents no tuple.
//!
//! `X = C + A·Xᵀ·B` is substituted into itself, as in Sato's equation (21): after one plain step it
//! is `X = C′ + (A·Bᵀ)·X·(Aᵀ·B)`.

use super::Iteration;
use super::chain::{Chain, Factor};
use super::forms::{Matrix, View};

/// `None` is the identity.
type Side = Option<Matrix>;

/// Whether the squares on either side of an unknown cost about as much as its own products. The few
/// rows that a bound query asks for are better iterated.
pub(super) fn is_squarish(unknown: View) -> bool {
    let [height, width] = unknown.shape();
    height.max(width) <= 4 * height.min(width)
}

impl Chain {
    /// Whether its only unknown is its head, and it has no mask.
    pub(super) fn is_sylvester(&self) -> bool {
        let mut unknowns = self.factors.iter().filter(|factor| !matches!(factor, Factor::Known(_)));
        self.masks.is_empty()
            && matches!(unknowns.next(), Some(&Factor::Unknown { index, .. }) if index == self.head)
            && unknowns.next().is_none()
    }
}

impl Iteration<'_> {
    /// Adds to a chain's head what the chain derives from `new` in any number of steps. The
    /// unknown is at `place`.
    ///
    /// Entries that the head had already are not followed further, since the queue sees to them.
    pub(super) fn double(&mut self, chain: &Chain, place: usize, new: &Matrix) -> Option<()> {
        let mut left = self.multiply_out(&chain.factors[..place])?;
        let mut right = self.multiply_out(&chain.factors[place + 1..])?;
        let mut side = usize::from(matches!(chain.factors[place], Factor::Unknown { side: 1, .. }));
        let mut sum = new.clone();
        loop {
            let middle = self.times(view(&left, 0), Some(sum.view().turned(side)))?;
            let found = self.times(view(&middle, 0), view(&right, 0))?;
            drop(middle);
            let found = self.unseen(chain.head, found.expect("the unknown is a factor"));
            if found.view().count() == 0 {
                return Some(());
            }
            sum.add(found.view());
            self.record(chain.head, found);
            (left, right) = if std::mem::take(&mut side) == 1 {
                (
                    self.times(view(&left, 0), view(&right, 1))?,
                    self.times(view(&left, 1), view(&right, 0))?,
                )
            } else {
                (
                    self.times(view(&left, 0), view(&left, 0))?,
                    self.times(view(&right, 0), view(&right, 0))?,
                )
            };
        }
    }

    fn multiply_out(&self, factors: &[Factor]) -> Option<Side> {
        factors.iter().try_fold(None, |product, &factor| {
            self.times(view(&product, 0), Some(self.view(factor)))
        })
    }

    fn times(&self, left: Option<View>, right: Option<View>) -> Option<Side> {
        match (left, right) {
            (Some(left), Some(right)) => self.multiply(left, right).map(Some),
            _ => Some(left.or(right).map(View::to_matrix)),
        }
    }
}

fn view(matrix: &Side, side: usize) -> Option<View<'_>> {
    matrix.as_ref().map(|matrix| matrix.view().turned(side))
}
