//! Stored relations to matrices and back.

use fixplan_values::equations::Link;

use super::bits::{self, Bits, Line};
use super::forms::{Matrix, View};
use crate::matrix::axis::Axis;
use crate::matrix::stored;
use crate::rows::{self, Word};
use crate::store::{Relation, Table};

/// The entries of a link that lie on two axes: as pairs, if those take less room than bits.
pub(super) fn load(link: Link, axes: [&Axis; 2], relations: &[Relation]) -> Matrix {
    let shape = axes.map(Axis::len);
    if link.negated || relations[link.relation].len() * 64 > shape[0] as u64 * shape[1] as u64 {
        return load_bits(link, axes, relations);
    }
    let mut pairs = Vec::with_capacity(relations[link.relation].len() as usize);
    stored::for_each_pair(link, relations, |from, to| {
        if let (Some(row), Some(column)) = (axes[0].place(from), axes[1].place(to)) {
            pairs.push([row, column]);
        }
    });
    Matrix::from_pairs(shape, pairs)
}

/// The same, always as bits.
pub(super) fn load_bits(link: Link, [down, across]: [&Axis; 2], relations: &[Relation]) -> Matrix {
    let relation = &relations[link.relation];
    if relation.set_column() != link.columns[1] {
        return load_bits(link.turned(), [across, down], relations).transposed();
    }
    let mut bits = Bits::zero([down.len(), across.len()]);
    for (key, words) in relation.primary().iter() {
        let Some(row) = down.place(key[0]) else { continue };
        let whole_blocks = if let Axis::Whole(len) = across { (len / 32) as u32 } else { 0 };
        let (aligned, rest) = words.split_at(rows::seek(words, whole_blocks));
        for &word in aligned {
            let column = rows::block(word) * 32;
            *bits.lane_mut([row, column]) |= u64::from(rows::bits(word)) << (column % 64);
        }
        rows::ids(rest)
            .filter_map(|id| across.place(id))
            .for_each(|column| bits.set([row, column]));
    }
    if link.negated {
        bits.complement();
    }
    Matrix::from_bits(bits)
}

/// The matrix of the entries `(id, id)` for the ids that pass.
pub(super) fn diagonal([down, across]: [&Axis; 2], passes: impl Fn(u32) -> bool) -> Matrix {
    let entry = |row: usize| -> Option<[u32; 2]> {
        let id = down.id(row);
        Some([row as u32, across.place(id).filter(|_| passes(id))?])
    };
    Matrix::from_pairs([down.len(), across.len()], (0..down.len()).filter_map(entry).collect())
}

/// The relation of a matrix. A row that equals the one before it is stored once.
pub(super) fn store(matrix: View, [down, across]: [&Axis; 2]) -> Relation {
    let bits = matrix.bits();
    let most = (bits.lines().len() * 16).min(matrix.count() as usize);
    let mut words = Vec::with_capacity(most);
    let mut keys = Vec::new();
    let mut ranges = Vec::new();
    let mut range = 0..0;
    for row in 0..down.len() {
        if row == 0 || bits.row(row) != bits.row(row - 1) {
            let start = words.len();
            append_row(bits.row(row), across, &mut words);
            range = start..words.len();
        }
        if !range.is_empty() {
            keys.push(down.id(row));
            ranges.push(range.clone());
        }
    }
    let places = ranges.into_iter().map(|range| (0, range));
    Relation::from_counted_table(
        Table::from_shared_rows(keys, vec![words], places),
        1,
        matrix.count(),
    )
}

fn append_row(lines: &[Line], across: &Axis, words: &mut Vec<Word>) {
    let start = words.len();
    if let Axis::Whole(_) = across {
        for (line, index) in lines.iter().zip(0..).filter(|(line, _)| !line.is_empty()) {
            let mut found = [0; 16];
            let mut len = 0;
            for half in 0..16 {
                let held = (line.0[half / 2] >> (half % 2 * 32)) as u32;
                found[len % 16] = rows::word(index * 16 + half as u32, held);
                len += usize::from(held != 0);
            }
            words.extend_from_slice(&found[..len]);
        }
    } else {
        bits::for_each_column(lines, |column| {
            let new = rows::word_of(across.id(column as usize));
            match words[start..].last_mut() {
                Some(last) if rows::block(*last) == rows::block(new) => *last |= new,
                _ => words.push(new),
            }
        });
    }
    rows::fill_if_dense(words, start);
}
