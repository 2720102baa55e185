//! The list of records that an aggregate collects for a user-defined fold.

use crate::records::{self, NIL};
use crate::symbols::Symbols;

/// The list with an item, the first argument, before those of the second.
pub fn cons(args: &[u64], symbols: &Symbols) -> Option<u64> {
    Some(symbols.records.pack(&[symbols.promise("rr"), args[0], args[1]]))
}

/// The same items in ascending order, so that no plan has a say in it.
pub fn sorted(args: &[u64], symbols: &Symbols) -> Option<u64> {
    let mut all: Vec<u64> = items(args[0], symbols).collect();
    all.sort_unstable_by(|&a, &b| records::compare(b, a, symbols));
    all.into_iter().try_fold(NIL, |list, item| cons(&[item, list], symbols))
}

/// The items of a list.
pub fn items(list: u64, symbols: &Symbols) -> impl Iterator<Item = u64> {
    let cell = |list: u64| symbols.records.unpack(list);
    std::iter::successors(cell(list), move |words| cell(words[2])).map(|words| words[1])
}
