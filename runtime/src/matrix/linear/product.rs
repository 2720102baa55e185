//! Sparse products, one row at a time and with no intermediate matrix.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use fixplan_values::budget::Charge;
use fixplan_values::equations::{Mask, Term};

use crate::matrix::axis::{IdMask, Sieve};
use crate::matrix::stored::rows_of;
use crate::parallel::prelude::*;
use crate::rows::{self, Accumulator, Word};
use crate::store::{Relation, Table};

/// The rows that one task computes.
const BATCH: usize = 2048;

/// The table that already holds a term, if the term is one bare link.
pub(super) fn as_stored<'a>(term: &Term, relations: &'a [Relation]) -> Option<&'a Table> {
    let bare = term.links.len() == 1 && term.is_bare(&term.links);
    bare.then(|| rows_of(term.links[0], relations))
}

/// Multiplies a term out, and adds its row unions to `unions`. A halt leaves rows out.
pub(super) fn multiply(
    term: &Term,
    relations: &[Relation],
    halt: &AtomicBool,
    unions: &mut u64,
) -> Table {
    let sieves: Vec<Sieve> = term.joints.iter().map(|joint| Sieve::new(joint, relations)).collect();
    let mut keys = IdMask::of_columns(relations, term.holders(0).take(1).collect()).ids();
    keys.retain(|&key| sieves[0].passes(key));
    let product = Product { term, relations, sieves, halt };
    let batches: Vec<Batch> = if keys.len() <= BATCH {
        vec![product.batch(&keys, &mut Accumulator::default())]
    } else {
        let batch = |sum: &mut Accumulator, keys: &[u32]| product.batch(keys, sum);
        keys.par_chunks(BATCH).map_init(Accumulator::default, batch).collect()
    };
    keys.clear();
    let mut places = Vec::new();
    let mut arenas = Vec::new();
    for batch in batches {
        for (key, range) in batch.rows {
            keys.push(key);
            places.push((arenas.len(), range));
        }
        arenas.push(batch.words);
        *unions += batch.unions;
    }
    Table::from_shared_rows(keys, arenas, places.into_iter())
}

struct Product<'a> {
    term: &'a Term,
    relations: &'a [Relation],
    sieves: Vec<Sieve>,
    halt: &'a AtomicBool,
}

#[derive(Default)]
struct Batch {
    words: Vec<Word>,
    rows: Vec<(u32, Range<usize>)>,
    unions: u64,
    charge: Charge,
}

impl Product<'_> {
    fn batch(&self, keys: &[u32], sum: &mut Accumulator) -> Batch {
        let mut batch = Batch::default();
        let (mut row, mut spare) = (Vec::new(), Vec::new());
        for &key in keys.iter().take_while(|_| !self.halt.load(Ordering::Relaxed)) {
            row.clear();
            row.push(rows::word_of(key));
            for (&link, sieve) in self.term.links.iter().zip(&self.sieves[1..]) {
                batch.unions += advance(&mut row, rows_of(link, self.relations), sum);
                sieve.sift(&mut row);
            }
            for &mask in &self.term.masks {
                self.mask(mask, key, &row, &mut spare);
                std::mem::swap(&mut row, &mut spare);
            }
            if !row.is_empty() {
                batch.rows.push((key, batch.words.len()..batch.words.len() + row.len()));
                batch.words.extend_from_slice(&row);
                batch.charge.track(batch.words.len(), size_of::<Word>());
            }
        }
        batch
    }

    fn mask(&self, mask: Mask, key: u32, row: &[Word], out: &mut Vec<Word>) {
        match mask {
            Mask::Within(link) if link.negated => {
                rows::subtract(row, rows_of(link, self.relations).get(&[key]), out)
            }
            Mask::Within(link) => {
                rows::intersect(row, rows_of(link, self.relations).get(&[key]), out)
            }
            Mask::OffDiagonal => rows::subtract(row, &[rows::word_of(key)], out),
        }
    }
}

/// Replaces a row by its product with a matrix, and returns the number of row unions.
fn advance(row: &mut Vec<Word>, matrix: &Table, sum: &mut Accumulator) -> u64 {
    let mut unions = 0;
    for id in rows::ids(row) {
        let next = matrix.get(&[id]);
        if let Some(&last) = next.last() {
            sum.cover((rows::block(last) as usize + 1) * 32);
            sum.add(next);
            unions += 1;
        }
    }
    row.clear();
    sum.drain_into(row);
    unions
}
