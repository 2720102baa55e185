//! What the operations of the loop form cost, in nanoseconds. Only the ratios matter.

use fixplan_values::order::{Order, Summary};

use crate::cost::{LayoutStatistics, RelationStatistics};

/// One turn of a loop, or one comparison or computation.
pub(crate) const TURN: f64 = 2.0;
/// Starting and ending a gather.
pub(crate) const GATHER: f64 = 15.0;
/// One word into or out of a gather.
pub(crate) const GATHER_WORD: f64 = 1.5;
/// Finding the id of a computed value.
pub(crate) const ENCODE: f64 = 8.0;
/// Keeping one new word of a relation.
pub(crate) const STORE_WORD: f64 = 10.0;
/// Indexing one key by some of its places.
pub(crate) const GROUP_KEY: f64 = 40.0;
/// How often a tuple of a growing relation is sorted, in sorts of all.
pub(crate) const SORTS_PER_TUPLE: f64 = 4.0;

/// Finding a key of `width` ids among `keys`. Large tables miss the cache.
pub(crate) fn probe(width: usize, keys: f64) -> f64 {
    let miss = (keys / 50_000.0).min(1.0);
    match width {
        0 => 1.0,
        1 => 3.0 + 8.0 * miss,
        _ => 6.0 + 2.0 * width as f64 + 25.0 * miss,
    }
}

/// Finding a group of sorted tuples, and cutting its `tuples` by so many `limits`.
pub(crate) fn seek(of: &RelationStatistics, order: &Order, tuples: f64, limits: usize) -> f64 {
    let is_descent = order.summary.is_some_and(|(summary, _)| summary != Summary::Sum);
    let steps = tuples.max(2.0).log2() * (limits as f64 + if is_descent { 2.0 } else { 0.0 });
    // The first given id is looked up, and the others are searched for.
    let (first, others) = order.given.split_at(order.given.len().min(1));
    let searches = if others.is_empty() { 0.0 } else { with_first(of, order).log2() };
    let call = if limits == 0 { 12.0 } else { 30.0 };
    call + 2.0 * probe(first.len(), of.combinations(first)) + 3.0 * (steps + searches)
}

/// Sorting one tuple.
pub(crate) fn sort(of: &RelationStatistics, order: &Order) -> f64 {
    let is_counted = order.given.len() == 1 && order.column.is_none();
    let ordering = if is_counted { 0.0 } else { 12.0 + 3.0 * with_first(of, order).log2() };
    8.0 + 2.0 * of.columns.len() as f64 + ordering
}

/// How many tuples share their id in the first given column, but at least 2.
fn with_first(of: &RelationStatistics, order: &Order) -> f64 {
    (of.size / of.combinations(&order.given[..order.given.len().min(1)]).max(1.0)).max(2.0)
}

/// Looking for one id in a row.
pub(crate) fn test(words: f64) -> f64 {
    2.0 + 2.0 * words.max(1.0).log2().min(8.0)
}

/// Masking each word of one row with another row.
pub(crate) fn mask(words: f64, other_words: f64) -> f64 {
    12.0 + 2.0 * (words + other_words).min(words * (1.0 + other_words.max(1.0).log2() / 2.0))
}

/// Storing one tuple in another layout.
pub(crate) fn rearrange(arity: usize) -> f64 {
    if arity == 2 { 12.0 } else { 40.0 + 15.0 * arity as f64 }
}

/// Keeping a round's new rows in one layout. Each key is set aside, merged, and found again.
pub(crate) fn store(new: &LayoutStatistics, all: &LayoutStatistics, width: usize) -> f64 {
    new.keys * (2.0 * probe(width, new.keys) + 2.0 * probe(width, all.keys))
        + new.words * STORE_WORD
}

/// The number of keys in a layout, and the average words in a row.
pub(crate) fn shape(of: &RelationStatistics, set_column: usize) -> (f64, f64) {
    if let Some(stored) =
        of.layouts.iter().chain(&of.sampled).find(|layout| layout.set_column == set_column)
    {
        return (stored.keys, (stored.words / stored.keys.max(1.0)).max(1.0));
    }
    let key: Vec<usize> = (0..of.columns.len()).filter(|&column| column != set_column).collect();
    let keys = of.combinations(&key);
    (
        keys,
        of.columns
            .get(set_column)
            .map_or(1.0, |column| words(of.size / keys.max(1.0), column.domain)),
    )
}

/// The likely words in a row of `ids` from a domain. Ids that belong together tend to lie near
/// each other, and the more so in a long row.
pub(crate) fn words(ids: f64, domain: f64) -> f64 {
    ids.powf(0.85).min(domain / 32.0).max(1.0)
}
