//! Tells whether the order of values says anything about which of them belong together.
//!
//! Rows are short where related values have close ids. Counters and addresses give that by their
//! order, and hashes do not. The order of the file is then the better guess.

use fixplan_values::Type;

use super::order_key;
use crate::column::RawColumn;

/// Reordering fewer cells gains nothing.
const FEWEST_CELLS: usize = 8192;
/// How many cells of each column are compared with their neighbours.
const SAMPLE: usize = 256;
/// Two values are close if they lie in the same one of so many equal parts of all values.
const PARTS: usize = 32;

/// Whether cells that are neighbours in a file hold close values little more often than by chance.
pub(super) fn is_scrambled(kind: Type, columns: &[RawColumn]) -> bool {
    if columns.iter().map(|column| column.len()).sum::<usize>() < FEWEST_CELLS {
        return false;
    }
    let cells = columns
        .iter()
        .flat_map(|column| sampled_rows(column).map(|row| order_key(kind, column.get(row))));
    let mut keys: Vec<u64> = cells.collect();
    keys.sort_unstable();
    keys.dedup();
    let part =
        |value: u64| keys.partition_point(|&key| key < order_key(kind, value)) * PARTS / keys.len();
    if keys.len() < SAMPLE / 2 {
        return false;
    }
    let (mut pairs, mut close) = (0, 0);
    for (place, column) in columns.iter().enumerate() {
        let beside = columns.get(place + 1).filter(|next| next.len() == column.len());
        for row in sampled_rows(column) {
            let value = column.get(row);
            let right = beside.map(|next| next.get(row));
            for other in right.into_iter().chain([column.get(row + 1)]) {
                pairs += usize::from(other != value);
                close += usize::from(other != value && part(other) == part(value));
            }
        }
    }
    close * PARTS < 3 * pairs
}

/// Evenly spread rows that are not the last.
fn sampled_rows(column: &RawColumn) -> impl Iterator<Item = usize> + use<> {
    (0..column.len().saturating_sub(1)).step_by(column.len() / SAMPLE + 1)
}
