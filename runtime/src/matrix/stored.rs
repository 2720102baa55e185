//! Links as stored tables. Inside a kernel every link is a binary relation: see `operands`.

use fixplan_values::equations::Link;

use crate::rows::{self};
use crate::store::{Relation, Table};

/// Makes sure that a link's relation is stored by the link's rows.
pub(super) fn ensure_rows(link: Link, relations: &mut [Relation]) {
    relations[link.relation].ensure(link.columns[1], None);
}

/// The table that [`ensure_rows`] made sure of.
pub(super) fn rows_of(link: Link, relations: &[Relation]) -> &Table {
    relations[link.relation].table(link.columns[1], None).expect("the layout was built")
}

/// Visits the pairs of a link's relation in no particular order, whichever layout is stored.
#[inline]
pub(super) fn for_each_pair(link: Link, relations: &[Relation], mut visit: impl FnMut(u32, u32)) {
    let relation = &relations[link.relation];
    let flipped = relation.set_column() != link.columns[1];
    relation.primary().iter().for_each(|(key, row)| {
        rows::ids(row).for_each(|id| {
            let (from, to) = if flipped { (id, key[0]) } else { (key[0], id) };
            visit(from, to);
        });
    });
}
