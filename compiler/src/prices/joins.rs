//! What the operations of the loop form cost, in nanoseconds. Only the ratios matter.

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
pub(crate) const GROUP_KEY: f64 = 25.0;

/// Finding a key of `width` ids among `keys`. Large tables miss the cache.
pub(crate) fn probe(width: usize, keys: f64) -> f64 {
    let miss = (keys / 50_000.0).min(1.0);
    match width {
        0 => 1.0,
        1 => 3.0 + 8.0 * miss,
        _ => 6.0 + 2.0 * width as f64 + 25.0 * miss,
    }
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
