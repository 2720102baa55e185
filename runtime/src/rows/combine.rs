//! Intersection and difference of two rows.

use super::{Word, bits, bits_in, block, is_contiguous, seek, vector, word};

/// Sets `out` to the ids in both rows. Takes time in proportion to the shorter, up to a logarithm,
/// which is what makes cyclic joins worst-case optimal.
#[inline]
pub fn intersect(left: &[Word], right: &[Word], out: &mut Vec<Word>) {
    let (short, long) = if left.len() <= right.len() { (left, right) } else { (right, left) };
    match (short, long) {
        ([first, ..], [.., last]) if block(*first) > block(*last) => out.clear(),
        ([.., last], [first, ..]) if block(*first) > block(*last) => out.clear(),
        (&[only], _) => keep_one(only, bits_in(long, block(only)), out),
        _ if long.len() <= SHORT => meet_short(short, long, out),
        _ => mask::<false>(short, long, out),
    }
}

/// Comparing every pair of so few words is quicker than the wrong guesses of a merge.
const SHORT: usize = 8;

#[inline]
fn meet_short(left: &[Word], right: &[Word], out: &mut Vec<Word>) {
    // Repeats of the last word fill the places, so that the inner loop has a fixed length.
    let word_at = |place: usize| right.get(place.min(right.len().wrapping_sub(1))).copied();
    let padded: [Word; SHORT] = std::array::from_fn(|place| word_at(place).unwrap_or(0));
    let (blocks, masks) = (padded.map(block), padded.map(bits));
    let (mut shared, mut len) = ([0; SHORT], 0);
    for &held in left {
        let matching = |place: usize| if blocks[place] == block(held) { masks[place] } else { 0 };
        let kept = bits(held) & (0..SHORT).map(matching).fold(0, std::ops::BitOr::bitor);
        shared[len % SHORT] = word(block(held), kept);
        len += usize::from(kept != 0);
    }
    out.clear();
    if len > 0 {
        out.extend_from_slice(&shared[..len]);
    }
}

/// Sets `out` to the ids of `row` that `known` lacks.
#[inline]
pub fn subtract(row: &[Word], known: &[Word], out: &mut Vec<Word>) {
    match *row {
        [only] => keep_one(only, !bits_in(known, block(only)), out),
        _ => mask::<true>(row, known, out),
    }
}

#[inline]
fn keep_one(held: Word, with: u32, out: &mut Vec<Word>) {
    out.clear();
    if bits(held) & with != 0 {
        out.push(word(block(held), bits(held) & with));
    }
}

/// Sets `out` to `row & other`, or to `row & !other` when `INVERT`.
fn mask<const INVERT: bool>(row: &[Word], other: &[Word], out: &mut Vec<Word>) {
    out.clear();
    let Some(&first) = other.first() else {
        if INVERT {
            out.extend_from_slice(row);
        }
        return;
    };
    out.extend_from_slice(row);
    if is_contiguous(other) {
        if row.len() >= vector::LONG && is_contiguous(row) {
            return mask_contiguous::<INVERT>(out, other);
        }
        keep::<INVERT>(out, |wanted| {
            other.get(wanted.wrapping_sub(block(first)) as usize).map_or(0, |&held| bits(held))
        });
    } else if other.len() > 4 * row.len() {
        // Searches of the whole row do not depend on each other, so the processor overlaps them.
        keep::<INVERT>(out, |wanted| bits_at(other, seek(other, wanted), wanted));
    } else {
        let mut place = 0;
        keep::<INVERT>(out, |wanted| {
            while other.get(place).is_some_and(|&held| block(held) < wanted) {
                place += 1;
            }
            bits_at(other, place, wanted)
        });
    }
}

#[inline]
fn bits_at(row: &[Word], place: usize, wanted: u32) -> u32 {
    row.get(place).map_or(0, |&held| if block(held) == wanted { bits(held) } else { 0 })
}

/// Masks each word with the bits that `other` gives for its block, and drops the emptied words.
#[inline]
fn keep<const INVERT: bool>(row: &mut Vec<Word>, mut other: impl FnMut(u32) -> u32) {
    let mut kept = 0;
    for place in 0..row.len() {
        let held = row[place];
        let with = other(block(held));
        let left = bits(held) & if INVERT { !with } else { with };
        row[kept] = word(block(held), left);
        kept += usize::from(left != 0);
    }
    row.truncate(kept);
}

fn mask_contiguous<const INVERT: bool>(row: &mut Vec<Word>, other: &[Word]) {
    let (first, other_first) = (block(row[0]), block(other[0]));
    let start = (other_first.saturating_sub(first) as usize).min(row.len());
    let other = other.get(first.saturating_sub(other_first) as usize..).unwrap_or_default();
    let end = row.len().min(start + other.len());
    let used = vector::and::<INVERT>(&mut row[start..end], other);
    if !INVERT {
        row.truncate(end);
        row.drain(..start);
    }
    if used == 0 && row.len() == end - start {
        row.clear();
    } else if used * 2 <= row.len() {
        keep::<true>(row, |_| 0);
    }
}
