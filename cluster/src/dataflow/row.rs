//! A row as differential's arrangements hold it.

use serde::{Deserialize, Serialize};

/// How many bits the values of a short row share evenly.
const BITS: usize = 112;

/// Sixteen bytes, with nothing on the heap unless the values are many or large. It does not know
/// its own length, and its order means nothing.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(super) enum Row {
    Short(u64, u32, u16),
    /// The outer box makes the pointer thin.
    Long(Box<Box<[u64]>>),
}

impl Row {
    pub(super) fn new(values: &[u64]) -> Self {
        let each = bits_for_each(values.len());
        let mut packed = 0;
        for &value in values {
            // The sign goes last, so that small negative numbers are short too.
            let folded = u128::from((value << 1) ^ ((value as i64 >> 63) as u64));
            if folded >> each != 0 {
                return Self::Long(Box::new(values.into()));
            }
            packed = packed << each | folded;
        }
        Self::Short(packed as u64, (packed >> 64) as u32, (packed >> 96) as u16)
    }

    /// Appends its `len` values.
    pub(super) fn unpack(&self, len: usize, out: &mut Vec<u64>) {
        match *self {
            Self::Long(ref values) => out.extend_from_slice(values),
            Self::Short(low, middle, high) => {
                let each = bits_for_each(len);
                let packed = u128::from(low) | u128::from(middle) << 64 | u128::from(high) << 96;
                out.extend((0..len).rev().map(|at| {
                    let folded = (packed >> (at * each) & ((1 << each) - 1)) as u64;
                    (folded >> 1) ^ (folded & 1).wrapping_neg()
                }));
            }
        }
    }
}

fn bits_for_each(len: usize) -> usize {
    (BITS / len.max(1)).min(64)
}

#[cfg(test)]
mod tests {
    use super::Row;

    #[test]
    fn rows_come_back_at_every_length_and_size() {
        assert_eq!(size_of::<Row>(), 16);
        for len in [0, 1, 2, 3, 5, 113] {
            for bits in 0..64 {
                for value in [1_u64 << bits, (1 << bits) - 1, u64::MAX << bits] {
                    let values = Vec::from_iter((0..len).map(|at| value >> (at % 2)));
                    let mut back = Vec::new();
                    Row::new(&values).unpack(len, &mut back);
                    assert_eq!(back, values);
                }
            }
        }
    }
}
