//! Sparse vectors over the integers modulo a prime, with a budget for the work on them.

use super::TooLarge;

/// Each prime has more than this many bits.
pub(super) const PRIME_BITS: f64 = 31.0;
/// How many entries all the sums of one decomposition may read: some tens of seconds.
const MOST_WORK: u64 = 1 << 31;

/// Pairs of a place and a value that is not 0, by ascending place.
pub(super) type Vector = Vec<(u32, u32)>;

/// Arithmetic modulo one prime below 2³².
pub(super) struct Field {
    prime: u64,
    work: u64,
    /// The entries that are kept for this prime, and the most that may be.
    kept: usize,
    most: usize,
}

impl Field {
    /// Starts with the largest prime.
    pub(super) fn new(most: usize) -> Self {
        Self { prime: 4_294_967_291, work: 0, kept: 0, most }
    }

    /// Moves on to the next smaller prime.
    pub(super) fn advance(&mut self) {
        let is_prime = |odd: &u64| (3..1 << 16).step_by(2).all(|by| !odd.is_multiple_of(by));
        let mut smaller = (1..).map(|step| self.prime - 2 * step);
        self.prime = smaller.find(is_prime).expect("the budget ends long before the primes");
        self.work += 1 << 16;
        self.kept = 0;
    }

    pub(super) fn negate(&self, value: u32) -> u32 {
        (self.prime - u64::from(value)) as u32
    }

    /// By Fermat's little theorem.
    pub(super) fn divide(&self, value: u32, by: u32) -> u32 {
        let (mut result, mut square): (u64, u64) = (value.into(), by.into());
        let mut exponent = if by == 1 { 0 } else { self.prime - 2 };
        while exponent > 0 {
            if exponent & 1 == 1 {
                result = result * square % self.prime;
            }
            (square, exponent) = (square * square % self.prime, exponent >> 1);
        }
        result as u32
    }

    /// The sum of some vectors, each times a factor.
    pub(super) fn sum<'a>(
        &mut self,
        terms: impl IntoIterator<Item = (u32, &'a Vector)>,
    ) -> Result<Vector, TooLarge> {
        let (mut sum, mut limit, prime) = (Vec::new(), 1 << 16, self.prime);
        for (factor, vector) in terms {
            sum.extend(vector.iter().map(|&(place, value)| {
                (place, (u64::from(factor) * u64::from(value) % prime) as u32)
            }));
            self.work += vector.len() as u64 + 8;
            if sum.len() > limit {
                self.merge(&mut sum);
                limit = limit.max(2 * sum.len());
            }
        }
        self.merge(&mut sum);
        sum.shrink_to_fit();
        if self.work > MOST_WORK || fixplan_values::budget::is_stopped() {
            Err(TooLarge)
        } else {
            Ok(sum)
        }
    }

    /// Counts entries against the memory.
    pub(super) fn keep(&mut self, entries: usize) -> Result<(), TooLarge> {
        self.kept += entries;
        if self.kept > self.most { Err(TooLarge) } else { Ok(()) }
    }

    /// Takes back what [`Self::keep`] counted.
    pub(super) fn release(&mut self, entries: usize) {
        self.kept = self.kept.saturating_sub(entries);
    }

    fn merge(&self, entries: &mut Vector) {
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by(|later, first| {
            if later.0 == first.0 {
                first.1 = ((u64::from(first.1) + u64::from(later.1)) % self.prime) as u32;
            }
            later.0 == first.0
        });
        entries.retain(|entry| entry.1 != 0);
    }
}
