//! Gives ids to the values of some columns, in the columns' own memory.

use fixplan_values::Type;

use super::lookup::Lookup;
use super::scrambled::is_scrambled;
use super::{Dictionary, GRAIN, MOST_IDS, TooManyValues, distinct, order_key};
use crate::column::{RawColumn, join};
use crate::parallel::prelude::*;

/// A value's bucket is asked for this many cells before its turn.
const AHEAD: usize = 16;
/// A lookup of fewer bytes than this is kept in any case.
const SMALL: usize = 1 << 16;

/// The ids of each column.
type Ids = Vec<Vec<u32>>;

impl Dictionary {
    /// Numbers the distinct values of `columns` in ascending order, symbols by symbol number. Many
    /// values that look like hashes are numbered as they come instead.
    pub fn build(kind: Type, columns: Vec<RawColumn>) -> Result<(Self, Ids), TooManyValues> {
        if let Some(values) = distinct::if_close(kind, &columns) {
            return by_lookup(values, columns);
        }
        let keys = |column: &RawColumn| column.iter().map(|it| order_key(kind, it)).is_sorted();
        if matches!(&columns[..], [only] if keys(only)) {
            return by_runs(columns);
        }
        let stays = is_scrambled(kind, &columns);
        let (mut values, mut ids) = as_met(columns)?;
        if !stays {
            renumber(kind, &mut values, &mut ids);
        }
        Ok((Self::of(values, None), ids))
    }
}

/// Replaces each low half by the id that its value has.
#[inline]
fn encode(low: &mut [u32], high: &[u32], mut id: impl FnMut(u64) -> u32) {
    match high.is_empty() {
        true => low.iter_mut().for_each(|low| *low = id(u64::from(*low))),
        false => low.iter_mut().zip(high).for_each(|(low, &high)| *low = id(join(*low, high))),
    }
}

/// `values` are those of the columns, ascending.
fn by_lookup(
    values: Vec<u64>,
    columns: Vec<RawColumn>,
) -> Result<(Dictionary, Ids), TooManyValues> {
    if values.len() > MOST_IDS {
        return Err(TooManyValues);
    }
    let (first, last) = (values.first().map_or(0, |it| *it), values.last().map_or(0, |it| *it));
    let cells: usize = columns.iter().map(RawColumn::len).sum();
    let has_gaps = last.wrapping_sub(first) >= values.len().max(1) as u64;
    let lookup = has_gaps.then(|| Lookup::for_searches(&values, cells));
    let ids = |column: RawColumn| {
        let (mut low, high) = column.into_halves();
        match &lookup {
            None if first as u32 == 0 => {}
            None => low.iter_mut().for_each(|low| *low = low.wrapping_sub(first as u32)),
            Some(lookup) => low.par_chunks_mut(2 * GRAIN).enumerate().for_each(|(n, low)| {
                let id = |value: u64| lookup.find(value, &values).expect("it has every value");
                encode(low, high.get(n * 2 * GRAIN..).unwrap_or_default(), id);
            }),
        }
        low
    };
    let ids = columns.into_iter().map(ids).collect();
    Ok((Dictionary::of(values, lookup.filter(|it| it.usage() < SMALL)), ids))
}

/// For one column that ascends.
fn by_runs(columns: Vec<RawColumn>) -> Result<(Dictionary, Ids), TooManyValues> {
    let mut values = Vec::new();
    let ids = |column: RawColumn| {
        let (mut low, high) = column.into_halves();
        encode(&mut low, &high, |value| {
            values.extend((values.last() != Some(&value)).then_some(value));
            (values.len() - 1) as u32
        });
        low
    };
    let ids = columns.into_iter().map(ids).collect();
    (values.len() <= MOST_IDS).then(|| (Dictionary::of(values, None), ids)).ok_or(TooManyValues)
}

/// Numbers the values in the order of their first cells, column by column.
fn as_met(columns: Vec<RawColumn>) -> Result<(Vec<u64>, Ids), TooManyValues> {
    let (mut values, mut lookup, mut ids) = (Vec::new(), Lookup::default(), Vec::new());
    for column in columns {
        let (mut low, high) = column.into_halves();
        let value = |low: &[u32], row: usize| join(low[row], high.get(row).map_or(0, |it| *it));
        for row in 0..low.len() {
            lookup.prefetch(value(&low, (row + AHEAD).min(low.len() - 1)));
            let own = value(&low, row);
            low[row] = match lookup.find(own, &values) {
                Some(id) => id,
                None if values.len() == MOST_IDS => return Err(TooManyValues),
                None => {
                    values.push(own);
                    lookup.hash_last(&values);
                    values.len() as u32 - 1
                }
            };
        }
        ids.push(low);
    }
    Ok((values, ids))
}

/// Makes the ids rise with their values.
fn renumber(kind: Type, values: &mut [u64], ids: &mut Ids) {
    let mut order: Vec<(u64, u32)> = values.iter().copied().zip(0..).collect();
    order.par_sort_unstable_by_key(|&(value, _)| order_key(kind, value));
    let mut new = vec![0; values.len()];
    for (place, (value, old)) in order.into_iter().enumerate() {
        (values[place], new[old as usize]) = (value, place as u32);
    }
    for column in ids {
        let rename = |ids: &mut [u32]| ids.iter_mut().for_each(|id| *id = new[*id as usize]);
        column.par_chunks_mut(2 * GRAIN).for_each(rename);
    }
}
