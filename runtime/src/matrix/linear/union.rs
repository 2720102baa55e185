//! The union of several rows as a new row, by the method that suits their shapes.

use crate::rows::{self, Accumulator, Word, bits, block, vector, word};

/// Room for computing unions.
#[derive(Default)]
pub(super) struct Union {
    sum: Accumulator,
    rest: Vec<Word>,
}

impl Union {
    /// Appends the union of `parts` to `out` and returns its number of ids. No part may be empty,
    /// and it is quickest with the longest first.
    #[inline]
    pub(super) fn append(&mut self, parts: &[&[Word]], out: &mut Vec<Word>) -> u32 {
        let Some((&base, others)) = parts.split_first() else { return 0 };
        let (mut first, mut last, mut words) = (u32::MAX, 0, 0);
        for part in parts {
            first = first.min(block(part[0]));
            last = last.max(block(part[part.len() - 1]));
            words += part.len();
        }
        let start = out.len();
        let span = (last - first) as usize + 1;
        let few_others = (words - base.len()) * 8 <= base.len();
        if span <= 4 * words && (!few_others || span <= base.len()) {
            overlay(parts, first, span, out);
        } else if let [other] = others {
            merge(base, other, out);
        } else {
            self.sum.cover((last as usize + 1) * 32);
            others.iter().for_each(|part| self.sum.add(part));
            self.rest.clear();
            self.sum.drain_into(&mut self.rest);
            merge(base, &self.rest, out);
        }
        rows::count(&out[start..]) as u32
    }
}

/// Lays the parts over a contiguous row, then drops its empty words if they are many.
fn overlay(parts: &[&[Word]], first: u32, span: usize, out: &mut Vec<Word>) {
    let start = out.len();
    let used: usize = vector::widest(
        #[inline(always)]
        || {
            out.extend((first..first + span as u32).map(|empty| word(empty, 0)));
            let row = &mut out[start..];
            for &part in parts {
                if rows::is_contiguous(part) {
                    let under = &mut row[(block(part[0]) - first) as usize..];
                    under.iter_mut().zip(part).for_each(|(held, &new)| *held |= new);
                } else {
                    part.iter().for_each(|&new| row[(block(new) - first) as usize] |= new);
                }
            }
            row.iter().map(|&held| usize::from(held << 32 != 0)).sum()
        },
    );
    if used * 4 < span * 3 {
        let row = &mut out[start..];
        let mut kept = 0;
        for place in 0..row.len() {
            row[kept] = row[place];
            kept += usize::from(bits(row[place]) != 0);
        }
        out.truncate(start + kept);
    }
}

/// Appends the union of two rows.
#[inline]
fn merge(mut base: &[Word], other: &[Word], out: &mut Vec<Word>) {
    if other.len() * 8 > base.len() {
        return interleave(base, other, out);
    }
    for &new in other {
        let (before, after) = base.split_at(rows::seek(base, block(new)));
        out.extend_from_slice(before);
        let shared = after.first().is_some_and(|&held| block(held) == block(new));
        out.push(if shared { new | after[0] } else { new });
        base = &after[usize::from(shared)..];
    }
    out.extend_from_slice(base);
}

/// Merges rows of like length, with no branch on their words.
fn interleave(left: &[Word], right: &[Word], out: &mut Vec<Word>) {
    let mut end = out.len();
    out.resize(end + left.len() + right.len(), 0);
    let (mut l, mut r) = (0, 0);
    while l < left.len() && r < right.len() {
        let (take_left, take_right) =
            (block(left[l]) <= block(right[r]), block(right[r]) <= block(left[l]));
        out[end] = (left[l] * Word::from(take_left)) | (right[r] * Word::from(take_right));
        end += 1;
        l += usize::from(take_left);
        r += usize::from(take_right);
    }
    out.truncate(end);
    out.extend_from_slice(&left[l..]);
    out.extend_from_slice(&right[r..]);
}
