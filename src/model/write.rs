//! A result as lines of text, made by all threads and written in order.

use std::io::{self, Write};

use fixplan_formats::Texts;
use fixplan_runtime::parallel::prelude::*;
use fixplan_values::cache::prefetch;
use fixplan_values::text::append_value;

use super::Relation;
use super::order::{AHEAD, Column};
use super::sorted::Sorted;

/// About how much text a thread makes at a time: little enough to stay in its cache.
const BYTES_PER_PIECE: u64 = 1 << 19;
/// The length of a line is estimated from so many keys.
const SAMPLE: usize = 16;

/// How a column's ids become text.
enum Spelling<'a> {
    /// Every value of the domain is spelled beforehand, which pays when they repeat.
    Prepared(Texts),
    OnTheSpot(&'a Column<'a>),
}

pub(super) fn write(
    relation: Relation,
    sorted: &Sorted,
    delimiter: &str,
    out: &mut dyn Write,
) -> io::Result<()> {
    if relation.declared().arity() == 0 {
        return out.write_all(if relation.is_empty() { b"" } else { b"()\n" });
    }
    if relation.model.elsewhere.is_some() {
        return row_by_row(sorted, delimiter, out);
    }
    let spellings: Vec<Spelling> =
        sorted.columns.iter().map(|column| Spelling::new(column, relation.len())).collect();
    let threads = &relation.model.threads;
    let pieces = pieces(sorted, &spellings);
    let spell =
        |(text, slots): (&mut Vec<u8>, &&[u32])| spell(sorted, slots, &spellings, delimiter, text);
    if let [only] = &pieces[..] {
        let mut text = Vec::new();
        spell((&mut text, only));
        return out.write_all(&text);
    }
    // While this thread writes one batch, the pool makes the next.
    let (mut made, mut next): (Vec<Vec<u8>>, Vec<Vec<u8>>) = Default::default();
    for batch in pieces.chunks(2 * threads.count()).chain([&[][..]]) {
        next.resize_with(batch.len(), Vec::new);
        let make = || next.par_iter_mut().zip(batch).for_each(spell);
        threads.run_beside(make, || made.iter().try_for_each(|text| out.write_all(text)))?.1?;
        std::mem::swap(&mut made, &mut next);
    }
    Ok(())
}

/// For rows that come as values, from several processes.
fn row_by_row(sorted: &Sorted, delimiter: &str, out: &mut dyn Write) -> io::Result<()> {
    let mut text = Vec::new();
    sorted.each_row(&mut |row: &[u64]| {
        for (place, (&bits, column)) in row.iter().zip(&sorted.columns).enumerate() {
            append_value(column.kind, bits, column.symbols, column.digits, &mut text);
            text.extend_from_slice(if place + 1 < row.len() { delimiter } else { "\n" }.as_bytes());
        }
        if text.len() >= 1 << 18 {
            out.write_all(&text)?;
            text.clear();
        }
        Ok(())
    })?;
    out.write_all(&text)
}

fn pieces<'a>(sorted: &'a Sorted, spellings: &[Spelling]) -> Vec<&'a [u32]> {
    let (mut text, mut ids, mut lines) = (Vec::new(), Vec::new(), 0);
    for &slot in sorted.slots.iter().step_by(sorted.slots.len() / SAMPLE + 1) {
        sorted.last_ids(slot, &mut ids);
        let tuple = sorted.key(slot).iter().chain(ids.first());
        tuple.zip(spellings).for_each(|(&id, spelling)| spelling.append(id, &mut text));
        lines += 1;
    }
    let bytes = text.len() as u64 + lines * spellings.len() as u64;
    let most = (BYTES_PER_PIECE * lines).div_ceil(bytes.max(1)).max(1);
    if sorted.has_unique_keys() {
        return sorted.slots.chunks(most as usize).collect();
    }
    lines = 0;
    let ends_piece = |&slot: &u32| {
        lines = if lines >= most { 0 } else { lines } + sorted.count(slot);
        lines >= most
    };
    sorted.slots.split_inclusive(ends_piece).collect()
}

fn spell(
    sorted: &Sorted,
    slots: &[u32],
    spellings: &[Spelling],
    delimiter: &str,
    text: &mut Vec<u8>,
) {
    let (mut start, mut ids) = (Vec::new(), Vec::new());
    let last = &spellings[spellings.len() - 1];
    text.clear();
    for (at, slot) in sorted.fetching(slots).enumerate() {
        if let Some(&next) = slots.get(at + AHEAD / 2) {
            sorted.key(next).iter().zip(spellings).for_each(|(&id, it)| it.prefetch(id));
        }
        start.clear();
        for (&id, spelling) in sorted.key(slot).iter().zip(spellings) {
            spelling.append(id, &mut start);
            start.extend_from_slice(delimiter.as_bytes());
        }
        sorted.last_ids(slot, &mut ids);
        match last {
            Spelling::Prepared(texts) => texts.append_lines(&start, &ids, text),
            Spelling::OnTheSpot(_) => {
                for &id in &ids {
                    text.extend_from_slice(&start);
                    last.append(id, text);
                    text.push(b'\n');
                }
            }
        }
    }
}

impl<'a> Spelling<'a> {
    fn new(column: &'a Column<'a>, tuples: u64) -> Self {
        if tuples > 2 * column.dictionary.len() as u64 {
            Spelling::Prepared(Texts::new(
                column.kind,
                column.dictionary,
                column.symbols,
                column.digits,
            ))
        } else {
            Spelling::OnTheSpot(column)
        }
    }

    #[inline]
    fn prefetch(&self, id: u32) {
        if let Spelling::OnTheSpot(column) = self {
            prefetch(&column.dictionary.values()[id as usize]);
        }
    }

    #[inline]
    fn append(&self, id: u32, out: &mut Vec<u8>) {
        match self {
            Spelling::Prepared(texts) => texts.append(id, out),
            Spelling::OnTheSpot(column) => append_value(
                column.kind,
                column.dictionary.values()[id as usize],
                column.symbols,
                column.digits,
                out,
            ),
        }
    }
}
