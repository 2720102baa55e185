//! Reads a column of short decimal numbers, many at a time.

use std::ops::Range;

use fixplan_runtime::rows::vector;

use super::grid::Grid;

/// How many fields are converted together.
const BATCH: usize = 64;

const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// Sets `values` to a column's fields, for as long as whole batches of them have 1 to 8 digits each.
/// Returns the number of rows that it has set, which may leave out the last batch.
pub(crate) fn read(text: &[u8], grid: &Grid, column: usize, values: &mut [u32]) -> usize {
    vector::widest(
        #[inline(always)]
        move || read_batches(text, grid, column, values),
    )
}

#[inline(always)]
fn read_batches(text: &[u8], grid: &Grid, column: usize, values: &mut [u32]) -> usize {
    let (mut words, mut done) = ([0; BATCH], 0);
    for (values, fields) in values.as_chunks_mut().0.iter_mut().zip(grid.batches(column, BATCH)) {
        if gather(text, fields, &mut words).is_none() || !convert(&words, values) {
            break;
        }
        done += BATCH;
    }
    done
}

/// Loads each field as a word of eight digits. Fails unless all have 1 to 8 bytes.
#[inline(always)]
fn gather(
    text: &[u8],
    fields: impl Iterator<Item = Range<u32>>,
    words: &mut [u64; BATCH],
) -> Option<()> {
    let mut spare = 0;
    for (word, Range { start, end }) in words.iter_mut().zip(fields) {
        // The bytes that the field leaves free of eight, as a wrapped number if it is longer.
        let free = start.wrapping_add(8).wrapping_sub(end);
        let bytes = text.get(start as usize..start as usize + 8)?.first_chunk()?;
        *word = (u64::from_le_bytes(*bytes) ^ ZEROS).wrapping_shl(free.wrapping_mul(8));
        spare |= free;
    }
    (spare < 8).then_some(())
}

/// Turns words of eight digits, the first in the lowest byte, into numbers. Fails on a byte above 9.
#[inline(always)]
fn convert(words: &[u64; BATCH], values: &mut [u32; BATCH]) -> bool {
    let mut high_bits = 0;
    let mut four = |digits: u32| {
        // Adding 0x76 sets the top bit of any byte above 9.
        high_bits |= digits | digits.wrapping_add(0x7676_7676);
        let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF;
        pairs.wrapping_mul(100 << 16 | 1) >> 16
    };
    for (value, &word) in values.iter_mut().zip(words) {
        *value = four(word as u32) * 10_000 + four((word >> 32) as u32);
    }
    high_bits & 0x8080_8080 == 0
}

#[cfg(test)]
mod tests {
    use pulp::Arch;

    use super::*;

    #[test]
    fn every_vector_width_reads_the_same() {
        let mut rng = fastrand::Rng::with_seed(5);
        let numbers = Vec::from_iter((0..1000).map(|_| rng.u32(..100_000_000) >> rng.u32(..27)));
        let text: String = numbers.iter().map(|number| format!("{number}\n")).collect();
        let mut grid = Grid::default();
        grid.split(text.as_bytes(), b'\t').unwrap();
        let at = |width: Arch| {
            let mut values = vec![0; numbers.len()];
            let done = width.dispatch(
                #[inline(always)]
                || read_batches(text.as_bytes(), &grid, 0, &mut values),
            );
            assert_eq!(values[..done], numbers[..960]);
            values
        };
        let scalar = at(Arch::Scalar);
        assert!(at(Arch::new()) == scalar, "the widest form differs");
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            assert!(at(Arch::V3(avx2)) == scalar, "the AVX2 form differs");
        }
    }

    #[test]
    fn it_reads_up_to_the_batch_with_another_kind_of_field() {
        let mut rng = fastrand::Rng::with_seed(1);
        for odd in ["7", "", "-1", "1 ", "1/", ":1", "é", "123456789", "1234567x"] {
            for (rows, at) in [(1, 0), (64, 63), (65, 64), (200, 0), (200, 130), (200, 199)] {
                let mut number = |_| {
                    let digits = rng.u32(1..=8);
                    format!("{:01$}", rng.u32(..10_u32.pow(digits)), digits as usize)
                };
                let mut fields: Vec<String> = (0..rows).map(&mut number).collect();
                fields[at] = odd.to_owned();
                let text: String =
                    fields.iter().map(|it| format!("{it}\tx\t{it}\tpadding\n")).collect();
                let mut grid = Grid::default();
                grid.split(text.as_bytes(), b'\t').unwrap();
                let good = if odd == "7" { rows } else { at } / BATCH * BATCH;
                let expected: Vec<u32> =
                    fields[..good].iter().map(|it| it.parse().unwrap()).collect();
                for column in [0, 2] {
                    let mut values = vec![0; rows];
                    assert_eq!(read(text.as_bytes(), &grid, column, &mut values), good, "{odd}");
                    assert_eq!(values[..good], expected);
                }
            }
        }
    }

    #[test]
    fn it_leaves_a_batch_that_ends_within_a_word_of_the_text() {
        let (text, mut grid) = ("12\n".repeat(2 * BATCH), Grid::default());
        grid.split(text.as_bytes(), b'\t').unwrap();
        let mut values = [0; 2 * BATCH];
        assert_eq!(read(text.as_bytes(), &grid, 0, &mut values), BATCH);
        assert_eq!(values[..BATCH], [12; BATCH]);
    }
}
